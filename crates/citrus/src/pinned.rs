//! The view through which entries are read and changed.

use std::borrow::Borrow;
use std::fmt;
use std::ops::{Bound, RangeBounds};

use equivalent::Comparable;
use htm_x86::{Htm, Rtm};

use crate::raw::PinnedTree;

/// One thread's view of a [`CitrusMap`](crate::CitrusMap), from
/// [`pin`](crate::CitrusMap::pin). The references that it gives stay valid while it
/// is borrowed, even if their entries are removed, and no longer:
///
/// ```compile_fail,E0505
/// let map = llx_citrus::CitrusMap::from_iter([(1, 'a')]);
/// let pinned = map.pin();
/// let value = pinned.get(&1);
/// drop(pinned);
/// assert!(value.is_some());
/// ```
///
/// # Panics
///
/// A method that reads or changes entries panics if it is called from a comparison
/// or a key's `clone` that the same map is running.
pub struct Pinned<'m, K, V, H: Htm = Rtm> {
    pub(crate) access: PinnedTree<'m, K, V, H>,
}

impl<K, V, H: Htm> Pinned<'_, K, V, H> {
    /// The value of a key.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::from_iter([("pear".to_owned(), 3)]);
    /// assert_eq!(map.pin().get("pear"), Some(&3));
    /// assert_eq!(map.pin().get("fig"), None);
    /// ```
    #[inline]
    pub fn get<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> Option<&V> {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// The map's own copy of a key, and its value.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::from_iter([(1, 'a')]);
    /// assert_eq!(map.pin().get_key_value(&1), Some((&1, &'a')));
    /// ```
    #[inline]
    pub fn get_key_value<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> Option<(&K, &V)> {
        self.access.get(key)
    }

    /// Whether a key is present.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::from_iter([(1, 'a')]);
    /// assert!(map.pin().contains_key(&1) && !map.pin().contains_key(&2));
    /// ```
    #[inline]
    pub fn contains_key<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> bool {
        self.get_key_value(key).is_some()
    }

    /// Inserts an entry, and gives the value that it replaced. A key that was
    /// present is kept, and is never absent meanwhile.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::new();
    /// assert_eq!(map.pin().insert(1, 'a'), None);
    /// assert_eq!(map.pin().insert(1, 'b'), Some(&'a'));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V>
    where
        K: Ord,
    {
        self.access.insert(key, value)
    }

    /// Removes a key, and gives its value. Of racing removals, exactly one gets it.
    ///
    /// On the fallback path, removing a node with two children clones the next key,
    /// and may wait for every search that is running.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::from_iter([(1, 'a')]);
    /// assert_eq!(map.pin().remove(&1), Some(&'a'));
    /// assert_eq!(map.pin().remove(&1), None);
    /// ```
    #[inline]
    pub fn remove<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> Option<&V>
    where
        K: Clone,
    {
        self.access.remove(key)
    }

    /// The entries in a range, in order, as of one instant. An inverted range is
    /// empty.
    ///
    /// On the fallback path it locks every node that it visits, from the root down,
    /// so such queries run one at a time.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::from_iter([(2, 'b'), (1, 'a'), (3, 'c')]);
    /// assert_eq!(map.pin().atomic_range(2..), [(&2, &'b'), (&3, &'c')]);
    /// assert_eq!(map.pin().atomic_range(..).len(), 3);
    /// ```
    pub fn atomic_range<Q, R>(&self, range: R) -> Vec<(&K, &V)>
    where
        K: Borrow<Q>,
        Q: ?Sized + Comparable<K>,
        R: RangeBounds<Q>,
    {
        let (start, end) = (range.start_bound(), range.end_bound());
        let is_before = |key: &K| match start {
            Bound::Included(start) => start.compare(key).is_gt(),
            Bound::Excluded(start) => start.compare(key).is_ge(),
            Bound::Unbounded => false,
        };
        let is_after = |key: &K| match end {
            Bound::Included(end) => end.compare(key).is_lt(),
            Bound::Excluded(end) => end.compare(key).is_le(),
            Bound::Unbounded => false,
        };
        self.access.range(is_before, is_after)
    }

    /// Lets removed entries be dropped in the course of a long loop. It has no effect
    /// while the thread has another view of the map.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::new();
    /// let mut pinned = map.pin();
    /// for round in 0..1000 {
    ///     pinned.insert("latest", round);
    ///     pinned.repin();
    /// }
    /// ```
    pub fn repin(&mut self) {
        self.access.repin();
    }
}

/// Lists the entries as of one instant.
impl<K: fmt::Debug, V: fmt::Debug, H: Htm> fmt::Debug for Pinned<'_, K, V, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.access.range(|_| false, |_| false)).finish()
    }
}
