//! Linearizable reads.
//!
//! The leaf that a search reaches was in the tree, on that search's path, at
//! some instant during the search. So an answer that lies in that one leaf needs
//! no validation. An answer that spans leaves is validated by a VLX, which checks
//! that none of the internal nodes on the way has changed.

use std::cmp::Ordering;
use std::ops::Bound::{self, Included, Unbounded};

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, Lending, Schema, View, Witness};

use super::Access;
use super::entry_ref::EntryRef;
use super::scan::LeafScan;
use crate::Balance;

/// How many failed validations make a read fall back on a snapshot. A snapshot cannot fail,
/// but taking one writes to the tree's clock, which every update reads.
const MAX_VALIDATIONS: usize = 3;

/// No balanced tree that fits in memory is taller. A look-up keeps a path of this
/// length on the stack, and so never allocates.
const MAX_BALANCED_HEIGHT: usize = 80;

impl<'g, K, V, T: Balance, C, R: Lending> Access<'g, K, V, T, C, R> {
    #[inline]
    pub(crate) fn get<Q: ?Sized>(self, probe: &Q) -> Option<(&'g K, &'g V)>
    where
        C: Comparator<K, Q>,
    {
        let (leaf, position) = Cut::locate(probe, self.comparator, self.view.root(), |_, _| ());
        position.ok().map(|index| leaf.entry(index))
    }

    /// As [`get`](Self::get) for each probe. The searches go down together: each asks for its
    /// next node before any of them waits for one.
    #[inline]
    pub(crate) fn get_many<Q: ?Sized, const N: usize>(
        self,
        probes: [&Q; N],
    ) -> [Option<(&'g K, &'g V)>; N]
    where
        C: Comparator<K, Q>,
    {
        let root = self.view.root();
        // Each has its cut, the node that it has reached, and the child to take there.
        let mut searches = probes.map(|probe| (Cut::after(probe, self.comparator), root, 0));
        while searches.iter().any(|(_, node, _)| !node.is_leaf()) {
            for (cut, node, index) in searches.iter_mut().filter(|(_, node, _)| !node.is_leaf()) {
                *index = cut.rank(*node);
                node.prefetch_child(*index);
            }
            for (_, node, index) in searches.iter_mut().filter(|(_, node, _)| !node.is_leaf()) {
                *node = node.child(*index);
            }
        }
        searches.map(|(cut, leaf, _)| {
            let found = cut.rank(leaf).checked_sub(1).filter(|&index| cut.is_at(leaf, index));
            found.map(|index| leaf.entry(index))
        })
    }

    /// The first entry above `bound`.
    pub(crate) fn lower_bound<Q: ?Sized>(self, bound: Bound<&Q>) -> Option<(&'g K, &'g V)>
    where
        C: Comparator<K, Q>,
    {
        let cut = Cut::start(bound, self.comparator);
        // A key that equals a separator is to its right, but the cut just before that key
        // leads left. Searching for the key itself reaches the right leaf at once.
        let (leaf, index) = if let Included(probe) = bound {
            let (leaf, position) = Cut::locate(probe, self.comparator, self.view.root(), |_, _| ());
            (leaf, position.unwrap_or_else(|index| index))
        } else {
            cut.descend(self.view.root(), |_, _| ())
        };
        if index < leaf.degree() {
            Some(leaf.entry(index))
        } else {
            nearest(self.view, Forward, &cut).map(EntryRef::entry)
        }
    }

    /// The last entry below `bound`.
    pub(crate) fn upper_bound<Q: ?Sized>(self, bound: Bound<&Q>) -> Option<(&'g K, &'g V)>
    where
        C: Comparator<K, Q>,
    {
        let cut = Cut::end(bound, self.comparator);
        let (leaf, rank) = cut.descend(self.view.root(), |_, _| ());
        if rank > 0 {
            Some(leaf.entry(rank - 1))
        } else {
            nearest(self.view, Backward, &cut).map(EntryRef::entry)
        }
    }

    pub(crate) fn atomic_range<Q: ?Sized, E>(
        self,
        (start, end): (Bound<&Q>, Bound<&Q>),
        project: impl Fn((&'g K, &'g V)) -> E,
    ) -> Vec<E>
    where
        C: Comparator<K, Q>,
    {
        let (start, end) = (Cut::start(start, self.comparator), Cut::end(end, self.comparator));
        let mut found = Vec::new();
        atomically(self.view, |view, witness| {
            found.clear();
            let mut leaves = LeafScan::new(view);
            while !leaves.is_finished {
                let entries = leaves.next_leaf(Forward, &start, &end, |node| witness.observe(node));
                found.extend(entries.map(&project));
            }
        });
        found
    }
}

/// Whether the tree has no entry. It compares no keys.
pub(crate) fn is_empty<S: Schema>(view: View<'_, S>) -> bool {
    let unordered = |_: &S::Key, _: &S::Key| Ordering::Equal;
    let start = Cut::<S::Key, _>::start(Unbounded, &unordered);
    let (first_leaf, _) = start.descend(view.root(), |_, _| ());
    first_leaf.degree() == 0 && nearest(view, Forward, &start).is_none()
}

/// The first entry after `cut` in `direction`, however many leaves away. It is linearizable.
#[inline(never)]
pub(super) fn nearest<'g, S: Schema, Q: ?Sized, C: Comparator<S::Key, Q>>(
    view: View<'g, S>,
    direction: Direction,
    cut: &Cut<'_, Q, C>,
) -> Option<EntryRef<'g, S>> {
    atomically(view, |view, witness| {
        let mut cursor = Cursor::<S, MAX_BALANCED_HEIGHT>::with_depth(view);
        let mut visit = |node| witness.observe(node);
        let (leaf, rank) = cursor.seek(cut, &mut visit);
        EntryRef::beside(leaf, rank, direction)
            .or_else(|| EntryRef::in_next_leaves(&mut cursor, direction, cut, visit))
    })
}

/// Repeats `read` until it has seen one consistent state of the tree. `read` must report each
/// internal node that it passes to the witness, which then checks that none has changed.
fn atomically<'g, S: Schema, E>(
    mut view: View<'g, S>,
    mut read: impl FnMut(View<'g, S>, &mut Witness<'g, S>) -> E,
) -> E {
    let mut failures = 0;
    loop {
        let mut witness = Witness::new(view);
        let result = read(view, &mut witness);
        if witness.holds() {
            return result;
        }
        failures += 1;
        if failures == MAX_VALIDATIONS {
            view = view.freeze();
        }
    }
}
