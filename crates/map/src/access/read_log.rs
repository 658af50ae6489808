//! What a transaction has read from its snapshot, and checking that it still holds.
//!
//! A leaf of `n` entries has `2n + 1` *places*: the even ones are the gaps before, between and
//! after its entries, and the odd ones the entries. A read covers some consecutive places of one
//! leaf. Finding a key covers its entry, and not finding it covers the gap where it would be.
//!
//! Usually the commit finds the very leaf that was read. If it does not, the same interval of keys
//! is read from the live tree. If the entries there are the same, the commit goes on with the
//! leaves that hold them now, and the transaction's closure need not run again.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeInclusive;

use smallvec::SmallVec;
use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, Edge, Lending, Node, Schema, View};

use super::entry_ref::EntryRef;
use super::read::nearest;
use super::scan::clip;

/// Some places of one leaf of the snapshot.
pub(crate) struct Read<'g, S: Schema> {
    /// From the frozen view.
    pub(crate) edge: Edge<'g, S>,
    /// How many internal nodes are above the leaf.
    pub(crate) depth: usize,
    pub(crate) places: RangeInclusive<usize>,
}

/// A read, and the leaves that held the same in its interval when it was last checked.
struct Logged<'g, S: Schema<Backend: Lending>> {
    leaf: Node<'g, S>,
    places: RangeInclusive<usize>,
    /// Each with its depth.
    holders: SmallVec<[(usize, Edge<'g, S>); 1]>,
}

/// The reads of one run of a transaction's closure.
pub(crate) struct ReadLog<'g, S: Schema<Backend: Lending>>(Vec<Logged<'g, S>>);

impl<'g, S: Schema<Backend: Lending>> ReadLog<'g, S> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(Vec::new())
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds `read`. If it touches one of the last two, it is joined to that: so a range, even one
    /// that is read from both ends, takes one record for each leaf.
    #[inline]
    pub(crate) fn record(&mut self, Read { edge, depth, places }: Read<'g, S>) {
        let (leaf, (first, last)) = (edge.child(), places.into_inner());
        let touches = |it: &&mut Logged<'g, S>| {
            it.leaf == leaf && first <= it.places.end() + 1 && *it.places.start() <= last + 1
        };
        if let Some(Logged { places, .. }) = self.0.iter_mut().rev().take(2).find(touches) {
            *places = first.min(*places.start())..=last.max(*places.end());
        } else {
            self.0.push(Logged {
                leaf,
                places: first..=last,
                holders: SmallVec::from_buf([(depth, edge)]),
            });
        }
    }

    /// The leaves that a commit must find unchanged, each with its depth.
    #[inline]
    pub(super) fn leaves(&self) -> impl Iterator<Item = (usize, Edge<'g, S>)> {
        self.0.iter().flat_map(|read| &read.holders).copied()
    }
}

impl<'g, S: Schema<Key: Clone, Backend: Lending>> ReadLog<'g, S> {
    /// Checks against the `live` tree each read whose leaves have changed. Returns whether all of
    /// them would still find what they found.
    pub(super) fn renew(&mut self, live: View<'g, S>, order: &impl Comparator<S::Key>) -> bool {
        let is_current =
            |read: &Logged<'g, S>| read.holders.iter().all(|(_, it)| it.keep().is_current());
        self.0.iter_mut().all(|read| is_current(read) || read.repeat(live, order))
    }
}

impl<'g, S: Schema<Key: Clone, Backend: Lending>> Logged<'g, S> {
    /// Reads the same interval from the `live` tree, and returns whether it has the same entries.
    fn repeat(&mut self, live: View<'g, S>, order: &impl Comparator<S::Key>) -> bool {
        // An empty leaf has no key by which to find its range.
        if self.leaf.degree() == 0 {
            return false;
        }
        let (first, last) = (*self.places.start(), *self.places.end());
        let mut expected = self.leaf.entries(first / 2..last.div_ceil(2));
        let (start, end) = (self.bound(first, Backward, order), self.bound(last, Forward, order));
        let (start, end) = (Cut::start(start, order), Cut::end(end, order));
        let mut cursor = Cursor::new(live);
        let mut next = Some(cursor.seek(&start, |_| ()).0);
        self.holders.clear();
        while let Some(leaf) = next {
            let (parent, index) = cursor.parent();
            // Only an edge can be kept. If it no longer leads to the leaf, there has been yet
            // another update, and running the closure again is the simplest answer.
            let edge = parent.edge(index);
            let to = clip(leaf, &end, true);
            let mut found = leaf.entries(clip(leaf, &start, false)..to);
            if edge.child() != leaf
                || !found
                    .all(|now| expected.next().is_some_and(|seen| live.is_unchanged(seen, now)))
            {
                return false;
            }
            self.holders.push((cursor.depth(), edge));
            next = if to < leaf.degree() { None } else { cursor.step(Forward, |_| ()) };
        }
        expected.len() == 0
    }

    /// The bound of the read's interval, on the side of `place` that is `outward`. A gap reaches to
    /// the next key of the snapshot, which may be in another leaf.
    fn bound(
        &self,
        place: usize,
        outward: Direction,
        order: &impl Comparator<S::Key>,
    ) -> Bound<&'g S::Key> {
        if place % 2 == 1 {
            return Included(self.leaf.key(place / 2));
        }
        let beyond = EntryRef::beside(self.leaf, place / 2, outward).or_else(|| {
            let cut = match outward {
                Forward => Cut::after(self.leaf.key(place / 2 - 1), order),
                Backward => Cut::before(self.leaf.key(0), order),
            };
            nearest(self.leaf.view(), outward, &cut)
        });
        beyond.map_or(Unbounded, |beyond| Excluded(beyond.entry().0))
    }
}
