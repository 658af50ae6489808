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
    /// The current leaf's parent, and the leaf's index in it. While the cursor is on no leaf, the
    /// node is the anchor. Most steps need nothing else, so this is kept apart from `ancestors`.
    parent: (RawNode<S>, usize),
    /// The nodes above `parent`, from the root down, and the child taken in each. All were
    /// reached through `view`, as `parent` was.
    ancestors: SmallVec<[(RawNode<S>, usize); DEPTH]>,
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
        Self { view, parent: (view.tree.anchor, 0), ancestors: SmallVec::new() }
    }

    /// Moves to the leaf that `cut` leads to. Gives it, and the cut's rank in it.
    #[inline]
    pub fn seek<Q: ?Sized, C: Comparator<S::Key, Q>>(
        &mut self,
        cut: &Cut<'_, Q, C>,
        mut visit: impl FnMut(Node<'g, S>),
    ) -> (Node<'g, S>, usize) {
        self.parent = (self.view.tree.anchor, 0);
        self.ancestors.clear();
        visit(self.view.anchor());
        cut.descend(self.view.root(), |node, index| {
            visit(node);
            self.enter(node, index);
        })
    }

    /// Moves to the neighbouring leaf. After `None`, the cursor is on no leaf.
    #[inline]
    pub fn step(
        &mut self,
        direction: Direction,
        mut visit: impl FnMut(Node<'g, S>),
    ) -> Option<Node<'g, S>> {
        while !has_sibling(self.parent, direction) {
            let Some(above) = self.ancestors.pop() else {
                self.parent = (self.view.tree.anchor, 0);
                return None;
            };
            self.parent = above;
        }
        self.parent.1 = beside(self.parent.1, direction, 1);
        // SAFETY: the parent has two children, so it is not the anchor.
        let mut node = unsafe { self.node(self.parent.0).child_below_anchor(self.parent.1) };
        while !node.is_leaf() {
            visit(node);
            let index = if direction == Direction::Forward { 0 } else { node.degree() - 1 };
            self.enter(node, index);
            node.prefetch_child(index);
            // SAFETY: no child is the anchor.
            node = unsafe { node.child_below_anchor(index) };
        }
        Some(node)
    }

    /// As [`step`](Self::step), if the neighbouring leaf has the same parent. If not, the cursor
    /// stays where it is.
    #[doc(hidden)]
    #[inline]
    pub fn step_to_sibling(&mut self, direction: Direction) -> Option<Node<'g, S>> {
        let (parent, index) = (self.node(self.parent.0), beside(self.parent.1, direction, 1));
        // SAFETY: the parent has this child and the current one, so it is not the anchor.
        let sibling =
            (index < parent.degree()).then(|| unsafe { parent.child_below_anchor(index) })?;
        sibling.is_leaf().then(|| {
            self.parent.1 = index;
            sibling
        })
    }

    /// How many siblings lie between the current leaf and the one that `cut` leads to, in
    /// `direction`. If the cut is beyond all the siblings, the count stops short of the outermost
    /// one.
    #[doc(hidden)]
    #[inline]
    pub fn siblings_until<Q: ?Sized, C: Comparator<S::Key, Q>>(
        &self,
        direction: Direction,
        cut: &Cut<'_, Q, C>,
    ) -> usize {
        let (here, there) = (self.parent.1, cut.rank(self.node(self.parent.0)));
        let (low, high) =
            if direction == Direction::Forward { (here, there) } else { (there, here) };
        high.saturating_sub(low + 1)
    }

    /// Searches for `cut`, which is above a key of the current leaf, without moving. It starts at
    /// the lowest node of the path that has a key above the cut, or else at the root.
    ///
    /// Gives the leaf and the cut's rank in it. If that leaf has the same parent as the current
    /// one, it also gives how many places further on it is.
    #[doc(hidden)]
    #[inline]
    pub fn look_ahead<Q: ?Sized, C: Comparator<S::Key, Q>>(
        &self,
        cut: &Cut<'_, Q, C>,
    ) -> (Node<'g, S>, usize, Option<usize>) {
        let is_passed = |node: Node<'g, S>| {
            node.key_count().checked_sub(1).is_none_or(|last| cut.is_above(node.key(last)))
        };
        let (mut start, mut ancestors) = (self.node(self.parent.0), self.ancestors.iter());
        while is_passed(start)
            && let Some(&(above, _)) = ancestors.next_back()
        {
            start = self.node(above);
        }
        let mut last = self.parent;
        let (leaf, rank) = cut.descend(start, |node, index| last = (node.raw, index));
        (leaf, rank, (last.0 == self.parent.0).then(|| last.1.saturating_sub(self.parent.1)))
    }

    /// The current leaf's parent, and the leaf's index in it.
    #[doc(hidden)]
    #[inline]
    pub fn parent(&self) -> (Node<'g, S>, usize) {
        (self.node(self.parent.0), self.parent.1)
    }

    /// How many internal nodes are above the current leaf.
    #[doc(hidden)]
    #[inline]
    pub fn depth(&self) -> usize {
        self.ancestors.len() + usize::from(self.parent.0 != self.view.tree.anchor)
    }

    /// Whether the cursor is on `leaf`, and that is still in the view's tree. It may
    /// wrongly say no while the leaf's parent is being updated.
    #[doc(hidden)]
    #[inline]
    pub fn is_current(&self, leaf: Node<'g, S>) -> bool {
        let (raw, index) = self.parent;
        // Read the child first. A removed node never returns, so a parent that is in the tree at
        // the second check was also in it when its child was read.
        self.view.is_frozen() || self.node(raw).child(index) == leaf && self.is_in_tree(raw)
    }

    /// Whether the nodes that a [`step`](Self::step) would climb to are still in the
    /// view's tree, so that it would reach the leaf's present neighbour. It may
    /// wrongly say no while one of them is being updated.
    #[doc(hidden)]
    #[inline]
    pub fn is_current_towards(&self, direction: Direction) -> bool {
        if self.view.is_frozen() || self.parent.0 == self.view.tree.anchor {
            return true;
        }
        for &place in std::iter::once(&self.parent).chain(self.ancestors.iter().rev()) {
            if !self.is_in_tree(place.0) {
                return false;
            }
            if has_sibling(place, direction) {
                break;
            }
        }
        true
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
        self.prefetch_sibling(direction, 1);
        self.prefetch_sibling(direction, 2);
    }

    /// Starts loading the sibling that is `distance` places from the current leaf, if there is one.
    #[doc(hidden)]
    #[inline]
    pub fn prefetch_sibling(&self, direction: Direction, distance: usize) {
        self.node(self.parent.0).prefetch_child(beside(self.parent.1, direction, distance));
    }

    /// Extends the path to child `index` of `node`.
    #[inline]
    fn enter(&mut self, node: Node<'g, S>, index: usize) {
        let above = std::mem::replace(&mut self.parent, (node.raw, index));
        if above.0 != self.view.tree.anchor {
            self.ancestors.push(above);
        }
    }

    /// The handle for a node of the path.
    #[inline]
    fn node(&self, raw: RawNode<S>) -> Node<'g, S> {
        Node { raw, view: self.view }
    }
}

/// The index that is `distance` places on in `direction`. Going back past 0 wraps to an index that
/// no node has.
#[inline]
fn beside(index: usize, direction: Direction, distance: usize) -> usize {
    if direction == Direction::Forward {
        index.wrapping_add(distance)
    } else {
        index.wrapping_sub(distance)
    }
}

/// Whether child `index` of `parent` has a next sibling in `direction`.
#[inline]
fn has_sibling<S: Schema>((parent, index): (RawNode<S>, usize), direction: Direction) -> bool {
    beside(index, direction, 1) < parent.degree()
}

impl<S: Schema, const DEPTH: usize> Clone for Cursor<'_, S, DEPTH> {
    fn clone(&self) -> Self {
        Self { ancestors: self.ancestors.clone(), ..*self }
    }
}

impl<S: Schema, const DEPTH: usize> fmt::Debug for Cursor<'_, S, DEPTH> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").field("depth", &self.depth()).finish_non_exhaustive()
    }
}
