//! Walking from leaf to leaf.

use std::fmt;

use smallvec::SmallVec;

use super::comparator::Comparator;
use super::cut::Cut;
use super::node::Node;
use super::view::View;
use crate::schema::Schema;
use crate::store::{RawNode, Tree};

/// Which way to walk.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Direction {
    /// Towards greater keys.
    Forward,
    /// Towards smaller keys.
    Backward,
}

/// A depth-first walk over the leaves. It keeps its own stack, and never starts
/// again from the root, so under updates it may pass through removed nodes.
///
/// Each method calls `visit` on each internal node that it enters, before
/// reading any of its children: the place to feed a [`Witness`](crate::Witness).
///
/// It allocates only for a path of more than `DEPTH` internal nodes.
pub struct Cursor<'g, S: Schema, const DEPTH: usize = 6> {
    view: View<'g, S>,
    /// The internal nodes above the current leaf, all reached through `view`,
    /// and the child taken in each.
    path: SmallVec<[(RawNode<S>, usize); DEPTH]>,
}

// SAFETY: it is a view and some `Node`s.
unsafe impl<S: Schema, const DEPTH: usize> Send for Cursor<'_, S, DEPTH> where Tree<S>: Sync {}
// SAFETY: it is a view and some `Node`s, which are `Sync` under the same bound.
unsafe impl<S: Schema, const DEPTH: usize> Sync for Cursor<'_, S, DEPTH> where Tree<S>: Sync {}

impl<'g, S: Schema> Cursor<'g, S> {
    /// A cursor that is on no leaf yet.
    #[inline]
    pub fn new(view: View<'g, S>) -> Self {
        Self::with_depth(view)
    }
}

impl<'g, S: Schema, const DEPTH: usize> Cursor<'g, S, DEPTH> {
    /// As [`new`](Cursor::new), for any `DEPTH`.
    #[inline]
    pub fn with_depth(view: View<'g, S>) -> Self {
        Self { view, path: SmallVec::new() }
    }

    /// Moves to the leaf that `cut` leads to. Gives it, and the cut's rank in it.
    #[inline]
    pub fn seek<Q: ?Sized, C: Comparator<S::Key, Q>>(
        &mut self,
        cut: &Cut<'_, Q, C>,
        mut visit: impl FnMut(Node<'g, S>),
    ) -> (Node<'g, S>, usize) {
        self.path.clear();
        visit(self.view.anchor());
        cut.descend(self.view.root(), |node, index| {
            visit(node);
            self.path.push((node.raw, index));
        })
    }

    /// Moves to the neighbouring leaf. After `None`, the cursor is on no leaf.
    #[inline]
    pub fn step(
        &mut self,
        direction: Direction,
        mut visit: impl FnMut(Node<'g, S>),
    ) -> Option<Node<'g, S>> {
        let mut node = loop {
            let (parent, index) = self.path.last_mut()?;
            *index = beside(*index, direction);
            if *index < parent.degree() {
                break Node { raw: *parent, view: self.view }.child(*index);
            }
            self.path.pop();
        };
        while !node.is_leaf() {
            visit(node);
            let index = if direction == Direction::Forward { 0 } else { node.degree() - 1 };
            self.path.push((node.raw, index));
            node.prefetch_child(index);
            node = node.child(index);
        }
        Some(node)
    }

    /// Whether the cursor is on `leaf`, and that is still in the view's tree. It may
    /// wrongly say no while the leaf's parent is being updated.
    #[doc(hidden)]
    #[inline]
    pub fn is_current(&self, leaf: Node<'g, S>) -> bool {
        let (raw, index) = self.path.last().copied().unwrap_or((self.view.tree.anchor, 0));
        let parent = Node { raw, view: self.view };
        // Read the child first. A removed node never returns, so a parent that is in the tree at
        // the second check was also in it when its child was read.
        self.view.is_frozen() || parent.child(index) == leaf && self.is_in_tree(raw)
    }

    /// Whether the nodes that a [`step`](Self::step) would climb to are still in the
    /// view's tree, so that it would reach the leaf's present neighbour. It may
    /// wrongly say no while one of them is being updated.
    #[doc(hidden)]
    #[inline]
    pub fn is_current_towards(&self, direction: Direction) -> bool {
        let has_next =
            |&(node, index): &(RawNode<S>, usize)| beside(index, direction) < node.degree();
        let climbed = &self.path[self.path.iter().rposition(has_next).unwrap_or(0)..];
        self.view.is_frozen() || climbed.iter().all(|&(node, _)| self.is_in_tree(node))
    }

    /// Whether `node`, the anchor or a node of the path, is certainly in the live tree.
    /// Checking that it is not finalized would not do, because an SCX unlinks a node before it
    /// finalizes it. An LLX also fails between those two steps.
    #[inline]
    fn is_in_tree(&self, node: RawNode<S>) -> bool {
        // SAFETY: such nodes are internal, and the view's pin protects them.
        self.view.primitives().llx(unsafe { node.record() }, || ()).snapshot().is_some()
    }

    /// Starts loading the current leaf's next two siblings into the cache.
    #[inline]
    pub fn prefetch(&self, direction: Direction) {
        if let Some(&(raw, index)) = self.path.last() {
            let (parent, next) = (Node { raw, view: self.view }, beside(index, direction));
            parent.prefetch_child(next);
            parent.prefetch_child(beside(next, direction));
        }
    }
}

/// The next index in `direction`. Stepping back from 0 wraps to an index that no node has.
#[inline]
fn beside(index: usize, direction: Direction) -> usize {
    if direction == Direction::Forward { index.wrapping_add(1) } else { index.wrapping_sub(1) }
}

impl<S: Schema, const DEPTH: usize> Clone for Cursor<'_, S, DEPTH> {
    fn clone(&self) -> Self {
        Self { view: self.view, path: self.path.clone() }
    }
}

impl<S: Schema, const DEPTH: usize> fmt::Debug for Cursor<'_, S, DEPTH> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").field("depth", &self.path.len()).finish_non_exhaustive()
    }
}
