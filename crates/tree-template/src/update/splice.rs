//! Changing one entry of one leaf.
//!
//! Most updates of a multiway tree are of this kind. Their shape is fixed, so
//! they need none of an attempt's tokens and bookkeeping. The rules are the
//! same: nothing old is touched before the SCX (update rule 5), and no user code runs
//! after it (update rule 6).

use llx_node::LeafChange;

use super::commit::{Replacement, Unshared, each};
use super::edge::Placed;
use super::new_entry::NewEntry;
use super::retry::Retry;
use crate::read::{Edge, Node};
use crate::schema::Schema;
use crate::store::NodeFormat;

impl<'g, S: Schema<Key: Clone>> Edge<'g, S> {
    /// Replaces this edge's child, a leaf, with a copy that carries `meta` and
    /// has `entry` at `index`. It is a quicker form of one use of
    /// [`insert`](Self::insert).
    ///
    /// # Errors
    ///
    /// If the parent has been removed or has lost this child.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view, its child is internal or full, or
    /// `index` is above the child's degree.
    #[inline]
    pub fn insert_at(
        self,
        meta: S::Meta,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        let top = self.splice(meta, self.insertion(index, entry))?;
        entry.spend(true);
        Ok(Placed::new(top, Some((top.raw, index))))
    }

    /// Replaces this edge's child, a leaf, with a copy in which entry `index`
    /// has `entry`'s value. The tree keeps its old key.
    ///
    /// # Errors
    ///
    /// If the parent has been removed or has lost this child.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view, or its child has no such entry.
    #[inline]
    pub fn overwrite(
        self,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        let change = LeafChange { value: Some(entry.value_slot()), ..self.removal(index) };
        let top = self.splice(self.child.meta(), change)?;
        entry.spend(false);
        Ok(Placed::new(top, Some((top.raw, index))))
    }

    /// As [`overwrite`](Self::overwrite), but the copy has `entry`'s key too, and
    /// the old key leaves the tree.
    ///
    /// # Errors
    ///
    /// If the parent has been removed or has lost this child.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view, or its child has no such entry.
    #[inline]
    pub fn replace_at(
        self,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        let change = LeafChange { displaces: true, ..self.insertion(index, entry) };
        let top = self.splice(self.child.meta(), change)?;
        entry.spend(true);
        Ok(Placed::new(top, Some((top.raw, index))))
    }

    /// Replaces this edge's child, a leaf, with a copy that carries `meta` and
    /// lacks entry `index`, and gives that copy.
    ///
    /// # Errors
    ///
    /// If the parent has been removed or has lost this child.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view, or its child has no such entry.
    #[inline]
    pub fn remove_at(self, meta: S::Meta, index: usize) -> Result<Node<'g, S>, Retry> {
        self.splice(meta, self.removal(index))
    }

    /// Describes the insertion of `entry` at `index` in this edge's child, without performing it.
    /// The result points into `entry`, and is valid until `entry` is next used.
    #[inline]
    pub(super) fn insertion(
        self,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> LeafChange<NodeFormat<S>> {
        let (key, value) = entry.slots();
        LeafChange { leaf: self.child, index, displaces: false, key: Some(key), value: Some(value) }
    }

    #[inline]
    fn removal(self, index: usize) -> LeafChange<NodeFormat<S>> {
        LeafChange { leaf: self.child, index, displaces: true, key: None, value: None }
    }

    // Inlined, so that each kind of change gets its own straight-line code. Debug builds do not
    // force it, because that would slow their compilation.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn splice(
        self,
        meta: S::Meta,
        change: LeafChange<NodeFormat<S>>,
    ) -> Result<Node<'g, S>, Retry> {
        let mut local = self.begin()?;
        let (old, added) = (self.child, change.added());
        assert_applies(&change);
        // SAFETY: the old leaf is pinned and has the index, and the new one has the degree
        // that results. It takes every box of the old one but those that are displaced.
        unsafe {
            let top =
                self.allocate(&mut local, true, old.degree().wrapping_add_signed(added), meta);
            let unshared = Unshared { nodes: [top], local: &mut local };
            change.fill(top, 0, self.parent.view.tree.hint());
            let (new_boxes, left_over) = (each(change.new_boxes()), each(change.old_boxes()));
            let replacement =
                Replacement { top, created: &[top], removed: &[old], links: None, added };
            self.commit(replacement, new_boxes, left_over, unshared.local)?;
            std::mem::forget(unshared);
            Ok(Node { raw: top, ..self.parent })
        }
    }
}

/// Panics unless `change` is to a leaf, at an index that the leaf has.
#[inline]
pub(super) fn assert_applies<S: Schema>(change: &LeafChange<NodeFormat<S>>) {
    assert!(change.leaf.is_leaf(), "an internal node was edited as a leaf");
    let indices = change.leaf.degree() + usize::from(!change.displaces);
    assert!(change.index < indices, "there are not that many entries");
}
