//! Taking a tree apart.

use std::collections::VecDeque;
use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::Range;

use debra::Heap;
use llx_node::boxes::{BoxRef, OwnedBox, StoredEntry};
use llx_node::{Column, KeyColumn, ValueColumn};
use llx_sync::atomic::Ordering::Relaxed;

use super::node::{NodeFormat, RawNode, ReclaimerOf};
use crate::schema::Schema;

/// The owned entries of a [`Tree`](crate::Tree), from left to right.
pub struct IntoEntries<S: Schema> {
    /// The parts of the tree that remain, in key order. The iterator owns each node here, and
    /// everything below it.
    pieces: VecDeque<Piece<S>>,
    len: usize,
    /// Keeps the nodes allocated once the tree is gone.
    heap: Heap<ReclaimerOf<S>>,
    owns: PhantomData<(S::Key, S::Value)>,
}

enum Piece<S: Schema> {
    Internal(RawNode<S>),
    /// With the entries that have not been taken.
    Leaf(RawNode<S>, Range<usize>),
    Separator(#[allow(dead_code, reason = "held for its destructor")] OwnedBox),
}

// SAFETY: it owns its keys and values, and shares them with nobody.
unsafe impl<S: Schema<Key: Send, Value: Send>> Send for IntoEntries<S> {}
// SAFETY: a shared reference gives access only to `len`.
unsafe impl<S: Schema<Key: Sync, Value: Sync>> Sync for IntoEntries<S> {}

impl<S: Schema> Piece<S> {
    fn node(node: RawNode<S>) -> Self {
        if node.is_leaf() { Self::Leaf(node, 0..node.degree()) } else { Self::Internal(node) }
    }
}

/// # Safety
///
/// The caller owns `node`, which is from `heap`, and does not use it again.
unsafe fn free<S: Schema>(heap: &Heap<ReclaimerOf<S>>, node: RawNode<S>) {
    let (block, layout) = node.block();
    // SAFETY: the block is the caller's, and came from `heap` with this layout.
    unsafe { heap.deallocate(block, layout) }
}

impl<S: Schema> IntoEntries<S> {
    /// # Safety
    ///
    /// The caller gives up `root` and all below it, which nothing else can reach.
    /// They are from `heap`.
    pub(crate) unsafe fn new(root: RawNode<S>, len: usize, heap: Heap<ReclaimerOf<S>>) -> Self {
        let mut pieces = VecDeque::new();
        if root.degree() == 0 {
            // SAFETY: the caller has given up the root, which holds nothing.
            unsafe { free(&heap, root) };
        } else {
            pieces.push_back(Piece::node(root));
        }
        Self { pieces, len, heap, owns: PhantomData }
    }

    /// Replaces internal nodes at the front, or the `back`, with their children, and frees
    /// exhausted leaves, until the piece at that end is a leaf with an entry. Returns the leaf
    /// and the indices of its remaining entries.
    fn end_leaf(&mut self, back: bool) -> Option<(RawNode<S>, &mut Range<usize>)> {
        loop {
            let end = if back { self.pieces.len().checked_sub(1)? } else { 0 };
            if matches!(self.pieces.get(end)?, Piece::Leaf(_, left) if !left.is_empty()) {
                let Piece::Leaf(leaf, left) = &mut self.pieces[end] else { unreachable!() };
                return Some((*leaf, left));
            }
            match self.pieces.remove(end)? {
                // SAFETY: the piece was ours, and has left the queue.
                Piece::Internal(node) => unsafe { self.unpack(node, back) },
                // SAFETY: the leaf was ours, has left the queue, and has no entry left.
                Piece::Leaf(leaf, _) => unsafe { free(&self.heap, leaf) },
                Piece::Separator(_) => {}
            }
        }
    }

    /// # Safety
    ///
    /// The caller gives up `node`, which is internal.
    unsafe fn unpack(&mut self, node: RawNode<S>, back: bool) {
        let degree = node.degree();
        let push = if back { VecDeque::push_back } else { VecDeque::push_front };
        // SAFETY: each slot is read once, and then the node is freed.
        unsafe {
            for step in 0..degree {
                let index = if back { step } else { degree - 1 - step };
                let child = RawNode::from_ptr(node.child_slot(index).as_ref().load(Relaxed));
                push(&mut self.pieces, Piece::node(child));
                if step > 0
                    && let Some(key) = BoxRef::separator(node.keys().item(step - 1))
                {
                    push(&mut self.pieces, Piece::Separator(OwnedBox::new(key)));
                }
            }
            free(&self.heap, node);
        }
    }

    fn take_end(&mut self, back: bool) -> Option<(S::Key, S::Value)> {
        let (leaf, left) = self.end_leaf(back)?;
        let index = if back { left.next_back() } else { left.next() }?;
        self.len -= 1;
        // SAFETY: the leaf is ours, and `index` has just left its range.
        Some(unsafe { StoredEntry::at(leaf.keys(), leaf.values(), index).take() })
    }

    fn drop_rest(&mut self) {
        if KeyColumn::<S::Key>::is_inline() && ValueColumn::<NodeFormat<S>>::is_inline() {
            while let Some((_, left)) = self.end_leaf(false) {
                left.start = left.end;
            }
        } else {
            self.for_each(drop);
        }
    }
}

impl<S: Schema> Iterator for IntoEntries<S> {
    type Item = (S::Key, S::Value);

    fn next(&mut self) -> Option<Self::Item> {
        self.take_end(false)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl<S: Schema> DoubleEndedIterator for IntoEntries<S> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.take_end(true)
    }
}

impl<S: Schema> ExactSizeIterator for IntoEntries<S> {}
impl<S: Schema> FusedIterator for IntoEntries<S> {}

impl<S: Schema> Drop for IntoEntries<S> {
    fn drop(&mut self) {
        /// Goes on with the rest if a destructor panics.
        struct Rest<'a, S: Schema>(&'a mut IntoEntries<S>);

        impl<S: Schema> Drop for Rest<'_, S> {
            fn drop(&mut self) {
                self.0.drop_rest();
            }
        }

        Rest(self).0.drop_rest();
    }
}

impl<S: Schema> fmt::Debug for IntoEntries<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoEntries").field("len", &self.len).finish_non_exhaustive()
    }
}
