//! The set, its views and its iterators: a map without values.

// Rustdoc lists the methods of `View` in this order, so reading and writing come first.
mod view;

mod batch;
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
pub use batch::{Batch, Transaction};
pub use cursor::Cursor;
pub use into_range::{IntoRange, IntoRangeWith};
pub use iter::{IntoIter, Iter, OwnedRange};
pub use view::{OwnedPinned, Pinned, Snapshot, View};

use crate::{Balance, CheckError, Map, Shape, Standard, map};

/// A lock-free ordered set, with the guarantees of [`Map`].
///
/// Call [`pin`](Self::pin), and use the [methods of the view](View) that it returns to read and
/// write keys.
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
    /// An empty set. See [`Map::new`].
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
    /// An empty set in the order of `comparator`. See [`Map::with_comparator`].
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
    /// An empty set with any node size and reclaimer. See [`Map::configured`].
    ///
    /// ```
    /// # use llx_abtree::{AbTree, Set};
    /// let set: Set<u32, AbTree<2, 4>, _> = Set::configured(|a: &u32, b: &u32| b.cmp(a));
    /// ```
    pub fn configured(comparator: C) -> Self {
        Self(Map::configured(comparator))
    }

    /// A [`View`] for reading and writing on this thread. See [`Map::pin`].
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

    /// A view that can move between threads. See [`Map::pin_owned`].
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

    /// A read-only view of the set at this instant. See [`Map::snapshot`].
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

    /// A view that keeps the set alive and borrows nothing. See [`Map::pin_arc`].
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

    /// A snapshot that keeps the set alive and borrows nothing. See [`Map::snapshot_arc`].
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

    /// The number of keys, which is exact when no update is running. See [`Map::len`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([1, 2, 1]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no key. See [`Map::is_empty`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert!(AbTreeSet::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Drops the keys that have been removed. See [`Map::flush`].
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

    /// How much the set has removed and not yet freed. See [`Map::garbage`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2]);
    /// set.pin().remove(&1);
    /// set.flush();
    /// assert_eq!(set.garbage().bytes, 0);
    /// ```
    pub fn garbage(&self) -> crate::Garbage {
        self.0.garbage()
    }

    /// The set's order. See [`Map::comparator`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// use llx_abtree::Comparator;
    /// assert!(AbTreeSet::<u8>::new().comparator().compare(&1, &2).is_lt());
    /// ```
    pub fn comparator(&self) -> &C {
        self.0.comparator()
    }

    /// A picture of the tree, for Graphviz. See [`Map::to_dot`].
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
    /// An iterator of cloned keys that holds no pin. See [`Map::range_owned`].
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

    /// Verifies the tree's invariants, and measures it. See [`Map::check`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([1, 2]).check()?.len, 2);
    /// # Ok::<(), llx_abtree::CheckError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the first broken invariant.
    pub fn check(&mut self) -> Result<Shape, CheckError> {
        self.0.check()
    }
}
