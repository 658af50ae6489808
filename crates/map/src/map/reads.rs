//! The reading methods of every view.

use std::borrow::Borrow;
use std::ops::Bound::{self, Unbounded};
use std::ops::RangeBounds;

use tree_template::{Comparator, Lending};

use super::{CanRead, Iter, Keys, Values, View};
use crate::Balance;
use crate::access::{Scan, is_empty};

/// # Reading
impl<K, V, T, C, R, G> View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanRead<K, V, T, R>,
{
    /// Returns a reference to the value of `key`, which may be any borrowed form of the key type.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([("pear".to_owned(), 3)]);
    /// assert_eq!(map.pin().get("pear"), Some(&3));
    /// ```
    #[inline]
    pub fn get<Q: ?Sized>(&self, key: &Q) -> Option<&V>
    where
        C: Comparator<K, Q>,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// Looks up several keys, as [`get`](Self::get) would each. In a map that is larger than
    /// the processor's caches this is faster, since the searches wait for memory together.
    ///
    /// Each look-up is linearizable on its own. For answers from one instant, call this on a
    /// [snapshot](super::Map::snapshot).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.pin().get_many([&2, &7, &1]), [Some(&'b'), None, Some(&'a')]);
    /// ```
    #[inline]
    pub fn get_many<Q: ?Sized, const N: usize>(&self, keys: [&Q; N]) -> [Option<&V>; N]
    where
        C: Comparator<K, Q>,
    {
        self.access().get_many(keys).map(|found| found.map(|(_, value)| value))
    }

    /// Whether the map has an entry for `key`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(AbTreeMap::from([(1, 'a')]).pin().contains_key(&1));
    /// ```
    #[inline]
    pub fn contains_key<Q: ?Sized>(&self, key: &Q) -> bool
    where
        C: Comparator<K, Q>,
    {
        self.get_key_value(key).is_some()
    }

    /// The stored key that equals `key`, and its value.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a')]);
    /// assert_eq!(map.pin().get_key_value(&1), Some((&1, &'a')));
    /// ```
    #[inline]
    pub fn get_key_value<Q: ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        self.access().get(key)
    }

    /// The entry with the least key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.pin().first_key_value(), Some((&1, &'a')));
    /// ```
    pub fn first_key_value(&self) -> Option<(&K, &V)> {
        self.lower_bound::<K>(Unbounded)
    }

    /// The entry with the greatest key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.pin().last_key_value(), Some((&2, &'b')));
    /// ```
    pub fn last_key_value(&self) -> Option<(&K, &V)> {
        self.upper_bound::<K>(Unbounded)
    }

    /// The first entry of a range that starts at `bound`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// use std::ops::Bound::{Excluded, Included};
    /// let map = AbTreeMap::from([(10, 'a'), (20, 'b')]);
    /// assert_eq!(map.pin().lower_bound(Included(&10)), Some((&10, &'a')));
    /// assert_eq!(map.pin().lower_bound(Excluded(&10)), Some((&20, &'b')));
    /// ```
    pub fn lower_bound<Q: ?Sized>(&self, bound: Bound<&Q>) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        self.access().lower_bound(bound)
    }

    /// The last entry of a range that ends at `bound`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// use std::ops::Bound::{Excluded, Included};
    /// let map = AbTreeMap::from([(10, 'a'), (20, 'b')]);
    /// assert_eq!(map.pin().upper_bound(Included(&15)), Some((&10, &'a')));
    /// assert_eq!(map.pin().upper_bound(Excluded(&10)), None);
    /// ```
    pub fn upper_bound<Q: ?Sized>(&self, bound: Bound<&Q>) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        self.access().upper_bound(bound)
    }

    /// The entries in order. See [`Iter`] for what it shows of concurrent updates.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(2, 'b'), (1, 'a')]);
    /// assert!(map.pin().iter().eq([(&1, &'a'), (&2, &'b')]));
    /// ```
    #[inline]
    pub fn iter(&self) -> Iter<'_, K, V, T, C, R> {
        let access = self.access();
        Iter(Scan::new(access.view, access.comparator))
    }

    /// The keys in order.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(AbTreeMap::from([(2, 'b'), (1, 'a')]).pin().keys().eq(&[1, 2]));
    /// ```
    pub fn keys(&self) -> Keys<'_, K, V, T, C, R> {
        Keys(self.iter().0)
    }

    /// The values, in the order of their keys.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(AbTreeMap::from([(2, 'b'), (1, 'a')]).pin().values().eq(&['a', 'b']));
    /// ```
    pub fn values(&self) -> Values<'_, K, V, T, C, R> {
        Values(self.iter().0)
    }

    /// The entries in `range`, in order. An inverted range is empty.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// assert!(map.pin().range(2..).rev().eq([(&3, &'c'), (&2, &'b')]));
    /// ```
    #[inline]
    pub fn range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> Iter<'_, K, V, T, C, R>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.range_by(range.start_bound(), range.end_bound())
    }

    /// As [`range`](Self::range), but the bounds can be of any type that the comparator can
    /// compare with a key, even one that the key cannot be borrowed as.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// use std::ops::Bound::{Excluded, Included};
    /// let map = AbTreeMap::from(["fig", "peach", "pear"].map(|key| (key.to_owned(), ())));
    /// assert_eq!(map.pin().range_by(Included("p"), Excluded("q")).count(), 2);
    /// ```
    #[inline(always)]
    pub fn range_by<Q: ?Sized>(&self, start: Bound<&Q>, end: Bound<&Q>) -> Iter<'_, K, V, T, C, R>
    where
        C: Comparator<K, Q>,
    {
        let mut iter = self.iter();
        iter.0.narrow(start, end);
        iter
    }

    /// The entries that were in `range` at one instant during the call.
    ///
    /// It reads the range and checks that nothing in it has changed. After a few
    /// failures it reads from a snapshot, so writers cannot starve it.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// assert_eq!(map.pin().atomic_range(..3), [(&1, &'a'), (&2, &'b')]);
    /// ```
    pub fn atomic_range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> Vec<(&K, &V)>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.access().atomic_range((range.start_bound(), range.end_bound()), |entry| entry)
    }

    /// The number of entries. A snapshot counts them exactly, by visiting every leaf.
    /// A pinned view returns the quick estimate of [`Map::len`](super::Map::len).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert_eq!(AbTreeMap::from([(1, 'a'), (2, 'b')]).snapshot().len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        if self.access().view.is_frozen() { self.iter().count() } else { self.guard.tree().len() }
    }

    /// Whether there is no entry. It is linearizable.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(!AbTreeMap::from([(1, 'a')]).pin().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        is_empty(self.access().view)
    }
}
