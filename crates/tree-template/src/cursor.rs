//! Walking from leaf to leaf.

use std::fmt;

use smallvec::SmallVec;

use crate::raw::RawNode;
use crate::{Comparator, Cut, Node, Schema, Tree, View};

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
pub struct Cursor<'g, S: Schema> {
    view: View<'g, S>,
    /// The internal nodes above the current leaf, all reached through `view`,
    /// and the child taken in each.
    path: SmallVec<[(RawNode<S>, usize); 6]>,
}

// SAFETY: it is a view and some `Node`s.
unsafe impl<S: Schema> Send for Cursor<'_, S> where Tree<S>: Sync {}
// SAFETY: as above.
unsafe impl<S: Schema> Sync for Cursor<'_, S> where Tree<S>: Sync {}

impl<'g, S: Schema> Cursor<'g, S> {
    /// A cursor that is on no leaf yet.
    #[inline]
    pub fn new(view: View<'g, S>) -> Self {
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

/// The next index. Before the first, one that is out of range.
#[inline(always)]
fn beside(index: usize, direction: Direction) -> usize {
    if direction == Direction::Forward { index.wrapping_add(1) } else { index.wrapping_sub(1) }
}

impl<S: Schema> Clone for Cursor<'_, S> {
    fn clone(&self) -> Self {
        Self { view: self.view, path: self.path.clone() }
    }
}

impl<S: Schema> fmt::Debug for Cursor<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").field("depth", &self.path.len()).finish_non_exhaustive()
    }
}
