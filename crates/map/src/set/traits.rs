//! The standard traits of a set. Each works as the map's does.

use std::fmt;

use tree_template::{Comparator, Lending};

use super::{IntoIter, Set};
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

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Extend<K> for &Set<K, T, C, R> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        for key in keys {
            self.pin().insert(key);
        }
    }
}

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Extend<K> for Set<K, T, C, R> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        (&*self).extend(keys);
    }
}

impl<K, T: Balance, C, R: Lending> IntoIterator for Set<K, T, C, R> {
    type Item = K;
    type IntoIter = IntoIter<K, T, R>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.0.into_iter())
    }
}
