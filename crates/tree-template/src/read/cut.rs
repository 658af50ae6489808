//! Searching down a tree for a gap between keys.
//!
//! A search is forced inline into its caller, so that its state stays in registers. By
//! callgrind, leaving that to the compiler adds up to 15% to a look-up.
//!
//! With the `bounded` feature, a signal can abandon a search at any instruction, without
//! unwinding (bounded rule 1, in `modes::bounded`). So this code must not allocate, take a lock
//! or hold a value that has a destructor.

use std::cmp::Ordering;
use std::fmt;
use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::ops::{Bound, Range};

use debra::Cooperative;
use llx_node::{
    ByteProbe, Column, Descent, Format, IntegerProbe, KeyColumn, Ordinals, Ties, count_below,
    may_have_digest, may_have_integer_keys,
};

use super::comparator::{Comparator, hint_of};
use super::node::{Edge, Node};
use super::view::{Origin, PackedKind, View};
use crate::schema::Schema;
use crate::store::{NodeFormat, RawNode, ReclaimerOf, Tree};

/// A position between keys, such as "just after 5": every key is either below it or above it. The
/// value that it is next to is its *probe*. Its *rank* in a node is the number of the node's keys
/// that are below it.
///
/// A search takes the child whose index is the number of separators below the
/// cut. So [`Cut::after`] a key leads to the leaf where that key belongs, if a
/// key equal to a separator lives to the separator's right.
pub struct Cut<'q, Q: ?Sized, C> {
    /// `None` at either end of the order.
    probe: Option<&'q Q>,
    /// Whether keys equal to the probe are below the cut. With no probe, whether all keys are.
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

    /// Whether the cut is above `key`.
    #[inline]
    pub fn is_above<K>(&self, key: &K) -> bool
    where
        C: Comparator<K, Q>,
    {
        self.is_below_cut(self.compare(key))
    }

    #[inline]
    fn compare<K>(&self, key: &K) -> Ordering
    where
        C: Comparator<K, Q>,
    {
        self.probe.map_or(Ordering::Equal, |probe| self.comparator.compare(key, probe))
    }

    /// Whether a key is below the cut, given how it compares with the probe.
    #[inline]
    fn is_below_cut(&self, order: Ordering) -> bool {
        if self.inclusive { order.is_le() } else { order.is_lt() }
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
        if const { may_have_digest::<NodeFormat<S>>() }
            && let Some(probe) = self.byte_probe::<S>()
        {
            return self.rank_by_bytes(&probe, node).0;
        }
        if S::MAX_DEGREE == 2 && node.key_count() == 1 {
            return select_unpredictable(self.is_above(node.key(0)), 1, 0);
        }
        self.rank_by_keys(node)
    }

    /// The cut's rank in `node`, found without a digest. The cut must have a probe.
    #[inline(always)]
    fn rank_by_keys<S: Schema>(&self, node: Node<'_, S>) -> usize
    where
        C: Comparator<S::Key, Q>,
    {
        if !KeyColumn::<S::Key>::is_inline() {
            return self.rank_among::<S, true>(node, 0..node.key_count()).0;
        }
        let (keys, order) = (node.inline_keys(), self.comparator);
        if const { S::MAX_DEGREE > 2 }
            && let Some(probe) = self.probe
        {
            if const { Ordinals::<S::Key>::MAY_EXIST }
                && order.is_natural()
                && let Some((ordinals, probe)) = Ordinals::<S::Key>::with_probe(probe)
            {
                let are_exact = Ordinals::<S::Key>::ARE_EXACT;
                return self.rank_by_ordinals(node, probe, are_exact, |key| ordinals.of(key));
            }
            if let Some(probe) = order.probe_ordinal(probe) {
                return self.rank_by_ordinals(node, probe, false, |key| order.key_ordinal(key));
            }
            // A key this small is nearly always an integer in a wrapper, and so is cheap to
            // compare. Counting makes a few more comparisons than bisection, but no branches.
            if const { size_of::<S::Key>() <= 8 } && order.is_natural() {
                let compare = |key: &S::Key| order.compare(key, probe);
                return if self.inclusive {
                    count_keys(node, |key| compare(key).is_le())
                } else {
                    count_keys(node, |key| compare(key).is_lt())
                };
            }
        }
        keys.partition_point(|key| self.is_above(key))
    }

    /// The rank among inline keys, found from their *ordinals*: the integers by which they are
    /// ordered first. `probe` is the probe's ordinal. `are_exact` says that equal ordinals mean
    /// equal keys. If it is false, the comparator decides among the keys that tie with the probe.
    #[inline(always)]
    fn rank_by_ordinals<S: Schema>(
        &self,
        node: Node<'_, S>,
        probe: u128,
        are_exact: bool,
        ordinal: impl Fn(&S::Key) -> u128,
    ) -> usize
    where
        C: Comparator<S::Key, Q>,
    {
        if are_exact && self.inclusive {
            return count_keys(node, |key| ordinal(key) <= probe);
        }
        let below = count_keys(node, |key| ordinal(key) < probe);
        let rest = &node.inline_keys()[below..];
        let ties =
            |index: usize| !are_exact && rest.get(index).is_some_and(|it| ordinal(it) == probe);
        if ties(1) {
            below + rest.partition_point(|key| self.is_above(key))
        } else {
            below + usize::from(ties(0) && self.is_above(&rest[0]))
        }
    }

    /// Binary search among the keys at `indices`. The caller knows that earlier keys are below
    /// the cut, and later ones above. Returns the rank, and whether a key that it compared equals
    /// the probe.
    ///
    /// With `PREFETCH`, each step starts loading both keys that the next step may compare. That
    /// pays in a whole node of boxed keys, but not among the few that a digest leaves tied.
    #[inline(always)]
    fn rank_among<S: Schema, const PREFETCH: bool>(
        &self,
        node: Node<'_, S>,
        indices: Range<usize>,
    ) -> (usize, bool)
    where
        C: Comparator<S::Key, Q>,
    {
        let (Range { start: mut low, end: mut high }, mut is_found) = (indices, false);
        // This branches on purpose: the processor can then speculate, and start loading the next
        // boxed key while it waits for this one.
        while low < high {
            let middle = low.midpoint(high);
            if PREFETCH && high - low > 2 {
                // Speculation may guess wrong, so ask for the boxes of both next candidates.
                for next in [low.midpoint(middle), (middle + 1).midpoint(high)] {
                    llx_sync::prefetch(std::ptr::from_ref(node.key(next)).cast());
                }
            }
            let order = self.compare(node.key(middle));
            is_found |= order.is_eq();
            if self.is_below_cut(order) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        (low, is_found)
    }

    /// The rank, and whether one of the node's keys equals the probe. It searches the node's
    /// digest first, and compares only the keys that the digest cannot tell from the probe.
    #[inline(always)]
    fn rank_by_bytes<S: Schema>(&self, probe: &ByteProbe<'_>, node: Node<'_, S>) -> (usize, bool)
    where
        C: Comparator<S::Key, Q>,
    {
        // SAFETY: a node in a pinned tree is complete, and its keys are readable.
        let Ties { indices, are_equal } = unsafe { probe.ties(node.raw, || node.view.tree.hint()) };
        if are_equal {
            (if self.inclusive { indices.end } else { indices.start }, !indices.is_empty())
        } else {
            self.rank_among::<S, false>(node, indices)
        }
    }

    /// Whether key `index` of `node` equals the cut's probe.
    ///
    /// # Panics
    ///
    /// If the node has no such key.
    #[inline]
    pub fn is_at<S: Schema>(&self, node: Node<'_, S>, index: usize) -> bool
    where
        C: Comparator<S::Key, Q>,
    {
        let key = node.key(index);
        self.probe.is_some_and(|probe| self.comparator.compare(key, probe).is_eq())
    }

    #[inline]
    fn byte_probe<S: Schema>(&self) -> Option<ByteProbe<'q>>
    where
        C: Comparator<S::Key, Q>,
    {
        let order = self.comparator;
        // DEBRA+'s read phases search in the natural order. With a hint they would call the
        // tree's, which is user code (bounded rule 1).
        let hint = hint_of(order).filter(|_| !(ReclaimerOf::<S>::RESERVES && order.is_natural()));
        ByteProbe::new::<NodeFormat<S>, Q>(self.probe?, order.is_natural(), hint)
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
        let (leaf, rank, _) = self.search(start, visit);
        (leaf, rank)
    }

    /// As [`descend`](Self::descend). It also tells whether the leaf has the
    /// probe, if the search has found that out.
    #[inline(always)]
    fn search<'g, S: Schema>(
        &self,
        mut start: Node<'g, S>,
        mut visit: impl FnMut(Node<'g, S>, usize),
    ) -> (Node<'g, S>, usize, Option<bool>)
    where
        C: Comparator<S::Key, Q>,
    {
        // If views age, the anchor's child must be read in a special way (aging rule 3). Do that
        // here, so that `walk` need not test for the anchor at each level.
        if Tree::<S>::AGES_VIEWS && start.is_anchor() {
            visit(start, 0);
            start = start.child(0);
        }
        if const { may_have_integer_keys::<NodeFormat<S>>() }
            && self.comparator.is_natural()
            && let Some(probe) = self.probe
            && let Some(limit) = IntegerProbe::<NodeFormat<S>>::new(probe, self.inclusive)
        {
            let View { tree, kind, origin } = start.view;
            let descent = IntegerDescent { tree, kind, visit: PhantomData };
            let (raw, rank) = limit.descend(descent, (start.raw, origin), visit);
            return (Node { raw, ..start }, rank, None);
        }
        if const { may_have_digest::<NodeFormat<S>>() }
            && let Some(probe) = self.byte_probe::<S>()
        {
            let mut is_found = false;
            let (leaf, rank) = walk(
                start,
                #[inline(always)]
                |node| {
                    let rank;
                    (rank, is_found) = self.rank_by_bytes(&probe, node);
                    rank
                },
                visit,
            );
            return (leaf, rank, Some(is_found));
        }
        let (leaf, rank) = walk(start, |node| self.rank(node), visit);
        (leaf, rank, None)
    }

    /// Searches down from `start` for `probe` itself. Returns its leaf and, as `binary_search`
    /// does, `Ok` with its index or `Err` with the index that it would get. `visit` is as for
    /// [`descend`](Self::descend).
    #[inline(always)]
    pub fn locate<'g, S: Schema>(
        probe: &'q Q,
        comparator: &'q C,
        start: Node<'g, S>,
        visit: impl FnMut(Node<'g, S>, usize),
    ) -> (Node<'g, S>, Result<usize, usize>)
    where
        C: Comparator<S::Key, Q>,
    {
        let cut = Self::after(probe, comparator);
        let (leaf, rank, is_found) = cut.search(start, visit);
        let is_probe = |&index: &usize| is_found.unwrap_or_else(|| cut.is_at(leaf, index));
        (leaf, rank.checked_sub(1).filter(is_probe).ok_or(rank))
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
        self.find_leaf_visiting(start, |_, _| ())
    }

    /// As [`find_leaf`](Self::find_leaf). `visit` is as for [`descend`](Self::descend).
    #[doc(hidden)]
    #[inline(always)]
    pub fn find_leaf_visiting<'g, S: Schema>(
        &self,
        start: Edge<'g, S>,
        mut visit: impl FnMut(Node<'g, S>, usize),
    ) -> (Option<Edge<'g, S>>, Edge<'g, S>, usize)
    where
        C: Comparator<S::Key, Q>,
    {
        let mut trail = Trail::new(start);
        let trailing = &mut trail;
        let (leaf, rank) = self.descend(start.child(), move |node, index| {
            visit(node, index);
            trailing.push(node, index);
        });
        let (above, edge) = trail.edges(leaf);
        (above, edge, rank)
    }

    /// As [`locate`](Self::locate), but it gives the same two edges as
    /// [`find_leaf`](Self::find_leaf).
    #[inline(always)]
    pub fn locate_leaf<'g, S: Schema>(
        probe: &'q Q,
        comparator: &'q C,
        start: Edge<'g, S>,
    ) -> (Option<Edge<'g, S>>, Edge<'g, S>, Result<usize, usize>)
    where
        C: Comparator<S::Key, Q>,
    {
        let (mut trail, mut node) = (Trail::new(start), start.child());
        // Keys are often inserted in ascending order. For as long as the probe is above all of a
        // node's keys, one comparison stands in for the search of that node. Any other probe
        // usually fails that comparison at the root.
        while S::MAX_DEGREE > 2
            && let Some(last) = node.key_count().checked_sub(1)
            && comparator.compare(node.key(last), probe).is_lt()
        {
            if node.is_leaf() {
                let (above, edge) = trail.edges(node);
                return (above, edge, Err(last + 1));
            }
            trail.push(node, last + 1);
            // SAFETY: the node has a key, so it is not the anchor.
            node = unsafe { node.child_below_anchor(last + 1) };
        }
        let visit = |node, index| trail.push(node, index);
        let (leaf, position) = Self::locate(probe, comparator, node, visit);
        let (above, edge) = trail.edges(leaf);
        (above, edge, position)
    }
}

/// The last two internal nodes that a search passed, and the child that it took in each.
struct Trail<S: Schema> {
    above: Option<(RawNode<S>, usize)>,
    last: (RawNode<S>, usize),
}

impl<S: Schema> Trail<S> {
    #[inline]
    fn new(start: Edge<'_, S>) -> Self {
        Self { above: None, last: (start.parent.raw, start.index) }
    }

    #[inline]
    fn push(&mut self, node: Node<'_, S>, index: usize) {
        self.above = Some(std::mem::replace(&mut self.last, (node.raw, index)));
    }

    /// The edge to `leaf`'s parent, if the search passed one, and the edge to `leaf`.
    #[inline]
    fn edges(self, leaf: Node<'_, S>) -> (Option<Edge<'_, S>>, Edge<'_, S>) {
        let edge = |(raw, index), child| Edge { parent: Node { raw, ..leaf }, index, child };
        (self.above.map(|above| edge(above, self.last.0)), edge(self.last, leaf.raw))
    }
}

/// Adapts [`walk`] to `llx-node`'s search among integer keys, which supplies the ranking
/// function. `V` is the type of the `visit` closure.
struct IntegerDescent<'g, S: Schema, V> {
    tree: &'g Tree<S>,
    kind: PackedKind,
    visit: PhantomData<V>,
}

// SAFETY: it ranks only nodes that its view reaches, which are complete, pinned and not edited.
unsafe impl<'g, S: Schema, V: FnMut(Node<'g, S>, usize)> Descent<NodeFormat<S>>
    for IntegerDescent<'g, S, V>
{
    type Start = (RawNode<S>, Origin);
    type Rest = V;
    type End = (RawNode<S>, usize);

    #[inline(always)]
    fn run(
        self,
        (raw, origin): Self::Start,
        visit: V,
        rank: impl Fn(RawNode<S>) -> usize,
    ) -> Self::End {
        let view = View { tree: self.tree, kind: self.kind, origin };
        let (leaf, rank) = walk(Node { raw, view }, |node| rank(node.raw), visit);
        (leaf.raw, rank)
    }
}

/// Counts the inline keys of `node` for which `is_below` is true, without branching on any key.
#[inline(always)]
fn count_keys<S: Schema>(node: Node<'_, S>, is_below: impl Fn(&S::Key) -> bool) -> usize {
    let keys = node.inline_keys();
    let (is_below, max) = (|index: usize| is_below(&keys[index]), NodeFormat::<S>::max_keys);
    // Two calls, so that each unrolls for its own width.
    if node.is_leaf() {
        count_below(keys.len(), max(true), is_below)
    } else {
        count_below(keys.len(), max(false), is_below)
    }
}

/// The search loop, for any way of ranking. It is inlined so that it is compiled with the
/// instructions that `rank` uses. If views age, `node` is not the anchor.
#[inline(always)]
fn walk<'g, S: Schema>(
    mut node: Node<'g, S>,
    mut rank: impl FnMut(Node<'g, S>) -> usize,
    mut visit: impl FnMut(Node<'g, S>, usize),
) -> (Node<'g, S>, usize) {
    if S::MAX_DEGREE == 2 {
        // Any node with one child is left to the loop below, so that this one tests nothing else.
        while !node.is_leaf() && node.key_count() == 1 {
            // Prefetch both children, so that the load need not wait for the comparison.
            node.prefetch_child(0);
            node.prefetch_child(1);
            let index = rank(node);
            visit(node, index);
            // SAFETY: if views age, `Cut::search` has passed the anchor, and no child is one.
            node = unsafe { node.child_below_anchor(index) };
        }
    }
    loop {
        node.raw.prefetch_rest();
        let index = rank(node);
        if node.is_leaf() {
            return (node, index);
        }
        // This lets the compiler drop the bounds checks in `prefetch_child` and `child`.
        assert!(index <= node.key_count());
        visit(node, index);
        node.prefetch_child(index);
        // SAFETY: if views age, `Cut::search` has passed the anchor, and no child is one.
        node = unsafe { node.child_below_anchor(index) };
    }
}

llx_sync::always_copy!([Q: ?Sized, C] Cut<'_, Q, C>);

impl<Q: fmt::Debug + ?Sized, C> fmt::Debug for Cut<'_, Q, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cut")
            .field("probe", &self.probe)
            .field("inclusive", &self.inclusive)
            .finish_non_exhaustive()
    }
}
