//! Reading a range a leaf at a time, from either end.
//!
//! # Scan rules
//!
//! 1. Each end of a scan *claims* the entries of one leaf, and yields them before it claims more.
//!    An end's *limit* is the bound between the keys that it has claimed or passed, and those that
//!    neither end has reached.
//! 2. An end searches from the root at most once, and then follows its own path. So it may reach a
//!    removed node, or one whose range of keys has since widened to include keys that the scan has
//!    passed. To keep the keys in strict order, each leaf is clipped to the two limits. That never
//!    drops a key that is present throughout, because a node's range can only widen over an
//!    interval that holds no key.
//! 3. A leaf holds only keys between the separators on either side of it in its parent, and a
//!    node's separators never change. So once an end has claimed from one leaf, the leaves beside
//!    it are *clear*, up to the one where the other end's limit falls: they need no clipping. That
//!    does not hold below a sibling that has become an internal node, nor once the other limit
//!    moves.
//! 4. A scan does not borrow its bounds, so each bounded end makes its first claim when the scan is
//!    created. If it can, the back end finds its first leaf by searching from the front end's path.
//!    It then has no path of its own, and searches from the root only when it needs a leaf that is
//!    not a sibling of the front's leaf.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Unbounded};

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, LeafIter, Node, ReaderKind, Schema, View};

/// Visits the leaves of a range in one direction.
pub(super) struct LeafScan<'g, S: Schema> {
    /// It holds the leaf's parent and five more ancestors before it has to allocate.
    cursor: Cursor<'g, S, 5>,
    has_started: bool,
    /// Whether the far bound, or the end of the tree, has been met.
    pub(super) is_finished: bool,
}

impl<'g, S: Schema> LeafScan<'g, S> {
    #[inline]
    pub(super) fn new(view: View<'g, S>) -> Self {
        Self { cursor: Cursor::with_depth(view), has_started: false, is_finished: false }
    }

    /// The entries of the next leaf that has any between `near`, where this direction starts,
    /// and `far`, where it stops. The result is empty only if the scan is finished.
    #[inline(always)]
    pub(super) fn next_leaf<
        N: ?Sized,
        F: ?Sized,
        C: Comparator<S::Key, N> + Comparator<S::Key, F>,
    >(
        &mut self,
        direction: Direction,
        near: &Cut<'_, N, C>,
        far: &Cut<'_, F, C>,
        mut visit: impl FnMut(Node<'g, S>),
    ) -> LeafIter<'g, S::Key, S::Value> {
        while !self.is_finished {
            let (leaf, from) = if std::mem::replace(&mut self.has_started, true) {
                let Some(leaf) = self.cursor.step(direction, &mut visit) else { break };
                (leaf, clip(leaf, near, direction == Backward))
            } else {
                self.cursor.seek(near, &mut visit)
            };
            let to = clip(leaf, far, direction == Forward);
            let (indices, end) =
                if direction == Forward { (from..to, leaf.degree()) } else { (to..from, 0) };
            self.is_finished = to != end;
            if !self.is_finished {
                self.cursor.prefetch(direction);
            }
            if !indices.is_empty() {
                return leaf.entries(indices);
            }
        }
        self.is_finished = true;
        LeafIter::default()
    }
}

/// How many of `leaf`'s keys lie before `cut`.
///
/// Usually the whole leaf is on one side of the cut, which one comparison shows.
/// `expect_below` says to try first whether all its keys are before the cut.
#[inline]
pub(super) fn clip<S: Schema, Q: ?Sized, C: Comparator<S::Key, Q>>(
    leaf: Node<'_, S>,
    cut: &Cut<'_, Q, C>,
    expect_below: bool,
) -> usize {
    let Some(last) = leaf.degree().checked_sub(1) else { return 0 };
    let all_on = |below: bool| {
        let (outermost, rank) = if below { (last, last + 1) } else { (0, 0) };
        (cut.is_above(leaf.key(outermost)) == below).then_some(rank)
    };
    // The whole leaf is on the unexpected side when one end of a scan meets the other.
    all_on(expect_below).or_else(|| all_on(!expect_below)).unwrap_or_else(|| cut.rank(leaf))
}

/// The front or the back of a [`Scan`].
struct End<'g, S: Schema> {
    leaves: LeafScan<'g, S>,
    /// Entries that this end has claimed and not yet yielded.
    claimed: LeafIter<'g, S::Key, S::Value>,
    /// The bound, on this end's side, of the keys that remain to be claimed.
    limit: Bound<&'g S::Key>,
    /// How many of the next siblings are clear (scan rule 3).
    clear: usize,
}

impl<'g, S: Schema> End<'g, S> {
    #[inline]
    fn new(view: View<'g, S>) -> Self {
        Self {
            leaves: LeafScan::new(view),
            claimed: LeafIter::default(),
            limit: Unbounded,
            clear: 0,
        }
    }

    /// Claims `entries`, and moves `limit` past them.
    #[inline]
    fn claim(&mut self, direction: Direction, entries: LeafIter<'g, S::Key, S::Value>) {
        let mut rest = entries.clone();
        if let Some((key, _)) = if direction == Forward { rest.next_back() } else { rest.next() } {
            self.limit = Excluded(key);
        }
        self.claimed = entries;
    }

    /// Claims from the next leaf that has any entries between `near` and `far`.
    #[inline(always)]
    fn claim_clipped<N: ?Sized, F: ?Sized, C: Comparator<S::Key, N> + Comparator<S::Key, F>>(
        &mut self,
        direction: Direction,
        near: &Cut<'_, N, C>,
        far: &Cut<'_, F, C>,
    ) {
        let entries = self.leaves.next_leaf(direction, near, far, |_| ());
        self.claim(direction, entries);
    }

    /// Claims the whole of the next leaf, which may be empty, if it is clear.
    #[inline(always)]
    fn claim_clear(&mut self, direction: Direction) -> bool {
        if S::MAX_CHILDREN == 2 || self.clear == 0 {
            return false;
        }
        let Some(leaf) = self.leaves.cursor.step_to_sibling(direction) else { return false };
        self.clear -= 1;
        // The previous claim has prefetched the sibling in between.
        if self.clear >= 2 {
            self.leaves.cursor.prefetch_sibling(direction, 2);
        }
        self.claim(direction, leaf.entries(0..leaf.degree()));
        true
    }

    /// Counts the clear leaves, after a clipped claim.
    #[inline]
    fn count_clear<F: ?Sized, C: Comparator<S::Key, F>>(
        &mut self,
        direction: Direction,
        far: &Cut<'_, F, C>,
    ) {
        if S::MAX_CHILDREN > 2 && !self.leaves.is_finished {
            self.clear = self.leaves.cursor.siblings_until(direction, far);
        }
    }
}

/// A double-ended iterator over a range of entries.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Scan<'g, S: Schema, C> {
    front: End<'g, S>,
    back: End<'g, S>,
    /// Whether the front's clear leaves are all that is left to claim.
    is_rest_clear: bool,
    comparator: &'g C,
}

/// Names [`Scan`] for any lifetime, so that one can be stored beside its view.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct ScanKind<S, C>(PhantomData<(S, C)>);

impl<'g, S: Schema, C> ReaderKind<'g> for ScanKind<S, C> {
    type Reader = Scan<'g, S, C>;
}

impl<'g, S: Schema, C: Comparator<S::Key>> Scan<'g, S, C> {
    /// A scan of everything.
    #[inline]
    pub(crate) fn new(view: View<'g, S>, comparator: &'g C) -> Self {
        Self { front: End::new(view), back: End::new(view), is_rest_clear: false, comparator }
    }

    /// Restricts a new scan to a range (scan rule 4).
    #[inline(always)]
    pub(crate) fn narrow<Q: ?Sized>(&mut self, start: Bound<&Q>, end: Bound<&Q>)
    where
        C: Comparator<S::Key, Q>,
    {
        let end_cut = Cut::end(end, self.comparator);
        if !matches!(start, Unbounded) {
            self.front.claim_clipped(Forward, &Cut::start(start, self.comparator), &end_cut);
            if matches!(end, Unbounded) {
                return self.front.count_clear(Forward, &end_cut);
            }
            if self.front.leaves.is_finished || self.claim_back_from_front(&end_cut) {
                return;
            }
        }
        if !matches!(end, Unbounded) {
            self.claim_back_from_root(end_cut);
        }
    }

    /// Makes the back's first claim by a search from the front's path. Returns false if that finds
    /// no entry from which to set the back's limit, so that the back must search from the root.
    #[inline]
    fn claim_back_from_front<Q: ?Sized>(&mut self, end: &Cut<'_, Q, C>) -> bool
    where
        C: Comparator<S::Key, Q>,
    {
        let (leaf, rank, sibling) = self.front.leaves.cursor.look_ahead(end);
        match sibling {
            // The range ends in the front's own leaf, after its last key.
            Some(0) => self.front.leaves.is_finished = true,
            Some(distance) => self.claim_back_beside(leaf.entries(0..rank), distance),
            None => return self.claim_back_afar(leaf, rank),
        }
        true
    }

    /// Has the back claim `entries`, which are all that the range has left in the sibling that is
    /// `distance` places after the front's leaf. The siblings in between are clear.
    #[inline]
    fn claim_back_beside(&mut self, entries: LeafIter<'g, S::Key, S::Value>, distance: usize) {
        let (parent, index) = self.front.leaves.cursor.parent();
        self.back.claimed = entries;
        self.back.limit = Excluded(parent.key(index + distance - 1));
        (self.front.clear, self.is_rest_clear) = (distance - 1, true);
    }

    /// Has the back claim from the first `rank` entries of `leaf`, which is not a sibling of the
    /// front's. Returns whether there were any to claim.
    #[inline(never)]
    fn claim_back_afar(&mut self, leaf: Node<'g, S>, rank: usize) -> bool {
        let from = clip(leaf, &Cut::start(self.front.limit, self.comparator), false);
        if from < rank {
            self.back.claim(Backward, leaf.entries(from..rank));
            self.front.leaves.is_finished = from > 0;
            self.front.count_clear(Forward, &Cut::end(self.back.limit, self.comparator));
        }
        from < rank
    }

    #[inline(never)]
    fn claim_back_from_root<Q: ?Sized>(&mut self, end: Cut<'_, Q, C>)
    where
        C: Comparator<S::Key, Q>,
    {
        let start = Cut::start(self.front.limit, self.comparator);
        self.back.claim_clipped(Backward, &end, &start);
    }

    #[inline]
    fn ends_have_met(&self) -> bool {
        self.front.leaves.is_finished
            || self.back.leaves.is_finished
            || self.is_rest_clear && self.front.clear == 0
    }

    /// The end that moves in `direction`, and the other.
    #[inline]
    fn ends(&mut self, direction: Direction) -> (&mut End<'g, S>, &mut End<'g, S>) {
        match direction {
            Forward => (&mut self.front, &mut self.back),
            Backward => (&mut self.back, &mut self.front),
        }
    }

    /// Finds more entries for an end that has run out: from the next leaf, or once the ends
    /// have met, from those that the other end has claimed. It may find none and yet return true.
    /// It returns false at the end of the scan.
    #[inline(always)]
    fn refill(&mut self, direction: Direction) -> bool {
        if self.ends(direction).0.claim_clear(direction) {
            return true;
        }
        if self.ends_have_met() {
            let (this, other) = self.ends(direction);
            this.claimed = std::mem::take(&mut other.claimed);
            return this.claimed.len() > 0;
        }
        match direction {
            Forward => self.claim_front(),
            Backward => self.claim_back(),
        }
        true
    }

    /// Claims from the next leaf, clipped to both limits. That moves this end's limit, so the other
    /// end's leaves are no longer known to be clear (scan rule 3).
    #[inline(always)]
    fn claim(&mut self, direction: Direction) {
        (self.front.clear, self.back.clear, self.is_rest_clear) = (0, 0, false);
        let start = Cut::start(self.front.limit, self.comparator);
        let end = Cut::end(self.back.limit, self.comparator);
        let (near, far) = if direction == Forward { (start, end) } else { (end, start) };
        let (this, _) = self.ends(direction);
        this.claim_clipped(direction, &near, &far);
        this.count_clear(direction, &far);
    }

    #[inline(never)]
    fn claim_front(&mut self) {
        self.claim(Forward);
    }

    #[inline(never)]
    fn claim_back(&mut self) {
        // The back needs no path of its own while the front's clear leaves reach up to it.
        if self.is_rest_clear
            && let (parent, index) = self.front.leaves.cursor.parent()
            && let leaf = parent.child(index + self.front.clear)
            && leaf.is_leaf()
        {
            return self.claim_back_beside(leaf.entries(0..leaf.degree()), self.front.clear);
        }
        self.claim(Backward);
    }

    /// Out of line, so that `next` is small enough to be inlined into its caller's loop.
    #[inline(never)]
    fn refill_front(&mut self) -> bool {
        self.refill(Forward)
    }

    #[inline(never)]
    fn refill_back(&mut self) -> bool {
        self.refill(Backward)
    }

    /// Folds over what is left, a leaf at a time, from the end that moves in `direction`.
    #[inline(always)]
    pub(crate) fn fold_leaves<B>(
        &mut self,
        direction: Direction,
        mut result: B,
        mut f: impl FnMut(B, LeafIter<'g, S::Key, S::Value>) -> B,
    ) -> B {
        loop {
            result = f(result, std::mem::take(&mut self.ends(direction).0.claimed));
            if !self.refill(direction) {
                return result;
            }
        }
    }
}

impl<'g, S: Schema, C: Comparator<S::Key>> Iterator for Scan<'g, S, C> {
    type Item = (&'g S::Key, &'g S::Value);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let entry @ Some(_) = self.front.claimed.next() {
                return entry;
            }
            if !self.refill_front() {
                return None;
            }
        }
    }

    /// It passes whole leaves without visiting their entries.
    #[inline]
    fn nth(&mut self, mut n: usize) -> Option<Self::Item> {
        while n >= self.front.claimed.len() {
            n -= std::mem::take(&mut self.front.claimed).len();
            if !self.refill_front() {
                return None;
            }
        }
        self.front.claimed.nth(n)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let claimed = self.front.claimed.len() + self.back.claimed.len();
        (claimed, self.ends_have_met().then_some(claimed))
    }
}

impl<S: Schema, C: Comparator<S::Key>> DoubleEndedIterator for Scan<'_, S, C> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        loop {
            if let entry @ Some(_) = self.back.claimed.next_back() {
                return entry;
            }
            if !self.refill_back() {
                return None;
            }
        }
    }
}

impl<S: Schema> Clone for End<'_, S> {
    fn clone(&self) -> Self {
        let leaves = LeafScan { cursor: self.leaves.cursor.clone(), ..self.leaves };
        Self { leaves, claimed: self.claimed.clone(), ..*self }
    }
}

impl<S: Schema, C> Clone for Scan<'_, S, C> {
    fn clone(&self) -> Self {
        Self { front: self.front.clone(), back: self.back.clone(), ..*self }
    }
}
