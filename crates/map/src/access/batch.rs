//! Writing many keys at one instant.
//!
//! The changes are divided among their leaves, and each leaf's replacement is built in private. One
//! SCX then puts them all in the tree, provided that those leaves, and any that a transaction has
//! read, are still there. After a conflict, only the leaves that have changed are built again. The
//! tree is rebalanced afterwards, as after any update.

use std::cmp::Ordering;
use std::hint::black_box;
use std::{array, mem};

use llx_sync::Backoff;
use smallvec::SmallVec;
use tree_template::{
    Comparator, Conflict, Cut, Edge, Lending, Put, Request, RightOfWay, Schema, Staged,
};

use super::Access;
use super::read_log::ReadLog;
use crate::balance::leaf_capacity;
use crate::layout::Layout;
use crate::{Balance, Site};

/// A batch asks other writers to pause once it has failed this often.
const FAILURES_BEFORE_PAUSE: u32 = 3;
/// The first pause is this many microseconds, and one more for each leaf or key.
const LEAST_PAUSE_MICROS: u32 = 20;
/// Each further failure doubles the pause, at most this many times.
const MAX_DOUBLINGS: u32 = 4;
/// Under a consistent order, two parts share a leaf only if another thread widens it between two
/// searches. This many times in a row, it is the order that is at fault.
const MAX_OVERLAPS: u32 = 100;
/// How many keys have their leaves prefetched together.
const PREFETCHED: usize = 16;
/// The most parts to reserve room for at first, and the most that `commit` searches for a leaf that
/// was read.
const FEW_PARTS: usize = 16;

/// How one batch or transaction answers its failures: first by backing off, and then by asking the
/// other writers for a bounded pause.
pub(crate) struct Persistence<'g> {
    right_of_way: &'g RightOfWay,
    backoff: Backoff,
    failures: u32,
    request: Option<Request<'g>>,
}

impl<'g> Persistence<'g> {
    /// Waits out any pause that another batch has asked for.
    #[inline]
    pub(crate) fn begin(right_of_way: &'g RightOfWay) -> Self {
        right_of_way.give_way();
        Self { right_of_way, backoff: Backoff::for_operation(), failures: 0, request: None }
    }

    /// Notes a failed commit of about `size` leaves and keys.
    #[cold]
    fn fail(&mut self, size: usize) {
        self.failures += 1;
        self.request = None;
        if let Some(doublings) = self.failures.checked_sub(FAILURES_BEFORE_PAUSE) {
            let micros = LEAST_PAUSE_MICROS.saturating_add(size.try_into().unwrap_or(u32::MAX));
            let micros = micros.saturating_mul(1 << doublings.min(MAX_DOUBLINGS));
            self.request = self.right_of_way.request(micros);
        } else {
            self.right_of_way.give_way();
            self.backoff.spin();
        }
    }
}

/// The changes that fall in one leaf, with that leaf's replacement.
struct Part<'g, K, V, T: Balance, R: Lending> {
    /// The edge to the leaf's parent, as in a [`Site`].
    above: Option<Edge<'g, Layout<K, V, T, R>>>,
    depth: usize,
    staged: Staged<'g, Layout<K, V, T, R>>,
}

type Parts<'g, K, V, T, R> = Vec<Part<'g, K, V, T, R>>;

impl<'g, K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Access<'g, K, V, T, C, R> {
    /// Makes all of `puts`, whose keys strictly ascend, at one instant at which all of `reads` still
    /// holds. Returns false, and changes nothing, if something that was read has changed.
    pub(crate) fn apply(
        self,
        puts: Vec<Put<K, V>>,
        reads: &mut ReadLog<'g, Layout<K, V, T, R>>,
        persistence: &mut Persistence<'g>,
    ) -> bool {
        let (len, mut overlaps) = (puts.len(), 0);
        let mut parts = Parts::with_capacity(len.min(FEW_PARTS));
        self.view.digest_by(self.comparator);
        self.stage(puts, &mut parts);
        while let Err(conflict) = self.commit(&mut parts, reads) {
            overlaps = if conflict == Conflict::Overlap { overlaps + 1 } else { 0 };
            assert!(overlaps < MAX_OVERLAPS, "the keys of a batch are not in a consistent order");
            persistence.fail(len + reads.len());
            if !reads.renew(self.view, self.comparator) {
                return false;
            }
            let mut stale = Vec::new();
            for part in mem::take(&mut parts) {
                if overlaps == 0 && part.staged.is_current() {
                    self.stage(mem::take(&mut stale), &mut parts);
                    parts.push(part);
                } else {
                    stale.extend(part.staged.into_puts());
                }
            }
            self.stage(stale, &mut parts);
        }
        persistence.request = None;
        parts.iter().for_each(|part| self.settle(part));
        true
    }

    /// Builds a part for each leaf in which some of `puts` belong.
    fn stage(self, puts: Vec<Put<K, V>>, parts: &mut Parts<'g, K, V, T, R>) {
        let mut pending = puts.into_iter();
        // How many of the next keys have been prefetched, and how many the last leaf took.
        let (mut prefetched, mut count) = (0_usize, 1);
        while let puts @ [_, ..] = pending.as_mut_slice() {
            // Searching for scattered keys together lets their cache misses overlap.
            if prefetched == 0 && count == 1 && puts.len() >= PREFETCHED / 2 {
                let key = |index: usize| puts[index.min(puts.len() - 1)].entry.key();
                black_box(self.get_many::<K, PREFETCHED>(array::from_fn(key)));
                prefetched = PREFETCHED;
            }
            let (site, reach) = self.find_run(puts[0].entry.key());
            count = self.place(puts, site.leaf(), reach.end);
            prefetched = prefetched.saturating_sub(count);
            let puts = &puts[..count];
            let len = site.leaf().degree().wrapping_add_signed(puts.iter().map(Put::added).sum());
            let fits = (1..=leaf_capacity::<T>()).contains(&len);
            let staged = if fits || puts.iter().all(Put::changes_nothing) {
                site.edge.stage_copy(&mut pending, count)
            } else {
                let leaf_data = (site.leaf().meta(), site.above.is_none());
                site.edge.stage_edits(pending.by_ref().take(count), |attempt, leaf, edits| {
                    T::regrow(attempt, leaf_data, attempt.open_leaf(leaf).edited(edits.into_iter()))
                })
            };
            parts.push(Part { above: site.above, depth: reach.depth, staged });
        }
    }

    /// Tries once to commit `parts`, which are in the order of their keys, together with `reads`.
    fn commit(
        self,
        parts: &mut [Part<'g, K, V, T, R>],
        reads: &ReadLog<'g, Layout<K, V, T, R>>,
    ) -> Result<(), Conflict> {
        let (mut kept, mut all) = (Vec::new(), SmallVec::<[_; FEW_PARTS]>::new());
        reads.leaves().for_each(|(depth, edge)| {
            // A part already requires its own leaf to be unchanged.
            if !parts.iter().take(FEW_PARTS).any(|it| it.staged.edge().child() == edge.child()) {
                kept.push((depth, edge.keep()));
            }
        });
        // SCXs must freeze nodes in one order: higher ones first, and then from left to right.
        if kept.is_empty() && parts.is_sorted_by_key(|part| part.depth) {
            parts.iter_mut().for_each(|part| all.push(&mut part.staged));
        } else {
            let has_reads = !kept.is_empty();
            let parts = parts.iter_mut().map(|part| (part.depth, &mut part.staged));
            let kept = kept.iter_mut().map(|(depth, leaf)| (*depth, leaf));
            let mut sorted = Vec::from_iter(parts.chain(kept));
            sorted.sort_by(|(depth, a), (other_depth, b)| {
                let by_keys =
                    || if has_reads { self.order_of_parents(a, b) } else { Ordering::Equal };
                depth.cmp(other_depth).then_with(by_keys)
            });
            sorted.into_iter().for_each(|(_, part)| all.push(part));
        }
        self.view.commit(&mut all)
    }

    /// Which of two leaves' parents is further left. A parent has no key only for a moment, during
    /// rebalancing, or if it is the anchor, which is alone at its depth.
    fn order_of_parents<S: Schema<Key = K, Backend: Lending>>(
        self,
        a: &Staged<'g, S>,
        b: &Staged<'g, S>,
    ) -> Ordering {
        let [a, b] = [a, b].map(|part| part.edge().parent());
        match (a.key_count(), b.key_count()) {
            _ if a == b => Ordering::Equal,
            (1.., 1..) => self.comparator.compare(a.key(0), b.key(0)),
            (a, b) => a.min(1).cmp(&b.min(1)),
        }
    }

    /// Rebalances around a part that has been committed.
    fn settle(self, Part { above, staged, .. }: &Part<'g, K, V, T, R>) {
        let site = &Site { above: *above, edge: staged.edge() };
        let Some(top) = staged.new_nodes().next() else { return };
        for leaf in staged.new_nodes().filter(|node| node.is_leaf()) {
            // A leaf is empty only if entries were removed from the old one.
            let keyed = if leaf.degree() > 0 { leaf } else { site.leaf() };
            T::settle(site, top, Cut::after(keyed.key(0), self.comparator));
        }
    }
}
