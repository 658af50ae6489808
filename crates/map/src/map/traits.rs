//! The standard traits of a map. Those that read it all read one snapshot.

use std::fmt;

use tree_template::{Comparator, Lending};

use super::{IntoIter, Map};
use crate::{Balance, Standard};

impl<K, V, T: Balance, C: Default, R: Lending> Default for Map<K, V, T, C, R> {
    fn default() -> Self {
        Self::configured(C::default())
    }
}

impl<K: fmt::Debug, V: fmt::Debug, T: Balance, C: Comparator<K>, R: Lending> fmt::Debug
    for Map<K, V, T, C, R>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.snapshot().fmt(f)
    }
}

/// Copies one instant of the map, in linear time.
impl<K: Clone, V: Clone, T: Balance, C: Comparator<K> + Clone, R: Lending> Clone
    for Map<K, V, T, C, R>
{
    fn clone(&self) -> Self {
        let snapshot = self.snapshot();
        let entries = snapshot.iter().map(|(key, value)| (key.clone(), value.clone()));
        let copy = Self::from_sorted(self.comparator.clone(), entries);
        // Unpin before returning. Unpinning runs destructors, and if one panicked during
        // the return, Rust would leak the value being returned.
        drop(snapshot);
        copy
    }
}

/// Compares one instant of each map.
impl<K: PartialEq, V: PartialEq, T: Balance, C: Comparator<K>, R: Lending> PartialEq
    for Map<K, V, T, C, R>
{
    fn eq(&self, other: &Self) -> bool {
        let ours = self.snapshot();
        // Two snapshots of one map could differ.
        if std::ptr::eq(self, other) {
            ours.iter().eq(&ours)
        } else {
            ours.iter().eq(&other.snapshot())
        }
    }
}

impl<K: Eq, V: Eq, T: Balance, C: Comparator<K>, R: Lending> Eq for Map<K, V, T, C, R> {}

/// Sorts the entries and builds the tree bottom-up: in linear time if they are
/// sorted already. Of entries with equal keys, the last wins.
///
/// Name the type, as in `let map: AbTreeMap<_, _> = pairs.collect()`: an alias's
/// default parameters do not apply in `AbTreeMap::from_iter(pairs)`.
impl<K: Clone, V, T: Balance, C: Comparator<K> + Default, R: Lending> FromIterator<(K, V)>
    for Map<K, V, T, C, R>
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let comparator = C::default();
        let mut entries = Vec::from_iter(entries);
        entries.sort_by(|a, b| comparator.compare(&a.0, &b.0));
        Self::from_ascending(comparator, entries, std::mem::swap)
    }
}

impl<K: Ord + Clone, V, T: Standard, const N: usize> From<[(K, V); N]> for Map<K, V, T> {
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

impl<K, V, T: Balance, C, R: Lending> IntoIterator for Map<K, V, T, C, R> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, T, R>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.tree.into_entries())
    }
}
