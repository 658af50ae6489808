//! Splitting a leaf straight into its parent.
//!
//! Like a [splice](super::splice), it has a fixed shape and needs no tokens.
//! Keys never change, so all but the new parent's children is built before the
//! old parent's LLX. Updates to the leaf's siblings then seldom get between that
//! and the SCX, and if one does, only the children are copied again.

use std::ops::Range;

use llx_sync::Backoff;
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::Llx;

use super::attempt::Owned;
use super::install::{Links, Unshared, retire_node};
use crate::raw::{Column, Draft, KeyColumn, RawNode, Slots};
use crate::{Edge, NewEntry, Node, Placed, Retry, Schema};

/// After this many conflicts, the caller searches again.
const TRIES: usize = 4;

impl<'g, S: Schema<Key: Clone>> Edge<'g, S> {
    /// Inserts `entry` at `index` in this edge's child, a leaf, and splits that
    /// in two after `left` entries. The parent, which `above` leads to, is replaced
    /// by a copy that has both halves, and is the new top node. Each new node
    /// carries the meta of the one that it comes from.
    ///
    /// # Errors
    ///
    /// If either edge's parent has been removed or has lost its child, or if
    /// other updates keep getting in the way.
    ///
    /// # Panics
    ///
    /// If the edges are from a frozen view or do not meet, the child is internal,
    /// `index` is above its degree, a half would be empty, the parent is full, or
    /// [`Schema::MAX_OPENED`] is 0.
    #[inline(never)]
    pub fn split_at(
        self,
        above: Self,
        left: usize,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        // First, since the child of a view that is cut off is a stand-in.
        let mut local = above.begin()?;
        let (view, parent, at, old) = (above.parent.view, self.parent.raw, self.index, self.child);
        assert!(
            above.child == parent && view.time == self.parent.view.time,
            "the edges do not meet"
        );
        assert!(old.is_leaf(), "an internal node was edited as a leaf");
        assert!(index <= old.degree(), "there are not that many entries");
        assert!((1..=old.degree()).contains(&left), "a split cannot leave a half empty");
        assert!(parent.degree() < S::MAX_DEGREE, "the parent has no room for a split");
        assert!(S::MAX_OPENED > 0, "an update opened more than `Schema::MAX_OPENED` nodes");

        let (key, value) = entry.slots();
        let (lead, parts) = (view.tree.lead(), [0..left, left..old.degree() + 1]);
        let mut like = |model: RawNode<S>, degree: usize| {
            let allocate = |layout| local.allocate(layout);
            RawNode::allocate(model.is_leaf(), lead.is_some(), degree, model.meta(), allocate)
        };
        let nodes = [like(old, left), like(old, parts[1].len()), like(parent, parent.degree() + 1)];
        let [low, high, top] = nodes;
        let unshared = Unshared { nodes, local: &mut local };
        // SAFETY: the old nodes are pinned, and the new ones are ours. Each part is
        // as long as its node, and lies within the old slots with one inserted.
        // Keys outlive every update of their tree.
        let boxed = unsafe {
            for (leaf, part) in [low, high].into_iter().zip(parts) {
                copy_part(leaf.keys(), &part, (old.keys(), index, key), Slots::clone_from);
                copy_part(leaf.values(), &part, (old.values(), index, value), Slots::copy_from);
                Draft::new(leaf, old).finish(lead);
            }
            let first = high.keys().item(0);
            let boxed =
                (!KeyColumn::<S::Key>::is_inline()).then(|| Owned::new(first.as_ref().clone()));
            let separator = boxed.as_ref().map_or(first, |&(_, pointer)| pointer);
            let source = (parent.keys(), at, Slots::for_item(&separator));
            copy_part(top.keys(), &(0..top.key_count()), source, Slots::clone_from);
            Draft::sharing(top, parent, at, parent.key_count() - at).finish(lead);
            boxed
        };

        let mut backoff = Backoff::default();
        for _ in 0..TRIES {
            // SAFETY: the parent is internal and pinned. `top` is still ours, since no
            // helper of a failed SCX touches it. The children that it gets are not
            // followed, so DEBRA+ needs no reservations for them.
            let (record, copy) =
                unsafe { (parent.record(), || self.copy_children(top, [low, high])) };
            match view.pinned().llx(record, copy) {
                Llx::Snapshot(link, true) => {
                    let mut opened = Links::new();
                    opened.push(link.finalizing());
                    // SAFETY: the new nodes are complete. They replace the parent,
                    // and the leaf, which the LLX showed to be its child.
                    if unsafe { above.install(top, &nodes, Some(&mut opened), unshared.local) }
                        .is_ok()
                    {
                        std::mem::forget((unshared, boxed));
                        entry.spend(true);
                        // SAFETY: the SCX unlinked both, and no other can (`raw`, rule 2).
                        [parent, old]
                            .into_iter()
                            .for_each(|node| unsafe { retire_node(&mut local, node) });
                        view.tree.count(1);
                        let place = if index < left { (low, index) } else { (high, index - left) };
                        return Ok(Placed::new(Node { raw: top, view }, Some(place)));
                    }
                }
                Llx::Fail => {}
                _ => break,
            }
            backoff.spin();
        }
        Err(Retry)
    }

    /// Gives `top` the parent's children, with `halves` for this edge's. Tells
    /// whether that is still the same child.
    ///
    /// # Safety
    ///
    /// `top` is not shared, and has one more child slot than the parent.
    #[inline(always)]
    unsafe fn copy_children(self, top: RawNode<S>, halves: [RawNode<S>; 2]) -> bool {
        let (parent, at) = (self.parent.raw, self.index);
        // SAFETY: by the caller's promise, and the parent is pinned.
        unsafe {
            let (old, new) = (parent.child_slot(0), top.child_slot(0));
            // Acquire: pairs with the SCX that wrote the slot. That SCX stamped the
            // child before it let an LLX succeed.
            let child = |index: usize| old.add(index).as_ref().load(Acquire);
            let put = |index: usize, child| new.add(index).write(AtomicPtr::new(child));
            (0..at).for_each(|index| put(index, child(index)));
            (0..2).for_each(|half| put(at + half, halves[half].as_ptr()));
            (at + 1..parent.degree()).for_each(|index| put(index + 1, child(index)));
            child(at) == self.child.as_ptr()
        }
    }
}

/// Fills `target` with a `part` of what `old` would be with `item` at `index`.
///
/// # Safety
///
/// `copy` is sound from those slots of `old` and `item` to `part.len()` of `target`.
#[inline(always)]
unsafe fn copy_part<C: Column>(
    target: Slots<C>,
    part: &Range<usize>,
    (old, index, item): (Slots<C>, usize, Slots<C>),
    copy: unsafe fn(Slots<C>, Slots<C>, usize),
) {
    let Range { start, end } = *part;
    let after = start.max(index + 1);
    // SAFETY: by the caller's promise.
    unsafe {
        if start < index {
            copy(target, old.skip(start), end.min(index) - start);
        }
        if part.contains(&index) {
            copy(target.skip(index - start), item, 1);
        }
        if after < end {
            copy(target.skip(after - start), old.skip(after - 1), end - after);
        }
    }
}
