//! Reading a range a leaf at a time, from either end.
//!
//! Each end of a scan *claims* the entries of one leaf, and yields them before it claims more.
//!
//! A scan never restarts from the root, so it may reach a removed node, or one whose range
//! of keys has since widened to include keys that the scan has passed. To keep the keys in
//! strict order, each leaf is clipped to those strictly between what the two ends have claimed.
//! That never drops a key that is present throughout, because a node's range can only widen
//! over an interval that holds no key.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Unbounded};

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, LeafIter, Node, ReaderKind, Schema, View};

/// Visits the leaves of a range in one direction.
pub(super) struct LeafScan<'g, S: Schema> {
    cursor: Cursor<'g, S>,
    has_started: bool,
    /// Whether the far bound, or the end of the tree, has been met.
    pub(super) is_finished: bool,
}

impl<'g, S: Schema> LeafScan<'g, S> {
    #[inline]
    pub(super) fn new(view: View<'g, S>) -> Self {
        Self { cursor: Cursor::new(view), has_started: false, is_finished: false }
    }

    /// The entries of the next leaf that has any between `near`, where this direction starts,
    /// and `far`, where it stops. The result is empty only if the scan is finished.
    #[inline]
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
    /// The last key that this end has claimed. Neither end may claim it again, or pass it.
    limit: Bound<&'g S::Key>,
}

impl<'g, S: Schema> End<'g, S> {
    #[inline]
    fn new(view: View<'g, S>) -> Self {
        Self { leaves: LeafScan::new(view), claimed: LeafIter::default(), limit: Unbounded }
    }

    /// Claims the entries of the next leaf, and moves `limit` past them.
    #[inline]
    fn claim<N: ?Sized, F: ?Sized, C: Comparator<S::Key, N> + Comparator<S::Key, F>>(
        &mut self,
        direction: Direction,
        near: &Cut<'_, N, C>,
        far: &Cut<'_, F, C>,
    ) {
        self.claimed = self.leaves.next_leaf(direction, near, far, |_| ());
        let mut claimed = self.claimed.clone();
        if let Some((key, _)) =
            if direction == Forward { claimed.next_back() } else { claimed.next() }
        {
            self.limit = Excluded(key);
        }
    }
}

/// A double-ended iterator over a range of entries.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Scan<'g, S: Schema, C> {
    front: End<'g, S>,
    back: End<'g, S>,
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
        Self { front: End::new(view), back: End::new(view), comparator }
    }

    /// Restricts a new scan to a range. Each bounded end claims its first leaf at once. After
    /// that the claimed keys serve as the limits, so the scan need not borrow `start` or `end`.
    #[inline]
    pub(crate) fn narrow<Q: ?Sized>(&mut self, start: Bound<&Q>, end: Bound<&Q>)
    where
        C: Comparator<S::Key, Q>,
    {
        let end_cut = Cut::end(end, self.comparator);
        if !matches!(start, Unbounded) {
            self.front.claim(Forward, &Cut::start(start, self.comparator), &end_cut);
        }
        if !matches!(end, Unbounded) && !self.ends_have_met() {
            self.back.claim(Backward, &end_cut, &Cut::start(self.front.limit, self.comparator));
        }
    }

    #[inline]
    fn ends_have_met(&self) -> bool {
        self.front.leaves.is_finished || self.back.leaves.is_finished
    }

    /// Finds more entries for an end that has run out: from the next leaf, or once the ends
    /// have met, from those that the other end has claimed.
    #[inline]
    fn refill(&mut self, direction: Direction) {
        let has_met = self.ends_have_met();
        let start = Cut::start(self.front.limit, self.comparator);
        let end = Cut::end(self.back.limit, self.comparator);
        let (this, other, near, far) = match direction {
            Forward => (&mut self.front, &mut self.back, start, end),
            Backward => (&mut self.back, &mut self.front, end, start),
        };
        if !has_met {
            this.claim(direction, &near, &far);
        }
        if this.claimed.len() == 0 {
            this.claimed = std::mem::take(&mut other.claimed);
        }
    }

    #[inline(never)]
    fn refill_front(&mut self) {
        self.refill(Forward);
    }

    #[inline(never)]
    fn refill_back(&mut self) {
        self.refill(Backward);
    }

    /// Folds over what is left, a leaf at a time.
    #[inline]
    pub(crate) fn fold_leaves<B>(
        &mut self,
        mut result: B,
        mut f: impl FnMut(B, LeafIter<'g, S::Key, S::Value>) -> B,
    ) -> B {
        loop {
            result = f(result, std::mem::take(&mut self.front.claimed));
            if self.ends_have_met() && self.back.claimed.len() == 0 {
                return result;
            }
            self.refill_front();
        }
    }
}

impl<'g, S: Schema, C: Comparator<S::Key>> Iterator for Scan<'g, S, C> {
    type Item = (&'g S::Key, &'g S::Value);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.front.claimed.len() == 0 {
            self.refill_front();
        }
        self.front.claimed.next()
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
        if self.back.claimed.len() == 0 {
            self.refill_back();
        }
        self.back.claimed.next_back()
    }
}

impl<S: Schema> Clone for End<'_, S> {
    fn clone(&self) -> Self {
        let leaves = LeafScan { cursor: self.leaves.cursor.clone(), ..self.leaves };
        Self { leaves, claimed: self.claimed.clone(), limit: self.limit }
    }
}

impl<S: Schema, C> Clone for Scan<'_, S, C> {
    fn clone(&self) -> Self {
        Self { front: self.front.clone(), back: self.back.clone(), comparator: self.comparator }
    }
}
