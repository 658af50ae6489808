//! The standard traits of a set. Each works as the map's does.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use tree_template::{Comparator, Lending, is_same_type};

use super::{IntoIter, Set};
use crate::map::is_std_sequence;
use crate::{Balance, Map, Standard};

impl<K, T: Balance, C: Default, R: Lending> Default for Set<K, T, C, R> {
    fn default() -> Self {
        Self(Map::default())
    }
}

impl<K: fmt::Debug, T: Balance, C: Comparator<K>, R: Lending> fmt::Debug for Set<K, T, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.snapshot().fmt(f)
    }
}

impl<K: Clone, T: Balance, C: Comparator<K> + Clone, R: Lending> Clone for Set<K, T, C, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K: PartialEq, T: Balance, C: Comparator<K>, R: Lending> PartialEq for Set<K, T, C, R> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<K: Eq, T: Balance, C: Comparator<K>, R: Lending> Eq for Set<K, T, C, R> {}

impl<K: Clone, T: Balance, C: Comparator<K> + Default, R: Lending> FromIterator<K>
    for Set<K, T, C, R>
{
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self(keys.into_iter().map(|key| (key, ())).collect())
    }
}

impl<K: Ord + Clone, T: Standard, const N: usize> From<[K; N]> for Set<K, T> {
    fn from(keys: [K; N]) -> Self {
        Self::from_iter(keys)
    }
}

/// Inserts the keys in order. Each is in the set before the iterator is asked for the next, unless
/// the iterator runs none of your code, and so cannot notice: it is a range, or consumes a `Vec`, a
/// `VecDeque`, a `BTreeSet` or a set of this kind. Those are read ahead, as with a `&mut Set`.
impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Extend<K> for &Set<K, T, C, R> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        let may_read_ahead = is_std_sequence::<I::IntoIter, K>()
            || is_same_type::<I::IntoIter, Range<K>>()
            || is_same_type::<I::IntoIter, RangeInclusive<K>>()
            || is_same_type::<I::IntoIter, IntoIter<K, T, R>>();
        self.0.insert_all(keys.into_iter().map(|key| (key, ())), may_read_ahead);
    }
}

/// Inserts the keys in order. Like a map, it reads ahead and stores sorted keys a leaf at a time.
impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Extend<K> for Set<K, T, C, R> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        self.0.extend(keys.into_iter().map(|key| (key, ())));
    }
}

impl<K, T: Balance, C, R: Lending> IntoIterator for Set<K, T, C, R> {
    type Item = K;
    type IntoIter = IntoIter<K, T, R>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.0.into_iter())
    }
}
