//! Filling, building and reading maps and sets on rayon's threads.

mod iter;
mod subrange;

use rayon::iter::{
    FromParallelIterator, IndexedParallelIterator, IntoParallelIterator, ParallelExtend,
    ParallelIterator,
};
use rayon::slice::ParallelSliceMut;
use tree_template::{Comparator, Lending};

pub use iter::{ParIter, ParKeys};

use crate::map::keep_first_key;
use crate::{Balance, Map, Set};

/// Each thread inserts its share, an entry at a time. Of entries with equal keys,
/// any may win. Needs the `rayon` feature.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// use rayon::prelude::*;
/// let map = AbTreeMap::new();
/// (&map).par_extend((0..100).into_par_iter().map(|key| (key, 'a')));
/// assert_eq!(map.len(), 100);
/// ```
impl<K, V, T: Balance, C, R: Lending> ParallelExtend<(K, V)> for &Map<K, V, T, C, R>
where
    K: Clone + Send + Sync,
    V: Send + Sync,
    C: Comparator<K> + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_par_iter().for_each(|(key, value)| _ = self.pin().insert(key, value));
    }
}

/// Gathers the entries first, so that a repeated key gets its last value, as in
/// rayon's own collections. Then each thread inserts its share. Needs the `rayon`
/// feature.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// use rayon::prelude::*;
/// let mut map = AbTreeMap::new();
/// map.par_extend((0..100).into_par_iter().map(|n| (n % 10, n)));
/// assert_eq!(map.pin().get(&3), Some(&93));
/// ```
impl<K, V, T: Balance, C, R: Lending> ParallelExtend<(K, V)> for Map<K, V, T, C, R>
where
    K: Clone + Send + Sync,
    V: Send + Sync,
    C: Comparator<K> + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
        let entries = without_repeats(entries, self.comparator());
        (&*self).par_extend(entries);
    }
}

/// Merges the entries with equal keys as inserting them in order would. The others
/// keep their order: sorted, they would turn an unbalanced tree into a list.
fn without_repeats<K: Send, V: Send>(
    entries: impl IntoParallelIterator<Item = (K, V)>,
    comparator: &(impl Comparator<K> + Sync),
) -> Vec<(K, V)> {
    let mut numbered: Vec<_> = Vec::from_par_iter(entries).into_par_iter().enumerate().collect();
    numbered.par_sort_by(|(_, a), (_, b)| comparator.compare(&a.0, &b.0));
    numbered.dedup_by(|(_, later), (_, kept)| {
        let is_repeat = comparator.compare(&later.0, &kept.0).is_eq();
        if is_repeat {
            keep_first_key(kept, later);
        }
        is_repeat
    });
    numbered.par_sort_unstable_by_key(|&(number, _)| number);
    numbered.into_par_iter().map(|(_, entry)| entry).collect()
}

/// Gathers and sorts in parallel, then builds the tree on one thread in linear
/// time. A repeated key gets its last value, as in rayon's `BTreeMap`. Needs the
/// `rayon` feature.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// use rayon::prelude::*;
/// let map: AbTreeMap<_, _> = (0..100).into_par_iter().map(|n| (n % 10, n)).collect();
/// assert_eq!(map.pin().get(&3), Some(&93));
/// ```
impl<K, V, T: Balance, C, R: Lending> FromParallelIterator<(K, V)> for Map<K, V, T, C, R>
where
    K: Clone + Send,
    V: Send,
    C: Comparator<K> + Default + Sync,
{
    fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(entries: I) -> Self {
        let comparator = C::default();
        let mut entries = Vec::from_par_iter(entries);
        entries.par_sort_by(|a, b| comparator.compare(&a.0, &b.0));
        Self::from_ascending(comparator, entries, keep_first_key)
    }
}

/// Moves the entries into a vector first. Needs the `rayon` feature.
impl<K: Send, V: Send, T: Balance, C, R: Lending> IntoParallelIterator for Map<K, V, T, C, R> {
    type Item = (K, V);
    type Iter = rayon::vec::IntoIter<(K, V)>;

    fn into_par_iter(self) -> Self::Iter {
        Vec::from_iter(self).into_par_iter()
    }
}

/// Each thread inserts its share. Of equal keys, any may be kept. Needs the `rayon` feature.
impl<K: Clone + Send + Sync, T: Balance, C: Comparator<K> + Sync, R: Lending> ParallelExtend<K>
    for &Set<K, T, C, R>
{
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
        keys.into_par_iter().for_each(|key| _ = self.pin().insert(key));
    }
}

/// As for the map: of equal keys, the first is kept. Needs the `rayon` feature.
impl<K: Clone + Send + Sync, T: Balance, C: Comparator<K> + Sync, R: Lending> ParallelExtend<K>
    for Set<K, T, C, R>
{
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
        self.0.par_extend(keys.into_par_iter().map(|key| (key, ())));
    }
}

/// As for the map. Needs the `rayon` feature.
impl<K: Clone + Send, T: Balance, C: Comparator<K> + Default + Sync, R: Lending>
    FromParallelIterator<K> for Set<K, T, C, R>
{
    fn from_par_iter<I: IntoParallelIterator<Item = K>>(keys: I) -> Self {
        Self(keys.into_par_iter().map(|key| (key, ())).collect())
    }
}

/// Moves the keys into a vector first. Needs the `rayon` feature.
impl<K: Send, T: Balance, C, R: Lending> IntoParallelIterator for Set<K, T, C, R> {
    type Item = K;
    type Iter = rayon::vec::IntoIter<K>;

    fn into_par_iter(self) -> Self::Iter {
        Vec::from_iter(self).into_par_iter()
    }
}

/// As for [`Map`]. Needs the `rayon` feature.
#[cfg(feature = "bounded")]
impl<K, V, T, R> ParallelExtend<(K, V)> for crate::BoundedMap<K, V, T, R>
where
    K: crate::SignalSafe + Ord + Copy + Send + Sync,
    V: Copy + Send + Sync,
    T: crate::Resumable,
    R: crate::Neutralizing,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
        let entries = without_repeats(entries, &crate::Natural);
        entries.into_par_iter().for_each(|(key, value)| _ = self.insert(key, value));
    }
}
