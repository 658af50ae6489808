//! Trees of integers, whose operations run in hardware transactions.
//!
//! The fast path edits leaves in place. The middle path makes the same edit to a
//! copy, and installs that by a transactional SCX. The fallback is whatever the
//! caller does with an ordinary view.
//!
//! # Protocol
//!
//! These rules replace the promise that a leaf never changes (`raw`, rule 1).
//!
//! 1. Only a fast transaction edits a shared leaf, and only one that is in the tree
//!    and is not sealed. It changes the entries and their count, and nothing else.
//! 2. So those are read only in a transaction, on the fallback path, from a sealed
//!    leaf, or by the thread that has unlinked it. An ordinary view exists only on
//!    the fallback path or at rest, and so does a snapshot.
//! 3. Every change to a child pointer is an SCX, on every path. So an internal node
//!    whose record is free is in the tree. No edit narrows its range of keys, so a
//!    search that began outside a transaction can go on from it inside.
//! 4. Rebalancing allocates, so it cannot run in a transaction. It gets an
//!    *escorted* view, which seals each leaf before reading it, and whose SCXs each
//!    take the paths. A seal is never removed: the next edit copies the leaf. Its
//!    LLXs may help an SCX late, while off the fallback path. That is harmless only
//!    because no child pointer of a multiway tree gets an old value back.
//! 5. In a binary tree, the fast path moves a removed leaf's sibling up without
//!    copying it, so a child pointer may get an old value back. No ordinary SCX can
//!    be fooled, since binary trees have no escorted views and the fallback is empty.
//! 6. A transaction allocates and frees nothing. Its new nodes are spares, taken
//!    before it, and what it unlinks is retired after it. Every path is pinned.
//! 7. A transaction uses no vector search: `vzeroupper` and `cpuid` can abort it.
//! 8. The `Tree` has the reclaimer's epoch, so a transaction that reads it aborts at
//!    the next tick. The anchor is read beforehand. The fast path gives its nodes
//!    no versions, as no snapshot is live (rule 2), and so does not read the clock.

mod edit;
mod escort;
mod leaf;
mod range;
mod search;
mod spares;
#[cfg(all(test, not(loom)))]
mod tests;
mod word;

use std::fmt;
use std::ops::Bound;

use debra::Debra;
use htm_x86::{Abort, Htm, Paths, Route, Rtm};
use scx_core::Reused;
use smallvec::SmallVec;
pub use word::Word;

use self::edit::{Change, Editor};
use self::escort::Escort;
use self::leaf::Leaf;
use self::search::{Slot, Start};
use self::spares::Spares;
use crate::backend::{Bool, Parts};
use crate::raw::RawNode;
use crate::update::retire_node;
use crate::{Backend, Lending, Schema, Tree, View};

/// How many entries a range query has room for without allocating.
const SHORT_RANGE: usize = 128;

/// DEBRA, with leaves that have room to be edited in place.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Editable;

impl Parts for Editable {
    type Reclaimer = Debra;
    type Flavour = Reused;
    type HasEditableLeaves = Bool<true>;
}
impl Backend for Editable {}
impl Lending for Editable {}

/// Shorthand for the schema of an [`HtmTree`].
#[doc(hidden)]
pub trait HtmSchema: Schema<Key: Word, Value: Word, Backend = Editable> {}

impl<S: Schema<Key: Word, Value: Word, Backend = Editable>> HtmSchema for S {}

/// A search tree whose operations try transactions before they call their
/// `fallback`, which must do the same operation through the view that it is given.
///
/// A key equal to a separator is to its right. A full leaf becomes two, with its
/// data, under a new node. In a binary tree a leaf has one entry, and its sibling
/// takes its parent's place when it goes.
#[doc(hidden)]
pub struct HtmTree<S: HtmSchema, H: Htm = Rtm> {
    /// Never lent out while the tree is shared (rule 2).
    tree: Tree<S>,
    paths: Paths<H>,
    /// The data of the node above the halves of a full leaf.
    fork: S::Meta,
}

/// What an update did.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Edited<V> {
    /// The value that the key had.
    pub before: Option<V>,
    /// Whether a transaction split a leaf.
    pub has_forked: bool,
    /// The degree of the leaf that a transaction removed an entry from, if that leaf
    /// is still there and is not the root.
    pub shrunk_to: Option<usize>,
}

impl<V> Edited<V> {
    fn plainly(before: Option<V>) -> Self {
        Self { before, has_forked: false, shrunk_to: None }
    }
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
            // Other edits seldom need a node, and say so if they do.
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
            // SAFETY: the transaction has committed, and it unlinked them.
            unsafe { self.retire(edit.unlinked) };
            self.tree.count(edit.added.cast_unsigned());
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
        let root = Slot::root(view);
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
        let root = Slot::root(view);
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
        // SAFETY: the tree is pinned, and these are its paths.
        unsafe { Escort::lend(&self.tree, &self.paths, steps) };
    }

    #[inline]
    fn start(&self, view: View<'_, S>, key: S::Key) -> Start<S> {
        Start::new(view, key, self.paths.policy().searches_outside())
    }

    /// # Safety
    ///
    /// The caller has just unlinked `nodes` from this tree.
    #[inline]
    unsafe fn retire(&self, nodes: [Option<RawNode<S>>; 3]) {
        let mut local = None;
        for node in nodes.into_iter().flatten() {
            let local = local.get_or_insert_with(|| self.tree.domain.garbage().local());
            // SAFETY: by the caller's promise.
            unsafe { retire_node(local, node) };
        }
    }
}

impl<S: HtmSchema, H: Htm> fmt::Debug for HtmTree<S, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HtmTree").field(&self.tree).field(&self.paths).finish()
    }
}
