//! An iterator that holds no pin.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cut, Debra, Lending, Natural};

use super::Map;
use crate::Balance;
use crate::cycle::CycleCheck;

/// The part of a range that has not been yielded, as owned keys: its front and its
/// back, or `None` once they have met.
#[derive(Clone, Debug)]
pub(crate) struct Remaining<K>(Option<[End<K>; 2]>);

#[derive(Clone, Debug)]
struct End<K> {
    bound: Bound<K>,
    cycle: CycleCheck<K>,
}

impl<K: Clone> Remaining<K> {
    pub(crate) fn new(range: impl RangeBounds<K>) -> Self {
        let end = |bound: Bound<&K>| End { bound: bound.cloned(), cycle: CycleCheck::new() };
        Self(Some([range.start_bound(), range.end_bound()].map(end)))
    }

    /// Clones the outermost entry that is left, and moves that bound past it.
    pub(crate) fn step<V: Clone, T: Balance, C: Comparator<K>, R: Lending>(
        &mut self,
        map: &Map<K, V, T, C, R>,
        direction: Direction,
    ) -> Option<(K, V)> {
        let [front, back] = self.0.as_mut()?;
        let (pinned, order) = (map.pin(), map.comparator());
        let (start, end) = (front.bound.as_ref(), back.bound.as_ref());
        let found = match direction {
            Forward => {
                pinned.lower_bound(start).filter(|&(key, _)| Cut::end(end, order).is_above(key))
            }
            Backward => {
                pinned.upper_bound(end).filter(|&(key, _)| !Cut::start(start, order).is_above(key))
            }
        };
        let near = if direction == Forward { front } else { back };
        let Some((key, value)) = found.filter(|&(key, _)| near.cycle.allows(key, order)) else {
            self.0 = None;
            return None;
        };
        let entry = (key.clone(), value.clone());
        if let Bound::Excluded(left) =
            std::mem::replace(&mut near.bound, Bound::Excluded(key.clone()))
        {
            near.cycle.leave(left);
        }
        // Unpin before returning. Unpinning runs destructors, and if one panicked during
        // the return, Rust would leak the value being returned.
        drop(pinned);
        Some(entry)
    }
}

/// The cloned entries of a range, from [`Map::range_owned`].
///
/// It yields keys in strict order, within its bounds, and among them every key
/// that is present throughout. It sees updates to the part that is still ahead.
/// If the order is inconsistent and has a cycle, it may repeat keys, but it still ends.
#[must_use = "iterators are lazy"]
pub struct OwnedRange<K, V, T: Balance, C = Natural, R: Lending = Debra> {
    pub(super) map: Arc<Map<K, V, T, C, R>>,
    pub(super) remaining: Remaining<K>,
}

impl<K: Clone, V: Clone, T: Balance, C: Comparator<K>, R: Lending> Iterator
    for OwnedRange<K, V, T, C, R>
{
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.remaining.step(&self.map, Forward)
    }
}

impl<K: Clone, V: Clone, T: Balance, C: Comparator<K>, R: Lending> DoubleEndedIterator
    for OwnedRange<K, V, T, C, R>
{
    fn next_back(&mut self) -> Option<(K, V)> {
        self.remaining.step(&self.map, Backward)
    }
}

impl<K: Clone, V: Clone, T: Balance, C: Comparator<K>, R: Lending> FusedIterator
    for OwnedRange<K, V, T, C, R>
{
}

impl<K: Clone, V, T: Balance, C, R: Lending> Clone for OwnedRange<K, V, T, C, R> {
    fn clone(&self) -> Self {
        Self { map: Arc::clone(&self.map), remaining: self.remaining.clone() }
    }
}

impl<K: fmt::Debug, V, T: Balance, C, R: Lending> fmt::Debug for OwnedRange<K, V, T, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedRange").field(&self.remaining).finish()
    }
}
