//! The operations, each of which tries the paths in turn.

use std::fmt;
use std::ops::Bound;

use htm_x86::{Abort, Htm, Paths, Route, Rtm};
use smallvec::SmallVec;

use super::edit::{Change, Edited, Editor};
use super::leaf::Leaf;
use super::range;
use super::rebalancing::Rebalancing;
use super::schema::HtmSchema;
use super::search::{ChildSlot, Start};
use super::spares::Spares;
use crate::read::{Mode, View};
use crate::store::{RawNode, Tree};

/// How many entries a range query has room for without allocating.
const SHORT_RANGE: usize = 128;

/// A search tree whose operations try transactions before they call their
/// `fallback`, which must do the same operation through the view that it is given.
///
/// A key equal to a separator is to its right. A full leaf becomes two, with its
/// data, under a new node. In a binary tree a leaf has one entry, and its sibling
/// takes its parent's place when it goes.
#[doc(hidden)]
pub struct HtmTree<S: HtmSchema, H: Htm = Rtm> {
    /// Never lent out while the tree is shared (HTM rule 2).
    tree: Tree<S>,
    paths: Paths<H>,
    /// The balancing data for the new parent of the two halves, if a full leaf splits.
    fork: S::Meta,
}

impl<S: HtmSchema, H: Htm> HtmTree<S, H> {
    /// An empty tree, as from [`Tree::new`].
    pub fn new(empty: S::Meta, fork: S::Meta, paths: Paths<H>) -> Self {
        const { assert!(RawNode::<S>::LEAF_CAPACITY > 0) };
        Self { tree: Tree::new(empty), paths, fork }
    }

    /// The paths that its operations take.
    pub fn paths(&self) -> &Paths<H> {
        &self.paths
    }

    /// As [`Tree::len`].
    #[allow(clippy::len_without_is_empty, reason = "`is_empty` takes a fallback")]
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// As [`Tree::flush`].
    pub fn flush(&self) {
        self.tree.flush();
    }

    /// The tree, in which no transaction can run while it is borrowed.
    pub fn at_rest(&mut self) -> &Tree<S> {
        &self.tree
    }

    /// The value of `key`.
    pub fn get(
        &self,
        key: S::Key,
        fallback: impl Fn(View<'_, S>) -> Option<S::Value>,
    ) -> Option<S::Value> {
        let guard = self.tree.pin();
        let view = guard.view();
        self.paths.run(|route| match route {
            Route::Fast(turn) | Route::Middle(turn) => {
                let start = self.start(view, key);
                turn.transact(|tx| {
                    let spot = start.finish(tx, view, key)?;
                    // SAFETY: the search reached it under the pin, in this transaction.
                    let leaf = unsafe { Leaf::new(tx, spot.leaf) };
                    Ok(leaf.keys().binary_search(&key).ok().map(|index| leaf.values()[index]))
                })
            }
            Route::Fallback | Route::Locked(_) => Ok(fallback(view)),
        })
    }

    /// Gives `key` this value, or removes it if there is none.
    pub fn update(
        &self,
        key: S::Key,
        value: Option<S::Value>,
        fallback: impl Fn(View<'_, S>) -> Option<S::Value>,
    ) -> Edited<S::Value> {
        let guard = self.tree.pin();
        let (view, change) = (guard.view(), Change { key, value, fork: self.fork });
        let mut spares = None;
        self.paths.run(|route| {
            let (turn, is_fast) = match route {
                Route::Fast(turn) => (turn, true),
                Route::Middle(turn) => (turn, false),
                Route::Fallback | Route::Locked(_) => return Ok(Edited::plainly(fallback(view))),
            };
            let start = self.start(view, key);
            // The middle path always copies, and a binary tree's insertion usually splits. Other
            // edits seldom need a new node, and `apply` returns `None` if one does.
            let mut needs_spares = !is_fast || (S::MAX_DEGREE == 2 && value.is_some());
            let edit = loop {
                if needs_spares && spares.is_none() {
                    spares = Some(Spares::new(&self.tree));
                }
                let edit = turn.transact(|tx| {
                    let spot = start.finish(tx, view, key)?;
                    // SAFETY: the spot is from this transaction, which is on the path
                    // that `is_fast` says, and the spares are this tree's and unspent.
                    unsafe { Editor::new(tx, view, is_fast, spares.as_ref()).apply(spot, change) }
                })?;
                match edit {
                    Some(edit) => break edit,
                    None => needs_spares = true,
                }
            };
            if let Some(spares) = spares.take() {
                spares.spend(edit.spent);
            }
            // An edit in place, the commonest, need not touch the thread's garbage.
            if edit.unlinked == [None; 3] {
                self.tree.count(edit.added);
                return Ok(edit.outcome);
            }
            let (unlinked, mut local) =
                (edit.unlinked.into_iter().flatten(), self.tree.domain.garbage().local());
            // SAFETY: the transaction has committed, and it unlinked them. Words have no boxes.
            unsafe { self.tree.retire_and_count(&mut local, unlinked, None, edit.added) };
            Ok(edit.outcome)
        })
    }

    /// The entries within `bounds`, as of one instant.
    pub fn range(
        &self,
        bounds: (Bound<S::Key>, Bound<S::Key>),
        fallback: impl Fn(View<'_, S>) -> Vec<(S::Key, S::Value)>,
    ) -> Vec<(S::Key, S::Value)> {
        let guard = self.tree.pin();
        let view = guard.view();
        let root = ChildSlot::root(view);
        let mut room = SmallVec::from_buf([<(S::Key, S::Value)>::default(); SHORT_RANGE]);
        self.paths.run(|route| match route {
            Route::Fast(turn) | Route::Middle(turn) => {
                // A transaction that is short of room tells how much it needs.
                for _ in 0..2 {
                    let len = turn.transact(|tx| {
                        range::copy(tx, view, root, bounds, &mut room, usize::MAX)
                    })?;
                    if len <= room.len() {
                        room.truncate(len);
                        return Ok(std::mem::take(&mut room).into_vec());
                    }
                    room.resize(len + len / 8, Default::default());
                }
                Err(Abort::Retry.into())
            }
            Route::Fallback | Route::Locked(_) => Ok(fallback(view)),
        })
    }

    /// Whether there was no entry at one instant.
    pub fn is_empty(&self, fallback: impl Fn(View<'_, S>) -> bool) -> bool {
        let guard = self.tree.pin();
        let (view, all) = (guard.view(), (Bound::Unbounded, Bound::Unbounded));
        let root = ChildSlot::root(view);
        self.paths.run(|route| match route {
            Route::Fast(turn) | Route::Middle(turn) => {
                turn.transact(|tx| Ok(range::copy(tx, view, root, all, &mut [], 1)? == 0))
            }
            Route::Fallback | Route::Locked(_) => Ok(fallback(view)),
        })
    }

    /// Lends `steps` a view whose updates each commit in a transaction if they can,
    /// and which cannot be frozen.
    ///
    /// # Panics
    ///
    /// If the tree is binary.
    pub fn rebalance(&self, steps: impl FnOnce(View<'_, S>)) {
        assert!(RawNode::<S>::HAS_SEAL, "a binary tree cannot be rebalanced in transactions");
        let _guard = self.tree.pin();
        let mode: &dyn Mode<S> = &Rebalancing { tree: &self.tree, paths: &self.paths };
        // SAFETY: the mode was made for this tree, which is pinned.
        steps(unsafe { View::in_mode(&self.tree, &mode) });
    }

    fn start(&self, view: View<'_, S>, key: S::Key) -> Start<S> {
        Start::new(view, key, self.paths.policy().searches_outside())
    }
}

impl<S: HtmSchema, H: Htm> fmt::Debug for HtmTree<S, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HtmTree").field(&self.tree).field(&self.paths).finish()
    }
}
