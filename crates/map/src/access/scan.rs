//! Reading a range a leaf at a time, from either end.
//!
//! A cursor never restarts, so it may reach a removed node, or one whose range
//! of keys has since widened over keys already passed. Each leaf is therefore
//! clipped to what lies strictly between the keys claimed so far. A key that is
//! present throughout is never clipped away: a node's range can only widen over
//! an interval that holds no key.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Unbounded};

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, LeafIter, Node, ReaderKind, Schema, View};

/// One end of a scan.
pub(super) struct Sweep<'g, S: Schema> {
    cursor: Cursor<'g, S>,
    has_started: bool,
    /// Whether the far bound, or the end of the tree, has been met.
    pub(super) is_finished: bool,
}

impl<'g, S: Schema> Sweep<'g, S> {
    #[inline]
    pub(super) fn new(view: View<'g, S>) -> Self {
        Self { cursor: Cursor::new(view), has_started: false, is_finished: false }
    }

    /// The entries between `near` and `far` in the next leaf that has any. It is
    /// empty only if the sweep is finished.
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

/// The rank of `cut` in `leaf`, found with one comparison if the whole leaf is
/// on the expected side of it.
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
    // The second case is that of one end meeting what the other has claimed.
    all_on(expect_below).or_else(|| all_on(!expect_below)).unwrap_or_else(|| cut.rank(leaf))
}

struct End<'g, S: Schema> {
    sweep: Sweep<'g, S>,
    /// Entries that this end has claimed and not yet yielded.
    claimed: LeafIter<'g, S::Key, S::Value>,
    /// The innermost key that it has claimed.
    limit: Bound<&'g S::Key>,
}

impl<'g, S: Schema> End<'g, S> {
    #[inline]
    fn new(view: View<'g, S>) -> Self {
        Self { sweep: Sweep::new(view), claimed: LeafIter::default(), limit: Unbounded }
    }

    #[inline]
    fn claim<N: ?Sized, F: ?Sized, C: Comparator<S::Key, N> + Comparator<S::Key, F>>(
        &mut self,
        direction: Direction,
        near: &Cut<'_, N, C>,
        far: &Cut<'_, F, C>,
    ) {
        self.claimed = self.sweep.next_leaf(direction, near, far, |_| ());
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
pub struct Scanning<S, C>(PhantomData<(S, C)>);

impl<'g, S: Schema, C> ReaderKind<'g> for Scanning<S, C> {
    type Reader = Scan<'g, S, C>;
}

impl<'g, S: Schema, C: Comparator<S::Key>> Scan<'g, S, C> {
    /// A scan of everything.
    #[inline]
    pub(crate) fn new(view: View<'g, S>, comparator: &'g C) -> Self {
        Self { front: End::new(view), back: End::new(view), comparator }
    }

    /// Narrows a new scan. Each bounded end claims its first leaf now. From then
    /// on keys of the tree bound the scan, and it needs the probes no longer.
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
        self.front.sweep.is_finished || self.back.sweep.is_finished
    }

    /// Gives an end that has yielded all it claimed some more, if any is left.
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
        let sweep = Sweep { cursor: self.sweep.cursor.clone(), ..self.sweep };
        Self { sweep, claimed: self.claimed.clone(), limit: self.limit }
    }
}

impl<S: Schema, C> Clone for Scan<'_, S, C> {
    fn clone(&self) -> Self {
        Self { front: self.front.clone(), back: self.back.clone(), comparator: self.comparator }
    }
}
