//! Searching for a gap between keys.

use std::cmp::Ordering;
use std::fmt;
use std::hint::select_unpredictable;
use std::ops::Bound;

use super::{bytes, integer};
use crate::raw::may_have_digest;
use crate::{Comparator, Edge, Node, Schema};

/// A point in the order that splits all keys into those below and those above.
///
/// A search takes the child whose index is the number of separators below the
/// cut. So [`Cut::after`] a key leads to the leaf where that key belongs, if a
/// key equal to a separator lives to the separator's right.
pub struct Cut<'q, Q: ?Sized, C> {
    /// `None` at either end of the order.
    probe: Option<&'q Q>,
    /// Whether keys equal to the probe are below. With no probe, whether all are.
    inclusive: bool,
    comparator: &'q C,
}

impl<'q, Q: ?Sized, C> Cut<'q, Q, C> {
    /// Just above `probe`.
    #[inline]
    pub fn after(probe: &'q Q, comparator: &'q C) -> Self {
        Self { probe: Some(probe), inclusive: true, comparator }
    }

    /// Just below `probe`.
    #[inline]
    pub fn before(probe: &'q Q, comparator: &'q C) -> Self {
        Self { probe: Some(probe), inclusive: false, comparator }
    }

    /// Where a range with this start bound begins. Unbounded, below every key.
    #[inline]
    pub fn start(bound: Bound<&'q Q>, comparator: &'q C) -> Self {
        match bound {
            Bound::Included(probe) => Self::before(probe, comparator),
            Bound::Excluded(probe) => Self::after(probe, comparator),
            Bound::Unbounded => Self { probe: None, inclusive: false, comparator },
        }
    }

    /// Where a range with this end bound ends. Unbounded, above every key.
    #[inline]
    pub fn end(bound: Bound<&'q Q>, comparator: &'q C) -> Self {
        let start = Self::start(bound, comparator);
        Self { inclusive: !start.inclusive, ..start }
    }

    /// The order that it cuts.
    #[inline]
    pub fn comparator(&self) -> &'q C {
        self.comparator
    }

    /// Whether `key` is below the cut.
    #[inline(always)]
    pub fn is_above<K>(&self, key: &K) -> bool
    where
        C: Comparator<K, Q>,
    {
        match self.probe.map_or(Ordering::Equal, |probe| self.comparator.compare(key, probe)) {
            Ordering::Less => true,
            Ordering::Equal => self.inclusive,
            Ordering::Greater => false,
        }
    }

    /// How many of `node`'s keys are below the cut: at most all of them,
    /// whatever the comparator answers.
    #[inline]
    pub fn rank<S: Schema>(&self, node: Node<'_, S>) -> usize
    where
        C: Comparator<S::Key, Q>,
    {
        if self.probe.is_none() {
            return if self.inclusive { node.key_count() } else { 0 };
        }
        if const { may_have_digest::<S>() }
            && let Some(probe) = self.byte_probe::<S>()
        {
            return probe.rank(node, self.inclusive);
        }
        if S::MAX_DEGREE == 2 && node.key_count() == 1 {
            return select_unpredictable(self.is_above(node.key(0)), 1, 0);
        }
        if let Some(keys) = node.inline_keys() {
            return keys.partition_point(|key| self.is_above(key));
        }
        // Branches let the processor start on the next box while it waits.
        let (mut low, mut high) = (0, node.key_count());
        while low < high {
            let middle = low.midpoint(high);
            if self.is_above(node.key(middle)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// Whether key `index` of `node` equals the cut's probe.
    ///
    /// # Panics
    ///
    /// If the node has no such key.
    #[inline(always)]
    pub fn is_at<S: Schema>(&self, node: Node<'_, S>, index: usize) -> bool
    where
        C: Comparator<S::Key, Q>,
    {
        if const { may_have_digest::<S>() }
            && let Some(probe) = self.byte_probe::<S>()
        {
            return probe.is_at(node, index);
        }
        let key = node.key(index);
        self.probe.is_some_and(|probe| self.comparator.compare(key, probe).is_eq())
    }

    #[inline(always)]
    fn byte_probe<S: Schema>(&self) -> Option<bytes::Probe<'q>>
    where
        C: Comparator<S::Key, Q>,
    {
        bytes::Probe::new::<S, Q>(self.probe.filter(|_| self.comparator.is_natural())?)
    }

    /// Searches down from `start`, and gives the leaf and the cut's
    /// [`rank`](Self::rank) in it.
    ///
    /// `visit` gets each internal node on the way and the index taken, before
    /// that child is read. Integer keys are compared several at a time.
    #[inline(always)]
    pub fn descend<'g, S: Schema>(
        &self,
        start: Node<'g, S>,
        visit: impl FnMut(Node<'g, S>, usize),
    ) -> (Node<'g, S>, usize)
    where
        C: Comparator<S::Key, Q>,
    {
        if const { integer::may_serve::<S>() }
            && self.comparator.is_natural()
            && let Some(probe) = self.probe
            && let Some(limit) = integer::Limit::<S::Key>::new(probe, self.inclusive)
        {
            return limit.descend(start, visit);
        }
        if const { may_have_digest::<S>() }
            && let Some(probe) = self.byte_probe::<S>()
        {
            return walk(
                start,
                #[inline(always)]
                |node| probe.rank(node, self.inclusive),
                visit,
            );
        }
        walk(start, |node| self.rank(node), visit)
    }

    /// Searches down from `start`, and gives the edge to the leaf, the edge
    /// above that unless it is `start` itself, and the cut's rank in the leaf.
    #[inline(always)]
    pub fn find_leaf<'g, S: Schema>(
        &self,
        start: Edge<'g, S>,
    ) -> (Option<Edge<'g, S>>, Edge<'g, S>, usize)
    where
        C: Comparator<S::Key, Q>,
    {
        let (mut above, mut last) = (None, (start.parent.raw, start.index));
        let (leaf, rank) = self.descend(start.child(), |node, index| {
            above = Some(std::mem::replace(&mut last, (node.raw, index)));
        });
        let edge = |(raw, index), child| Edge { parent: Node { raw, ..leaf }, index, child };
        (above.map(|above| edge(above, last.0)), edge(last, leaf.raw), rank)
    }
}

/// The search loop, for any way of ranking.
#[inline(always)]
pub(super) fn walk<'g, S: Schema>(
    mut node: Node<'g, S>,
    rank: impl Fn(Node<'g, S>) -> usize,
    mut visit: impl FnMut(Node<'g, S>, usize),
) -> (Node<'g, S>, usize) {
    if S::MAX_DEGREE == 2 {
        while !node.is_leaf() {
            // Both, so that neither load waits for the comparison.
            node.prefetch_child(0);
            node.prefetch_child(1);
            let index = rank(node);
            visit(node, index);
            node = node.child(index);
        }
    }
    loop {
        let index = rank(node);
        if node.is_leaf() {
            return (node, index);
        }
        visit(node, index);
        node.prefetch_child(index);
        node = node.child(index);
    }
}

impl<Q: ?Sized, C> Clone for Cut<'_, Q, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Q: ?Sized, C> Copy for Cut<'_, Q, C> {}

impl<Q: fmt::Debug + ?Sized, C> fmt::Debug for Cut<'_, Q, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cut")
            .field("probe", &self.probe)
            .field("inclusive", &self.inclusive)
            .finish_non_exhaustive()
    }
}
