//! The set, its views and its iterators: a map without values.

mod iter;
mod traits;
mod view;

use std::ops::RangeBounds;
use std::sync::Arc;

use tree_template::{Comparator, Debra, Lending, Natural};

pub use iter::{IntoIter, Iter, OwnedRange};
pub use view::{OwnedPinned, Pinned, Snapshot, View};

use crate::{Balance, CheckError, Map, Shape, Standard};

/// A lock-free ordered set, with the guarantees of [`Map`].
///
/// ```
/// # use llx_abtree::AbTreeSet;
/// let set = AbTreeSet::new();
/// let pinned = set.pin();
/// assert!(pinned.insert("pear"));
/// assert!(!pinned.insert("pear"));
/// assert_eq!(pinned.first(), Some(&"pear"));
/// ```
pub struct Set<K, T: Balance, C = Natural, R: Lending = Debra>(Map<K, (), T, C, R>);

impl<K, T: Standard> Set<K, T> {
    /// As [`Map::new`].
    pub fn new() -> Self {
        Self(Map::new())
    }
}

impl<K, T: Standard, C: Comparator<K>> Set<K, T, C> {
    /// As [`Map::with_comparator`].
    pub fn with_comparator(comparator: C) -> Self {
        Self::configured(comparator)
    }
}

impl<K, T: Balance, C, R: Lending> Set<K, T, C, R> {
    /// As [`Map::configured`].
    pub fn configured(comparator: C) -> Self {
        Self(Map::configured(comparator))
    }

    /// As [`Map::pin`].
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, T, C, R> {
        View(self.0.pin())
    }

    /// As [`Map::pin_owned`].
    pub fn pin_owned(&self) -> OwnedPinned<'_, K, T, C, R> {
        View(self.0.pin_owned())
    }

    /// As [`Map::snapshot`].
    pub fn snapshot(&self) -> Snapshot<'_, K, T, C, R> {
        View(self.0.snapshot())
    }

    /// As [`Map::len`].
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// As [`Map::is_empty`].
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As [`Map::flush`].
    pub fn flush(&self) {
        self.0.flush();
    }

    /// As [`Map::comparator`].
    pub fn comparator(&self) -> &C {
        self.0.comparator()
    }
}

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Set<K, T, C, R> {
    /// As [`Map::range_owned`].
    pub fn range_owned(self: &Arc<Self>, range: impl RangeBounds<K>) -> OwnedRange<K, T, C, R> {
        OwnedRange::new(Arc::clone(self), range)
    }

    /// As [`Map::check`].
    ///
    /// # Errors
    ///
    /// The first broken invariant.
    pub fn check(&mut self) -> Result<Shape, CheckError> {
        self.0.check()
    }
}
