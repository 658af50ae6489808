//! Parallel iterators over a snapshot.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::iter::{IntoParallelIterator, ParallelIterator};
use tree_template::{Comparator, Debra, Lending, Natural};

use super::subrange::Subrange;
use crate::layout::Layout;
use crate::{Balance, Snapshot, set};

/// The entries of a snapshot, for rayon's threads. Needs the `rayon` feature.
///
/// The work is split along the tree's own nodes, down to single entries, and
/// nothing is copied. Order is kept, as `collect` and `find_first` show.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// use rayon::prelude::*;
/// let map: AbTreeMap<_, _> = (1..=100).map(|n| (n, n)).collect();
/// let snapshot = map.snapshot();
/// map.pin().clear();
/// assert_eq!(snapshot.par_iter().map(|(_, value)| value).sum::<i32>(), 5050);
/// ```
#[must_use = "iterators are lazy"]
pub struct ParIter<'g, K, V, T: Balance, C = Natural, R: Lending = Debra>(
    Option<Subrange<'g, Layout<K, V, T, R>, C>>,
);

/// The keys of a set's snapshot, as a map's [`ParIter`] gives its entries. Needs
/// the `rayon` feature.
#[must_use = "iterators are lazy"]
pub struct ParKeys<'g, K, T: Balance, C = Natural, R: Lending = Debra>(ParIter<'g, K, (), T, C, R>);

impl<K, V, T: Balance, C: Comparator<K>, R: Lending> Snapshot<'_, K, V, T, C, R> {
    /// As [`range`](Self::range), for rayon's threads. Needs the `rayon` feature.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// use rayon::prelude::*;
    /// let map: AbTreeMap<_, _> = (1..=100).map(|n| (n, n)).collect();
    /// assert_eq!(map.snapshot().par_range(91..).count(), 10);
    /// ```
    pub fn par_range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> ParIter<'_, K, V, T, C, R>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        // The tree's own keys stand in for the probes, which need not be `Sync`.
        let mut entries = self.range(range);
        ParIter(entries.next().map(|(first, _)| {
            self.whole().between(first, entries.next_back().map_or(first, |(last, _)| last))
        }))
    }

    fn whole(&self) -> Subrange<'_, Layout<K, V, T, R>, C> {
        let access = self.access();
        Subrange::new(access.view.root(), access.comparator)
    }
}

impl<K, T: Balance, C: Comparator<K>, R: Lending> set::Snapshot<'_, K, T, C, R> {
    /// As [`range`](Self::range), for rayon's threads. Needs the `rayon` feature.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// use rayon::prelude::*;
    /// let set: AbTreeSet<_> = (1..=100).collect();
    /// assert_eq!(set.snapshot().par_range(..=4).sum::<i32>(), 10);
    /// ```
    pub fn par_range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> ParKeys<'_, K, T, C, R>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        ParKeys(self.0.par_range(range))
    }
}

/// Gives a snapshot `par_iter()`. Needs the `rayon` feature.
impl<'g, K: Send + Sync, V: Send + Sync, T: Balance, C: Comparator<K> + Sync, R: Lending>
    IntoParallelIterator for &'g Snapshot<'_, K, V, T, C, R>
{
    type Item = (&'g K, &'g V);
    type Iter = ParIter<'g, K, V, T, C, R>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(Some(self.whole()))
    }
}

/// Gives a snapshot `par_iter()`. Needs the `rayon` feature.
impl<'g, K: Send + Sync, T: Balance, C: Comparator<K> + Sync, R: Lending> IntoParallelIterator
    for &'g set::Snapshot<'_, K, T, C, R>
{
    type Item = &'g K;
    type Iter = ParKeys<'g, K, T, C, R>;

    fn into_par_iter(self) -> Self::Iter {
        ParKeys((&self.0).into_par_iter())
    }
}

impl<'g, K: Send + Sync, V: Send + Sync, T: Balance, C: Comparator<K> + Sync, R: Lending>
    ParallelIterator for ParIter<'g, K, V, T, C, R>
{
    type Item = (&'g K, &'g V);

    fn drive_unindexed<U: UnindexedConsumer<Self::Item>>(self, consumer: U) -> U::Result {
        match self.0 {
            Some(subrange) => rayon::iter::split(subrange, Subrange::split)
                .flat_map_iter(Subrange::scan)
                .drive_unindexed(consumer),
            None => rayon::iter::empty().drive_unindexed(consumer),
        }
    }
}

impl<'g, K: Send + Sync, T: Balance, C: Comparator<K> + Sync, R: Lending> ParallelIterator
    for ParKeys<'g, K, T, C, R>
{
    type Item = &'g K;

    fn drive_unindexed<U: UnindexedConsumer<Self::Item>>(self, consumer: U) -> U::Result {
        self.0.map(|(key, ())| key).drive_unindexed(consumer)
    }
}

impl<K, V, T: Balance, C, R: Lending> Clone for ParIter<'_, K, V, T, C, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K, T: Balance, C, R: Lending> Clone for ParKeys<'_, K, T, C, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

llx_sync::opaque_debug!([K, V, T: Balance, C, R: Lending] ParIter<'_, K, V, T, C, R>);

llx_sync::opaque_debug!([K, T: Balance, C, R: Lending] ParKeys<'_, K, T, C, R>);
