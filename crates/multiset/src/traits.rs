//! The standard traits. Those that read the whole multiset do so by iterating,
//! so they are not atomic.

use std::collections::BTreeMap;
use std::fmt;

use crate::Multiset;
use crate::multiset::overflow;

impl<K> Default for Multiset<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: fmt::Debug> fmt::Debug for Multiset<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pin().fmt(f)
    }
}

impl<K: Clone> Clone for Multiset<K> {
    fn clone(&self) -> Self {
        Self::from_sorted(Vec::from_iter(self).into_iter())
    }
}

impl<K: PartialEq> PartialEq for Multiset<K> {
    fn eq(&self, other: &Self) -> bool {
        self.pin().iter().eq(&other.pin())
    }
}

impl<K: Eq> Eq for Multiset<K> {}

/// Adds up the counts of equal keys, in O(n log n) time. It panics if a sum overflows.
impl<K: Ord> FromIterator<(K, u64)> for Multiset<K> {
    fn from_iter<I: IntoIterator<Item = (K, u64)>>(entries: I) -> Self {
        let mut counts = BTreeMap::<K, u64>::new();
        for (key, n) in entries.into_iter().filter(|&(_, n)| n > 0) {
            let count = counts.entry(key).or_default();
            *count = count.checked_add(n).unwrap_or_else(|| overflow(n));
        }
        Self::from_sorted(counts.into_iter())
    }
}

/// Counts each key once, in O(n log n) time.
impl<K: Ord> FromIterator<K> for Multiset<K> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        keys.into_iter().map(|key| (key, 1_u64)).collect()
    }
}

impl<K: Ord> Extend<(K, u64)> for Multiset<K> {
    fn extend<I: IntoIterator<Item = (K, u64)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, n)| self.insert(key, n));
    }
}

impl<K: Ord> Extend<K> for Multiset<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        keys.into_iter().for_each(|key| self.insert(key, 1));
    }
}
