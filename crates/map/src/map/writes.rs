//! The writing methods of pinned views.

use std::borrow::Borrow;
use std::iter::FusedIterator;
use std::ops::RangeBounds;

use tree_template::{Comparator, Direction, Lending};

use super::{CanWrite, View};
use crate::access::Access;
use crate::{Balance, Computed, Occupied, Operation};

/// # Writing
///
/// Snapshots do not have these methods.
impl<K: Clone, V, T, C, R, G> View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanWrite<K, V, T, R>,
{
    /// Inserts an entry, and returns the value that `key` had, if any.
    ///
    /// Overwriting is one atomic step, so no reader finds the key absent. The map keeps
    /// the key that it already has, as a `BTreeMap` does. If equal keys can differ, and the new
    /// one must be stored, use [`replace`](Self::replace).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new();
    /// assert_eq!(map.pin().insert(1, 'a'), None);
    /// assert_eq!(map.pin().insert(1, 'b'), Some(&'a'));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
        self.writer().insert(key, value)
    }

    /// As [`insert`](Self::insert), but it stores `key` too, in the same atomic
    /// step, and returns the whole old entry.
    ///
    /// This is what `SkipMap::insert` does. It matters when keys carry something
    /// that their order ignores, such as a tombstone flag.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::with_comparator(|a: &(u32, bool), b: &(u32, bool)| a.0.cmp(&b.0));
    /// let pinned = map.pin();
    /// assert_eq!(pinned.replace((1, false), 'a'), None);
    /// assert_eq!(pinned.replace((1, true), 'b'), Some((&(1, false), &'a')));
    /// assert_eq!(pinned.first_key_value(), Some((&(1, true), &'b')));
    /// ```
    #[inline]
    pub fn replace(&self, key: K, value: V) -> Option<(&K, &V)> {
        let outcome = self.writer().replace_if(key, value, |_, _| true);
        outcome.unwrap_or_else(|_| unreachable!("the closure refuses nothing"))
    }

    /// Stores `key` and `value` if the key is absent, or if `should_replace` returns true for
    /// its entry. Returns the old entry, as [`replace`](Self::replace) does.
    ///
    /// The test and the write are one atomic step: `should_replace` runs again if the entry
    /// changes in between.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let best = AbTreeMap::from([("ann", 7)]);
    /// let pinned = best.pin();
    /// assert!(pinned.replace_if("ann", 5, |_, &old| old < 5).is_err());
    /// assert_eq!(pinned.replace_if("ann", 9, |_, &old| old < 9), Ok(Some((&"ann", &7))));
    /// assert_eq!(pinned.replace_if("bob", 2, |_, &old| old < 2), Ok(None));
    /// ```
    ///
    /// # Errors
    ///
    /// If `should_replace` returns false.
    /// [`Occupied`] has the value that stays, and gives yours back.
    #[inline]
    pub fn replace_if<'g>(
        &'g self,
        key: K,
        value: V,
        should_replace: impl FnMut(&'g K, &'g V) -> bool,
    ) -> Result<Option<(&'g K, &'g V)>, Occupied<'g, V>> {
        self.writer().replace_if(key, value, should_replace)
    }

    /// Inserts an entry only if `key` is absent, and returns a reference to the new value.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new();
    /// let pinned = map.pin();
    /// assert_eq!(pinned.try_insert(1, 'a'), Ok(&'a'));
    /// let error = pinned.try_insert(1, 'b').unwrap_err();
    /// assert_eq!((error.current, error.rejected), (&'a', 'b'));
    /// ```
    ///
    /// # Errors
    ///
    /// If the key is present. [`Occupied`] has the value that stays, and gives yours back.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<&V, Occupied<'_, V>> {
        self.insert_if(key, value, |_| false)
    }

    /// Stores `value` if the key is absent, or if `should_replace` returns true for its value.
    /// Returns a reference to the new value.
    ///
    /// The test and the write are one atomic step: `should_replace` runs again if the value
    /// changes in between. A key that is present stays, as in [`insert`](Self::insert). To store
    /// yours, use [`replace_if`](Self::replace_if).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let best = AbTreeMap::from([("ann", 7)]);
    /// assert!(best.pin().insert_if("ann", 5, |&old| old < 5).is_err());
    /// assert_eq!(best.pin().insert_if("ann", 9, |&old| old < 9), Ok(&9));
    /// assert_eq!(best.pin().insert_if("bob", 2, |&old| old < 2), Ok(&2));
    /// ```
    ///
    /// # Errors
    ///
    /// If `should_replace` returns false.
    /// [`Occupied`] has the value that stays, and gives yours back.
    #[inline]
    pub fn insert_if<'g>(
        &'g self,
        key: K,
        value: V,
        should_replace: impl FnMut(&'g V) -> bool,
    ) -> Result<&'g V, Occupied<'g, V>> {
        self.writer().insert_if(key, value, should_replace)
    }

    /// Returns the value of `key`, first inserting `value` if the key is absent.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new();
    /// assert_eq!(map.pin().get_or_insert(1, 'a'), &'a');
    /// assert_eq!(map.pin().get_or_insert(1, 'b'), &'a');
    /// ```
    #[inline]
    pub fn get_or_insert(&self, key: K, value: V) -> &V {
        self.try_insert(key, value).unwrap_or_else(|occupied| occupied.current)
    }

    /// Returns the value of `key`, first inserting the result of `make` if the key is absent.
    ///
    /// `make` runs at most once, and not if the key is present. If another
    /// thread inserts the key first, its value wins and yours is dropped.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    /// let hits = AbTreeMap::new();
    /// hits.pin().get_or_insert_with("/", AtomicU64::default).fetch_add(1, Relaxed);
    /// assert_eq!(hits.pin().get("/").unwrap().load(Relaxed), 1);
    /// ```
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V {
        self.writer().get_or_insert_with(key, make).1
    }

    /// Atomically updates one entry: calls `decide` with the current value of `key`, and
    /// applies the [`Operation`] that it returns.
    ///
    /// `decide` runs again if that value changes before the operation is applied.
    /// Changes to other keys do not make it run again.
    ///
    /// ```
    /// # use llx_abtree::{AbTreeMap, Operation};
    /// let stock = AbTreeMap::from([("pear", 2)]);
    /// let pinned = stock.pin();
    /// let sold = pinned.compute("pear", |count| match count {
    ///     None => Operation::Keep,
    ///     Some(1) => Operation::Remove,
    ///     Some(count) => Operation::Insert(count - 1),
    /// });
    /// assert_eq!((sold.before, sold.after), (Some(&2), Some(&1)));
    /// ```
    pub fn compute<'g>(
        &'g self,
        key: K,
        decide: impl FnMut(Option<&'g V>) -> Operation<V>,
    ) -> Computed<'g, V> {
        self.writer().compute(key, decide)
    }

    /// Removes `key`, and returns its value. If threads race to remove it, only one gets it.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a')]);
    /// assert_eq!(map.pin().remove(&1), Some(&'a'));
    /// assert_eq!(map.pin().remove(&1), None);
    /// ```
    #[inline]
    pub fn remove<Q: ?Sized>(&self, key: &Q) -> Option<&V>
    where
        C: Comparator<K, Q>,
    {
        self.remove_entry(key).map(|(_, value)| value)
    }

    /// As [`remove`](Self::remove), but returns the stored key too.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a')]);
    /// assert_eq!(map.pin().remove_entry(&1), Some((&1, &'a')));
    /// ```
    #[inline]
    pub fn remove_entry<Q: ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        self.writer().remove_if(key, |_, _| true)
    }

    /// Removes `key` if `should_remove` returns true for its entry, and returns its value.
    ///
    /// The test and the removal are one atomic step: `should_remove` runs again if the
    /// entry changes in between. An entry that is removed and inserted again with the same
    /// bytes in its key and its value may count as unchanged.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 10)]);
    /// assert_eq!(map.pin().remove_if(&1, |_, &value| value > 10), None);
    /// assert_eq!(map.pin().remove_if(&1, |_, &value| value == 10), Some(&10));
    /// ```
    pub fn remove_if<'g, Q: ?Sized>(
        &'g self,
        key: &Q,
        should_remove: impl FnMut(&'g K, &'g V) -> bool,
    ) -> Option<&'g V>
    where
        C: Comparator<K, Q>,
    {
        self.writer().remove_if(key, should_remove).map(|(_, value)| value)
    }

    /// Removes the entry with the least key, and returns it.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.pin().pop_first(), Some((&1, &'a')));
    /// ```
    pub fn pop_first(&self) -> Option<(&K, &V)> {
        self.writer().pop(Direction::Forward)
    }

    /// Removes the entry with the greatest key, and returns it.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.pin().pop_last(), Some((&2, &'b')));
    /// ```
    pub fn pop_last(&self) -> Option<(&K, &V)> {
        self.writer().pop(Direction::Backward)
    }

    /// Removes the entries in `range`, and returns how many this call removed.
    ///
    /// It is not atomic as a whole: it works a leaf at a time, and may miss
    /// keys that are inserted meanwhile.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map: AbTreeMap<u32, ()> = (0..100).map(|key| (key, ())).collect();
    /// assert_eq!(map.pin().remove_range(10..90), 80);
    /// ```
    pub fn remove_range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> usize
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.writer().remove_where(self.range(range), |_, _| true)
    }

    /// Removes the entries for which `keep` returns false.
    ///
    /// It is not atomic as a whole, and removes several entries at a time, some time after calling
    /// `keep`. If an entry has changed by then, `keep` is called again on the new entry.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map: AbTreeMap<u32, ()> = (0..6).map(|key| (key, ())).collect();
    /// map.pin().retain(|key, _| key % 2 == 0);
    /// assert!(map.pin().keys().eq(&[0, 2, 4]));
    /// ```
    pub fn retain<'g>(&'g self, mut keep: impl FnMut(&'g K, &'g V) -> bool) {
        self.writer().remove_where(self.iter(), |key, value| !keep(key, value));
    }

    /// Returns an iterator that removes and yields, in order, the entries in `range` for
    /// which `should_remove` returns true. Entries that it has not reached when it is dropped stay.
    ///
    /// It finds entries as [`range`](Self::range) does, and removes each as
    /// [`remove_if`](Self::remove_if) does, so no two threads get the same entry.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// let pinned = map.pin();
    /// assert!(pinned.extract_if(2.., |key, _| key % 2 == 1).eq([(&3, &'c')]));
    /// assert!(pinned.keys().eq(&[1, 2]));
    /// ```
    #[must_use = "it removes only what it yields; `retain` and `remove_range` need no reader"]
    pub fn extract_if<'g, Q: ?Sized, B: RangeBounds<Q>>(
        &'g self,
        range: B,
        mut should_remove: impl FnMut(&'g K, &'g V) -> bool,
    ) -> impl FusedIterator<Item = (&'g K, &'g V)>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.range(range).filter_map(move |seen| {
            if !should_remove(seen.0, seen.1) {
                return None;
            }
            let still_wanted = |key, value| {
                self.writer().is_unchanged(seen, (key, value)) || should_remove(key, value)
            };
            self.writer().remove_if::<K>(seen.0, still_wanted)
        })
    }

    /// Removes every entry, as [`remove_range`](Self::remove_range) does.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// map.pin().clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.remove_range::<K, _>(..);
    }

    /// Ends the pin and starts a new one, so that what was removed meanwhile can be freed.
    /// Call it now and then in a long loop. Other views keep their protection.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new();
    /// let mut pinned = map.pin();
    /// for key in 0..1000 {
    ///     pinned.insert(key % 10, key);
    ///     if key % 100 == 0 {
    ///         pinned.repin();
    ///     }
    /// }
    /// ```
    pub fn repin(&mut self) {
        self.guard.repin();
    }

    /// As `access`, for a write. A thread normally frees garbage when its pin ends, but one
    /// that writes through a shared view may never end a pin, so it frees some here.
    #[inline]
    pub(crate) fn writer(&self) -> Access<'_, K, V, T, C, R> {
        if G::IS_SHARED {
            self.guard.tree().collect();
        }
        self.access()
    }
}
