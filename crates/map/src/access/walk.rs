//! The state behind the public cursors: moving from entry to entry, in either direction.
//!
//! A walk keeps the path to its leaf, so a move usually compares no keys. Unlike a scan, it
//! can reverse, and its owner can write between moves and expects to see those writes. So
//! each move checks that the nodes it uses are still in the tree. If one is not, the move
//! searches from the root for the current key's neighbour. It does so only once, and uses
//! the new path unchecked, as a scan would, so that writers cannot starve it.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Unbounded};

use tree_template::Direction::{self, Forward};
use tree_template::{Comparator, Cursor, Cut, ReaderKind, Schema, View};

use super::entry_ref::EntryRef;
use super::read::nearest;
use crate::cycle::CycleCheck;

/// A position in a tree: on an entry, or on none.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Walk<'g, S: Schema, C> {
    view: View<'g, S>,
    comparator: &'g C,
    /// The path to the current entry's leaf, unless an update came in between.
    cursor: Cursor<'g, S>,
    current: Option<EntryRef<'g, S>>,
    /// The direction of the latest move.
    direction: Direction,
    /// Ends a run of moves in that direction if an inconsistent order sends it in a circle.
    cycle: CycleCheck<&'g S::Key>,
}

/// Names [`Walk`] for any lifetime, so that one can be stored beside its view.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct WalkKind<S, C>(PhantomData<(S, C)>);

impl<'g, S: Schema, C> ReaderKind<'g> for WalkKind<S, C> {
    type Reader = Walk<'g, S, C>;
}

impl<'g, S: Schema, C: Comparator<S::Key>> Walk<'g, S, C> {
    /// A walk that is on no entry.
    pub(crate) fn new(view: View<'g, S>, comparator: &'g C) -> Self {
        let (direction, cycle) = (Forward, CycleCheck::new());
        Self { view, comparator, cursor: Cursor::new(view), current: None, direction, cycle }
    }

    #[inline]
    pub(crate) fn entry(&self) -> Option<(&'g S::Key, &'g S::Value)> {
        self.current.map(EntryRef::entry)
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
        // Cleared first, so that a panic in a comparison leaves the walk on no entry.
        self.current = None;
        (self.direction, self.cycle) = (direction, CycleCheck::new());
        let (leaf, rank) = self.cursor.seek(&cut, |_| ());
        self.current = EntryRef::beside(leaf, rank, direction).or_else(|| {
            let unvalidated = EntryRef::in_next_leaves(&mut self.cursor, direction, &cut, |_| ());
            // Stepping has moved the path to the right leaf, but on a live tree only `nearest`
            // is linearizable. If it finds another leaf, the next move notices and searches.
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
        if self.direction != direction {
            (self.direction, self.cycle) = (direction, CycleCheck::new());
        }
        self.current = if self.cursor.is_current(from.leaf) {
            from.neighbour(direction).or_else(|| self.leave_leaf(direction, from.entry().0))
        } else {
            self.search_past(direction, from.entry().0)
        };
        self.entry()
    }

    /// Steps to the next leaf for the neighbour of `key`, the current leaf's last in `direction`.
    #[inline(never)]
    fn leave_leaf(&mut self, direction: Direction, key: &'g S::Key) -> Option<EntryRef<'g, S>> {
        let cut = self.cut(direction, Excluded(key));
        while self.cursor.is_current_towards(direction) {
            let leaf = self.cursor.step(direction, |_| ())?;
            if let Some(found) = EntryRef::beyond(leaf, direction, &cut) {
                self.cursor.prefetch(direction);
                return Some(found);
            }
        }
        self.search_past(direction, key)
    }

    /// The neighbour of `key`, by a search from the root.
    #[inline(never)]
    fn search_past(&mut self, direction: Direction, key: &'g S::Key) -> Option<EntryRef<'g, S>> {
        if !self.cycle.allows(key, self.comparator) {
            return None;
        }
        self.cycle.leave(key);
        let cut = self.cut(direction, Excluded(key));
        let (leaf, rank) = self.cursor.seek(&cut, |_| ());
        EntryRef::beside(leaf, rank, direction)
            .or_else(|| EntryRef::in_next_leaves(&mut self.cursor, direction, &cut, |_| ()))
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
