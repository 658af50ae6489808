//! The set, its views and its iterators: a map without values.

// Rustdoc lists the methods of `View` in this order, so reading and writing come first.
mod view;

mod cursor;
mod into_range;
mod iter;
mod traits;

use std::fmt;
use std::ops::RangeBounds;
use std::sync::Arc;

use tree_template::{Comparator, Debra, Lending, Natural, OrderedGuard};

#[cfg(feature = "rayon")]
pub use crate::parallel::ParKeys;
pub use cursor::Cursor;
pub use into_range::{IntoRange, IntoRangeWith};
pub use iter::{IntoIter, Iter, OwnedRange};
pub use view::{OwnedPinned, Pinned, Snapshot, View};

use crate::{Balance, CheckError, Map, Shape, Standard, map};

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
pub struct Set<K, T: Balance, C = Natural, R: Lending = Debra>(pub(crate) Map<K, (), T, C, R>);

impl<K, T: Standard> Set<K, T> {
    /// As [`Map::new`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::new();
    /// set.pin().insert(1);
    /// ```
    pub fn new() -> Self {
        Self(Map::new())
    }
}

impl<K, T: Standard, C: Comparator<K>> Set<K, T, C> {
    /// As [`Map::with_comparator`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::with_comparator(|a: &u32, b: &u32| b.cmp(a));
    /// (&set).extend([1, 9]);
    /// assert_eq!(set.pin().first(), Some(&9));
    /// ```
    pub fn with_comparator(comparator: C) -> Self {
        Self::configured(comparator)
    }
}

impl<K, T: Balance, C, R: Lending> Set<K, T, C, R> {
    /// As [`Map::configured`].
    ///
    /// ```
    /// # use llx_abtree::{AbTree, Set};
    /// let set: Set<u32, AbTree<2, 4>, _> = Set::configured(|a: &u32, b: &u32| b.cmp(a));
    /// ```
    pub fn configured(comparator: C) -> Self {
        Self(Map::configured(comparator))
    }

    /// As [`Map::pin`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1]);
    /// let pinned = set.pin();
    /// let one = pinned.first();
    /// pinned.clear();
    /// assert_eq!(one, Some(&1));
    /// ```
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, T, C, R> {
        View(self.0.pin())
    }

    /// As [`Map::pin_owned`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::new();
    /// let pinned = set.pin_owned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert!(pinned.insert(1)));
    /// });
    /// ```
    pub fn pin_owned(&self) -> OwnedPinned<'_, K, T, C, R> {
        View(self.0.pin_owned())
    }

    /// As [`Map::snapshot`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2]);
    /// let before = set.snapshot();
    /// set.pin().clear();
    /// assert!(before.contains(&2));
    /// ```
    pub fn snapshot(&self) -> Snapshot<'_, K, T, C, R> {
        View(self.0.snapshot())
    }

    /// As [`Map::pin_arc`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let pinned = std::sync::Arc::new(AbTreeSet::from([1])).pin_arc();
    /// std::thread::spawn(move || assert!(pinned.insert(2))).join().unwrap();
    /// ```
    pub fn pin_arc<'s>(self: &Arc<Self>) -> OwnedPinned<'s, K, T, C, R>
    where
        Self: Send + Sync + 's,
    {
        View(map::View::new(OrderedGuard::sharing(self, |set| set.0.parts())))
    }

    /// As [`Map::snapshot_arc`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = std::sync::Arc::new(AbTreeSet::from([1, 2]));
    /// let before = set.snapshot_arc();
    /// set.pin().clear();
    /// drop(set);
    /// assert!(before.contains(&2));
    /// ```
    pub fn snapshot_arc<'s>(self: &Arc<Self>) -> Snapshot<'s, K, T, C, R>
    where
        Self: Send + Sync + 's,
    {
        View(map::View::new(OrderedGuard::sharing(self, |set| set.0.parts()).into_snapshot()))
    }

    /// As [`Map::len`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([1, 2, 1]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// As [`Map::is_empty`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert!(AbTreeSet::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As [`Map::flush`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let key = std::sync::Arc::new(1);
    /// let set = AbTreeSet::from([key.clone()]);
    /// set.pin().clear();
    /// set.flush();
    /// assert_eq!(std::sync::Arc::strong_count(&key), 1);
    /// ```
    pub fn flush(&self) {
        self.0.flush();
    }

    /// As [`Map::comparator`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// use llx_abtree::Comparator;
    /// assert!(AbTreeSet::<u8>::new().comparator().compare(&1, &2).is_lt());
    /// ```
    pub fn comparator(&self) -> &C {
        self.0.comparator()
    }

    /// As [`Map::to_dot`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert!(AbTreeSet::from([1, 2]).to_dot().starts_with("digraph"));
    /// ```
    pub fn to_dot(&self) -> String
    where
        K: fmt::Debug,
    {
        self.0.to_dot()
    }
}

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Set<K, T, C, R> {
    /// As [`Map::range_owned`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = std::sync::Arc::new(AbTreeSet::from([1, 2, 3]));
    /// let tail = set.range_owned(2..);
    /// drop(set);
    /// assert!(tail.eq([2, 3]));
    /// ```
    pub fn range_owned(self: &Arc<Self>, range: impl RangeBounds<K>) -> OwnedRange<K, T, C, R> {
        OwnedRange { set: Arc::clone(self), remaining: map::Remaining::new(range) }
    }

    /// As [`Map::check`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([1, 2]).check()?.len, 2);
    /// # Ok::<(), llx_abtree::CheckError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first broken invariant.
    pub fn check(&mut self) -> Result<Shape, CheckError> {
        self.0.check()
    }
}
