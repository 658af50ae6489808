//! Moving from entry to entry, in either direction.
//!
//! A walk keeps the path to its leaf, so a move usually compares no keys. Unlike a
//! scan it can turn round, and its owner can write between moves, so it must not go
//! on reading nodes that have been replaced. Each move checks the nodes that it
//! uses. If one has left the tree, the move searches for its key's neighbour from
//! the root, once, and then trusts that path as a scan would.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Unbounded};

use tree_template::Direction::{self, Forward};
use tree_template::{Comparator, Cursor, Cut, ReaderKind, Schema, View};

use super::read::nearest;
use super::spot::Spot;
use crate::cycle::CycleCheck;

/// A position in a tree: on an entry, or on none.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Walk<'g, S: Schema, C> {
    view: View<'g, S>,
    comparator: &'g C,
    /// The path to the current entry's leaf, unless an update came in between.
    cursor: Cursor<'g, S>,
    current: Option<Spot<'g, S>>,
    /// The direction of the latest run of moves, and the keys that it searched from.
    run: (Direction, CycleCheck<&'g S::Key>),
}

/// Names [`Walk`] for any lifetime, so that one can be stored beside its view.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Walking<S, C>(PhantomData<(S, C)>);

impl<'g, S: Schema, C> ReaderKind<'g> for Walking<S, C> {
    type Reader = Walk<'g, S, C>;
}

impl<'g, S: Schema, C: Comparator<S::Key>> Walk<'g, S, C> {
    /// A walk that is on no entry.
    pub(crate) fn new(view: View<'g, S>, comparator: &'g C) -> Self {
        let run = (Forward, CycleCheck::new());
        Self { view, comparator, cursor: Cursor::new(view), current: None, run }
    }

    #[inline]
    pub(crate) fn entry(&self) -> Option<(&'g S::Key, &'g S::Value)> {
        self.current.map(Spot::entry)
    }

    /// Goes to the first entry of a scan that starts at `bound`. It is linearizable.
    pub(crate) fn seek<Q: ?Sized>(
        &mut self,
        direction: Direction,
        bound: Bound<&Q>,
    ) -> Option<(&'g S::Key, &'g S::Value)>
    where
        C: Comparator<S::Key, Q>,
    {
        let cut = self.cut(direction, bound);
        // So that a panic in a comparison leaves the walk on no entry.
        self.current = None;
        self.run = (direction, CycleCheck::new());
        let (leaf, rank) = self.cursor.seek(&cut, |_| ());
        self.current = Spot::beside(leaf, rank, direction).or_else(|| {
            let unvalidated = Spot::in_next_leaves(&mut self.cursor, direction, &cut, |_| ());
            // If the two answers differ, the next move finds its path out of date.
            if self.view.is_frozen() { unvalidated } else { nearest(self.view, direction, &cut) }
        });
        self.entry()
    }

    /// Goes to the neighbouring entry, or from no entry to the outermost one.
    #[inline]
    pub(crate) fn step(&mut self, direction: Direction) -> Option<(&'g S::Key, &'g S::Value)> {
        let Some(from) = self.current.take() else {
            return self.seek::<S::Key>(direction, Unbounded);
        };
        if self.run.0 != direction {
            self.run = (direction, CycleCheck::new());
        }
        self.current = if self.cursor.is_current(from.leaf) {
            from.neighbour(direction).or_else(|| self.leave_leaf(direction, from.entry().0))
        } else {
            self.search_past(direction, from.entry().0)
        };
        self.entry()
    }

    /// The neighbour of `key`, which is outermost in the cursor's leaf.
    #[inline(never)]
    fn leave_leaf(&mut self, direction: Direction, key: &'g S::Key) -> Option<Spot<'g, S>> {
        let cut = self.cut(direction, Excluded(key));
        while self.cursor.is_current_towards(direction) {
            let leaf = self.cursor.step(direction, |_| ())?;
            if let Some(found) = Spot::beyond(leaf, direction, &cut) {
                self.cursor.prefetch(direction);
                return Some(found);
            }
        }
        self.search_past(direction, key)
    }

    /// The neighbour of `key`, by a search from the root.
    #[inline(never)]
    fn search_past(&mut self, direction: Direction, key: &'g S::Key) -> Option<Spot<'g, S>> {
        if !self.run.1.allows(key, self.comparator) {
            return None;
        }
        self.run.1.leave(key);
        let cut = self.cut(direction, Excluded(key));
        let (leaf, rank) = self.cursor.seek(&cut, |_| ());
        Spot::beside(leaf, rank, direction)
            .or_else(|| Spot::in_next_leaves(&mut self.cursor, direction, &cut, |_| ()))
    }

    /// Where a scan in `direction` that starts at `bound` begins.
    #[inline]
    fn cut<'q, Q: ?Sized>(&self, direction: Direction, bound: Bound<&'q Q>) -> Cut<'q, Q, C>
    where
        'g: 'q,
    {
        let cut = if direction == Forward { Cut::start } else { Cut::end };
        cut(bound, self.comparator)
    }
}
