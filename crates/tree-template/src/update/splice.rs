//! Changing one entry of one leaf.
//!
//! Most updates of a multiway tree are of this kind. Their shape is fixed, so
//! they need none of an attempt's tokens and bookkeeping. The rules are the
//! same: nothing old is touched before the SCX (rule 5), and no user code runs
//! after it (rule 6).

use debra::{Local, Retired};

use super::install::{Unshared, retire_node};
use crate::raw::{Column, Draft, KeyColumn, Lead, RawNode, Slots, ValueColumn};
use crate::{Edge, NewEntry, Node, Placed, Retry, Schema};

/// What happens at one index. The slots are a [`NewEntry`]'s.
enum Change<S: Schema> {
    Insert(Slots<KeyColumn<S::Key>>, Slots<ValueColumn<S::Value>>),
    /// A new value for the old key.
    Overwrite(Slots<ValueColumn<S::Value>>),
    /// A new key and a new value.
    Replace(Slots<KeyColumn<S::Key>>, Slots<ValueColumn<S::Value>>),
    Remove,
}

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
        let (key, value) = entry.slots();
        let top = self.splice(meta, index, Change::Insert(key, value))?;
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
        let top = self.splice(self.child.meta(), index, Change::Overwrite(entry.value_slot()))?;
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
        let (key, value) = entry.slots();
        let top = self.splice(self.child.meta(), index, Change::Replace(key, value))?;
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
        self.splice(meta, index, Change::Remove)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn splice(self, meta: S::Meta, index: usize, change: Change<S>) -> Result<Node<'g, S>, Retry> {
        // First, since the child of a view that is cut off is a stand-in.
        let mut local = self.begin()?;
        let old = self.child;
        let (dropped, added) = match change {
            Change::Insert(..) => (0, 1),
            Change::Overwrite(_) | Change::Replace(..) => (1, 1),
            Change::Remove => (1, 0),
        };
        assert!(old.is_leaf(), "an internal node was edited as a leaf");
        let is_there = index <= old.degree() && dropped <= old.degree() - index;
        assert!(is_there, "there are not that many entries");
        let degree = old.degree() - dropped + added;
        let lead = self.parent.view.tree.lead();
        let leaf =
            RawNode::allocate(true, lead.is_some(), degree, meta, |layout| local.allocate(layout));
        let unshared = Unshared { nodes: [leaf], local: &mut local };
        // SAFETY: the old leaf is pinned and has the index, and the new one has
        // the degree that the change needs.
        unsafe {
            fill(leaf, old, index, &change, lead);
            self.install(leaf, &[leaf], None, unshared.local)?;
        }
        std::mem::forget(unshared);
        // SAFETY: the SCX unlinked the old leaf, and the boxes that the new one
        // lacks; no other SCX can (`raw`, rules 2 and 4). Any thread that can use
        // the tree may drop its keys and values, by its `Sync` bounds.
        unsafe {
            if matches!(change, Change::Remove | Change::Replace(..)) {
                retire_box(&mut local, old.keys(), index);
            }
            if dropped == 1 {
                retire_box(&mut local, old.values(), index);
            }
            retire_node(&mut local, old);
        }
        self.parent.view.tree.count((added as u64).wrapping_sub(dropped as u64));
        Ok(Node { raw: leaf, ..self.parent })
    }
}

/// Writes the entries of `old`, with `change` at `index`, to `new`.
///
/// # Safety
///
/// Both are leaves. `old` is readable and has the index. `new` is not shared,
/// and has the degree that results. The slots of `change` are readable.
#[inline(always)]
unsafe fn fill<S: Schema<Key: Clone>>(
    new: RawNode<S>,
    old: RawNode<S>,
    index: usize,
    change: &Change<S>,
    lead: Option<Lead<S::Key>>,
) {
    let count = old.key_count();
    // SAFETY: by the caller's promise, every run lies within its leaf.
    unsafe {
        let (keys, values) = (new.keys(), new.values());
        let (old_keys, old_values) = (old.keys(), old.values());
        // The run before the change, and where the run after it is in each leaf.
        let (front, from, to) = match change {
            Change::Insert(..) => (index, index, index + 1),
            Change::Overwrite(_) => (count, count, count),
            Change::Replace(..) => (index, index + 1, index + 1),
            Change::Remove => (index, index + 1, index),
        };
        keys.clone_from(old_keys, front);
        values.copy_from(old_values, front);
        keys.skip(to).clone_from(old_keys.skip(from), count - from);
        values.skip(to).copy_from(old_values.skip(from), count - from);
        if let Change::Insert(key, _) | Change::Replace(key, _) = *change {
            keys.skip(index).clone_from(key, 1);
        }
        if let Change::Insert(_, value) | Change::Overwrite(value) | Change::Replace(_, value) =
            *change
        {
            values.skip(index).copy_from(value, 1);
        }
        Draft::sharing(new, old, front, count - from).finish(lead);
    }
}

/// Retires the box of the item at `index`, if such items have one.
///
/// # Safety
///
/// That slot is readable, and its box is as [`Local::retire`] requires.
#[inline(always)]
unsafe fn retire_box<C: Column>(
    local: &mut Local<'_, impl debra::Manager>,
    slots: Slots<C>,
    index: usize,
) {
    if !C::is_inline() {
        // SAFETY: by the caller's promise.
        unsafe { local.retire(Retired::boxed(slots.item(index))) };
    }
}
