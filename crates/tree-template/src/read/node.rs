//! Reading nodes.
//!
//! With the `bounded` feature, a signal can abandon a search at any instruction, without
//! unwinding (bounded rule 1, in `modes::bounded`). Searches run this code, so it must not
//! allocate, take a lock or hold a value that has a destructor.

use std::fmt;

use llx_node::KeyColumn;
use llx_node::boxes::{StoredEntry, single_bytes};
use llx_sync::atomic::Ordering::Relaxed;

use super::view::{Kind, Origin, PackedKind, View};
use crate::schema::Schema;
use crate::store::{RawNode, Tree, born};

impl<'g, S: Schema> View<'g, S> {
    /// The permanent node above the root.
    #[inline]
    pub fn anchor(self) -> Node<'g, S> {
        Node { raw: self.tree.anchor, view: self }
    }

    /// The root.
    #[inline]
    pub fn root(self) -> Node<'g, S> {
        self.leased_root().map_or_else(|| self.anchor().child(0), |raw| Node { raw, view: self })
    }

    /// The edge from the anchor to the root.
    #[inline]
    pub fn root_edge(self) -> Edge<'g, S> {
        Edge { parent: self.anchor(), index: 0, child: self.root().raw }
    }
}

/// A node of a pinned tree. It stays readable for `'g`, even once removed.
///
/// Everything about it is fixed except which children it has. Two handles are
/// equal if they are the same node.
pub struct Node<'g, S: Schema> {
    /// Reached under `view`'s pin, so allocated for `'g` (node rule 3).
    pub(crate) raw: RawNode<S>,
    pub(crate) view: View<'g, S>,
}

// SAFETY: it gives the same access as a shared reference to the tree. The pin
// outlives it, and protects reads on any thread.
unsafe impl<S: Schema> Send for Node<'_, S> where Tree<S>: Sync {}
// SAFETY: it is `Copy`, so sharing it gives no more than sending it.
unsafe impl<S: Schema> Sync for Node<'_, S> where Tree<S>: Sync {}

impl<'g, S: Schema> Node<'g, S> {
    /// Whether it holds entries rather than children.
    #[inline]
    pub fn is_leaf(self) -> bool {
        self.raw.is_leaf()
    }

    /// Whether it is the permanent node above the root.
    #[inline]
    pub fn is_anchor(self) -> bool {
        self.raw == self.view.tree.anchor
    }

    /// Whether it is an internal node that an update has removed and marked as removed. The mark
    /// comes just after the removal, so `false` does not prove that the node is in the tree.
    #[inline]
    pub fn is_finalized(self) -> bool {
        // SAFETY: the node is internal, and pinned.
        !self.is_leaf() && unsafe { self.raw.record() }.is_finalized()
    }

    /// Whether it was born before the present generation. An update should replace it with a copy
    /// before writing below it, or what it writes may be kept for views that have aged.
    #[doc(hidden)]
    #[inline]
    pub fn is_old(self) -> bool {
        Tree::<S>::AGES_VIEWS && born(self.raw) < self.view.tree.domain.garbage().generation()
    }

    /// How many entries or children it has.
    #[inline]
    pub fn degree(self) -> usize {
        self.raw.degree()
    }

    /// How many keys it has: one for each entry, or one between each two children.
    #[inline]
    pub fn key_count(self) -> usize {
        self.raw.key_count()
    }

    /// Its balancing data.
    #[inline]
    pub fn meta(self) -> S::Meta {
        self.raw.meta()
    }

    /// The view that it was reached through.
    #[inline]
    pub fn view(self) -> View<'g, S> {
        self.view
    }

    /// The key of entry `index`, or the separator after child `index`.
    ///
    /// # Panics
    ///
    /// If `index` is not below [`key_count`](Self::key_count).
    #[inline]
    pub fn key(self, index: usize) -> &'g S::Key {
        assert!(index < self.key_count(), "the node has no key at this index");
        // SAFETY: the slot exists. The pin protects the node and its boxes.
        unsafe { self.raw.keys().item(index).as_ref() }
    }

    /// The key and value of entry `index`.
    ///
    /// # Panics
    ///
    /// If the node is internal, or `index` is not below its degree.
    #[inline]
    pub fn entry(self, index: usize) -> (&'g S::Key, &'g S::Value) {
        assert!(self.is_leaf() && index < self.degree(), "the node has no entry at this index");
        // SAFETY: the slots exist. The pin protects the node and its boxes.
        unsafe { (self.raw.keys().item(index).as_ref(), self.raw.values().item(index).as_ref()) }
    }

    /// The child at `index`. Through a frozen view, it is the child as of that view's instant.
    ///
    /// # Panics
    ///
    /// If the node is a leaf, or `index` is not below its degree.
    #[inline]
    pub fn child(self, index: usize) -> Self {
        if Tree::<S>::AGES_VIEWS && self.is_anchor() && index == 0 {
            let View { tree, kind, origin } = self.view;
            return Self { raw: root_from_anchor(tree, kind, origin), ..self };
        }
        // SAFETY: it is not the anchor of a tree whose views age, or else the call panics.
        unsafe { self.child_below_anchor(index) }
    }

    /// As [`child`](Self::child), but it does not test whether this node is the anchor.
    ///
    /// # Safety
    ///
    /// If views age, this node is not the anchor, or `index` is not 0.
    #[inline]
    pub(super) unsafe fn child_below_anchor(self, index: usize) -> Self {
        assert!(self.has_child(index), "the node has no child at this index");
        // SAFETY: the slot exists, by the assertion. The node was reached through this view,
        // whose time is the present or was taken under its pin.
        let raw = unsafe {
            match self.view.kind() {
                Kind::At(time) => self.view.tree.child(self.raw, index, time),
                Kind::In(mode) => mode.child(self.raw, index),
            }
        };
        Self { raw, ..self }
    }

    /// Its children, from left to right. Each is read when the iterator gets to
    /// it. A leaf has none.
    pub fn children(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        let count = if self.is_leaf() { 0 } else { self.degree() };
        (0..count).map(move |index| self.child(index))
    }

    /// The edge to the child at `index`.
    ///
    /// # Panics
    ///
    /// As [`child`](Self::child).
    #[inline]
    pub fn edge(self, index: usize) -> Edge<'g, S> {
        Edge { parent: self, index, child: self.child(index).raw }
    }

    /// Starts loading the child at `index` into the cache, if there is one.
    #[inline]
    pub fn prefetch_child(self, index: usize) {
        // Under loom the load would only multiply the interleavings to explore.
        if !cfg!(loom) && self.has_child(index) {
            // Relaxed: the pointer is not followed.
            // SAFETY: the slot exists, and the pin protects the node.
            self.raw.prefetch(unsafe { self.raw.child_slot(index).as_ref() }.load(Relaxed));
        }
    }

    /// The bytes allocated for it and for the boxes of its keys and values.
    /// What those own in turn is not counted.
    pub fn bytes(self) -> usize {
        let boxes = if self.is_leaf() {
            // SAFETY: it is a leaf with this entry. The pin protects it and its boxes.
            let entry = |at| unsafe { StoredEntry::at(self.raw.keys(), self.raw.values(), at) };
            (0..self.degree()).map(|index| entry(index).bytes()).sum()
        } else {
            self.key_count() * single_bytes::<KeyColumn<S::Key>>()
        };
        debra::allocated_size(self.raw.block().1) + boxes
    }

    /// Its keys, or none if they are boxed.
    #[inline]
    pub(crate) fn inline_keys(self) -> &'g [S::Key] {
        // SAFETY: a node's keys never change, and the pin protects them.
        unsafe { self.raw.inline_keys() }
    }

    #[inline]
    fn has_child(self, index: usize) -> bool {
        !self.is_leaf() && index < self.degree()
    }
}

/// The root, for `Node::child` on the anchor of a tree whose views age. It is out of line, since
/// searches start from [`View::root`] and seldom come here. It takes the parts of a view, so that
/// its callers need not keep theirs in memory.
#[cold]
#[inline(never)]
fn root_from_anchor<S: Schema>(tree: &Tree<S>, kind: PackedKind, origin: Origin) -> RawNode<S> {
    View { tree, kind, origin }.leased_root().expect("views age")
}

/// A parent, an index, and the child that was found there. Updates start here.
pub struct Edge<'g, S: Schema> {
    pub(crate) parent: Node<'g, S>,
    /// Below the parent's degree.
    pub(crate) index: usize,
    pub(crate) child: RawNode<S>,
}

// SAFETY: it is two `Node`s and an index.
unsafe impl<S: Schema> Send for Edge<'_, S> where Tree<S>: Sync {}
// SAFETY: it is `Copy`, so sharing it gives no more than sending it.
unsafe impl<S: Schema> Sync for Edge<'_, S> where Tree<S>: Sync {}

impl<'g, S: Schema> Edge<'g, S> {
    /// The upper end.
    #[inline]
    pub fn parent(self) -> Node<'g, S> {
        self.parent
    }

    /// The child's position in the parent.
    #[inline]
    pub fn index(self) -> usize {
        self.index
    }

    /// The lower end, as it was when the edge was read.
    #[inline]
    pub fn child(self) -> Node<'g, S> {
        Node { raw: self.child, ..self.parent }
    }
}

llx_sync::always_copy!([S: Schema] Node<'_, S>);

llx_sync::always_copy!([S: Schema] Edge<'_, S>);

impl<S: Schema> PartialEq for Node<'_, S> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.raw == other.raw
    }
}

impl<S: Schema> Eq for Node<'_, S> {}

impl<S: Schema> fmt::Debug for Node<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(if self.is_leaf() { "Leaf" } else { "Internal" })
            .field("address", &self.raw.as_ptr())
            .field("degree", &self.degree())
            .finish_non_exhaustive()
    }
}

impl<S: Schema> fmt::Debug for Edge<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Edge").field(&self.parent).field(&self.index).field(&self.child()).finish()
    }
}
