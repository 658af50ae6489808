//! Inserting into a full leaf, which becomes two.
//!
//! Like a [splice](super::splice), this has a fixed shape and needs no tokens. The halves
//! go under a new node of their own, or straight into a copy of the leaf's parent.

use std::ptr::NonNull;

use llx_node::boxes::{BoxRef, OwnedBox, new_single};
use llx_node::{Column, DigestBuilder, KeyColumn, LeafChange, Slots, copy_with_separator};
use llx_sync::Backoff;
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::Llx;

use super::commit::{Links, Replacement, Unshared, each};
use super::edge::Placed;
use super::new_entry::NewEntry;
use super::retry::Retry;
use super::splice::assert_applies;
use crate::read::{Edge, Node};
use crate::schema::Schema;
use crate::store::{LocalOf, NodeFormat, RawNode};

/// How many times `split_at` tries to commit before it returns `Retry`.
const TRIES: usize = 4;

/// The halves of a split leaf, and a node to go above them. Dropping it undoes the split.
struct Split<'l, 'g, S: Schema> {
    /// The lower half, the upper half, and the top node, which the caller fills.
    new: Unshared<'l, 'g, S, 3>,
    /// The key between the halves. If keys are inline, it points to the upper half's first key.
    /// If not, it points to a clone of that key, which `boxed` owns until the commit.
    separator: NonNull<S::Key>,
    boxed: Option<OwnedBox>,
}

impl<S: Schema> Split<'_, '_, S> {
    /// The boxes that the split brings into the tree, given those of the new entry.
    #[inline]
    fn new_boxes(&self, entry: [Option<BoxRef>; 2]) -> impl Iterator<Item = BoxRef> + use<S> {
        each(entry).chain(self.boxed.as_ref().map(OwnedBox::get))
    }
}

impl<'g, S: Schema<Key: Clone>> Edge<'g, S> {
    /// Inserts `entry` at `index` in this edge's child, a leaf, and splits that
    /// in two after `left` entries. The parent, which `above` leads to, is replaced
    /// by a copy that has both halves, and is the new top node. Each new node
    /// has the balancing data of the node that it comes from.
    ///
    /// # Errors
    ///
    /// If either edge's parent has been removed or has lost its child, or if
    /// other updates keep getting in the way.
    ///
    /// # Panics
    ///
    /// If the edges are from a frozen view, `above` does not lead to this edge's parent, the
    /// child is internal, `index` is above its degree, a half would be empty, the parent is full,
    /// or [`Schema::MAX_OPENED`] is 0.
    #[inline(never)]
    pub fn split_at(
        self,
        above: Self,
        left: usize,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        let mut local = above.begin()?;
        let (view, parent) = (above.parent.view, self.parent.raw);
        assert!(
            above.child == parent && view.has_same_kind(self.parent.view),
            "the edges do not meet"
        );
        assert!(parent.degree() < S::MAX_CHILDREN, "the parent has no room for a split");
        assert!(S::MAX_OPENED > 0, "an update opened more than `Schema::MAX_OPENED` nodes");
        let (change, metas) = (self.insertion(index, entry), [self.child.meta(), parent.meta()]);
        let split = self.split(&mut local, &change, left, metas, parent.degree() + 1);
        let nodes @ [low, high, top] = split.new.nodes;
        let separator = Slots::for_item(&split.separator);
        // SAFETY: the parent is pinned, and `top` is ours and has one key more.
        unsafe { copy_with_separator(top, (parent, self.index), separator, view.tree.hint()) };

        // A node's keys never change, so they were copied above, and only the child pointers are
        // copied inside the parent's LLX. That keeps the time from the LLX to the SCX short, so
        // an update to a sibling seldom interferes. If one does, only the pointers are copied
        // again.
        let mut backoff = Backoff::default();
        for _ in 0..TRIES {
            // SAFETY: the parent is internal and pinned. `top` is still unshared on a retry,
            // since threads that help a failed SCX never touch its new node. The child pointers
            // are copied but not dereferenced, so `Mode::admits_children` need not protect them.
            let (record, copy) =
                unsafe { (parent.record(), || self.copy_children(top, [low, high])) };
            match view.primitives().llx(record, copy) {
                Llx::Snapshot(link, true) => {
                    let mut links = Links::from_slice(&[link.finalizing()]);
                    let (created, removed, links) =
                        (&nodes, &[parent, self.child], Some(&mut links));
                    let replacement = Replacement { top, created, removed, links, added: 1 };
                    // SAFETY: the new nodes are complete. They replace the parent, and the
                    // leaf, which the LLX showed to be its child, and have all their boxes.
                    if unsafe {
                        above.commit(
                            replacement,
                            split.new_boxes(change.new_boxes()),
                            None,
                            split.new.local,
                        )
                    }
                    .is_ok()
                    {
                        return Ok(above.finish(split, index, entry));
                    }
                }
                Llx::Fail => {}
                _ => break,
            }
            backoff.spin();
        }
        Err(Retry)
    }

    /// As [`split_at`](Self::split_at), but the halves go under a new node with two children,
    /// which takes the leaf's place. `metas` are for the halves, and for that node.
    #[doc(hidden)]
    pub fn fork_at(
        self,
        metas: [S::Meta; 2],
        left: usize,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        let mut local = self.begin()?;
        let change = self.insertion(index, entry);
        let split = self.split(&mut local, &change, left, metas, 2);
        let nodes @ [low, high, top] = split.new.nodes;
        let replacement =
            Replacement { top, created: &nodes, removed: &[self.child], links: None, added: 1 };
        // SAFETY: `top` is ours, and has two children and one key. With it the new nodes
        // are complete, and they have all the boxes of the leaf that they replace.
        unsafe {
            top.init_child(0, low.as_ptr());
            top.init_child(1, high.as_ptr());
            top.keys().clone_from(Slots::for_item(&split.separator), 1);
            DigestBuilder::new(top, self.child, [0..0, 0..0]).finish(self.parent.view.tree.hint());
            self.commit(replacement, split.new_boxes(change.new_boxes()), None, split.new.local)?;
        }
        Ok(self.finish(split, index, entry))
    }

    /// Builds the halves of this edge's child after `insertion`, the lower with `left`
    /// entries, and allocates a top node of degree `degree`.
    #[inline]
    fn split<'l>(
        self,
        local: &'l mut LocalOf<'g, S>,
        insertion: &LeafChange<NodeFormat<S>>,
        left: usize,
        [leaf_meta, top_meta]: [S::Meta; 2],
        degree: usize,
    ) -> Split<'l, 'g, S> {
        assert_applies(insertion);
        let len = self.child.degree();
        assert!((1..=len).contains(&left), "a split cannot leave a half empty");
        // SAFETY: the old leaf is pinned, and the halves are ours. Between them they have room
        // for exactly its entries and the new one. Keys outlive every update of their tree.
        unsafe {
            let [low, high] =
                [left, len + 1 - left].map(|it| self.allocate(local, true, it, leaf_meta));
            let new = Unshared {
                nodes: [low, high, self.allocate(local, false, degree, top_meta)],
                local,
            };
            for (half, start) in [(low, 0), (high, left)] {
                insertion.fill(half, start, self.parent.view.tree.hint());
            }
            let first = high.keys().item(0);
            if KeyColumn::<S::Key>::is_inline() {
                return Split { new, separator: first, boxed: None };
            }
            let separator = new_single(first.as_ref().clone());
            let boxed = Some(OwnedBox::new(BoxRef::single(separator)));
            Split { new, separator, boxed }
        }
    }

    /// After the commit: forgets the new nodes, the separator and `entry`, which the tree now
    /// owns, and returns where the new entry went.
    #[inline]
    fn finish(
        self,
        split: Split<'_, 'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Placed<'g, S> {
        let [low, high, top] = split.new.nodes;
        std::mem::forget((split.new, split.boxed));
        entry.spend(true);
        let place = index.checked_sub(low.degree()).map_or((low, index), |index| (high, index));
        Placed::new(Node { raw: top, ..self.parent }, Some(place))
    }

    /// Copies the parent's child pointers to `top`, with the two `halves` in place of this edge's
    /// child. Returns whether the parent still has that child.
    ///
    /// # Safety
    ///
    /// `top` is not shared, and has one more child slot than the parent.
    #[inline]
    unsafe fn copy_children(self, top: RawNode<S>, halves: [RawNode<S>; 2]) -> bool {
        let (parent, at) = (self.parent.raw, self.index);
        // SAFETY: every index is below its node's degree, and the parent is pinned.
        unsafe {
            let (old, new) = (parent.child_slot(0), top.child_slot(0));
            // Acquire: pairs with the SCX that wrote the slot. The child needs no stamping here
            // (clock rule 2): that SCX stamped it before any LLX of the parent could succeed.
            let child = |index: usize| old.add(index).as_ref().load(Acquire);
            let put = |index: usize, child| new.add(index).write(AtomicPtr::new(child));
            (0..at).for_each(|index| put(index, child(index)));
            (0..2).for_each(|half| put(at + half, halves[half].as_ptr()));
            (at + 1..parent.degree()).for_each(|index| put(index + 1, child(index)));
            child(at) == self.child.as_ptr()
        }
    }
}
