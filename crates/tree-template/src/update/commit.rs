//! The beginning and the end that all updates share.
//!
//! `Edge::begin` and `Edge::commit` are forced inline, so that the compiler can unroll the loops
//! over nodes for an update of fixed shape. Measured with callgrind, calling them instead adds a
//! tenth to an insertion.

use llx_node::boxes::BoxRef;
use llx_sync::atomic::Ordering::Acquire;
use llx_sync::{Backoff, OnDrop};
use scx_core::{Link, Llx, Update};
use smallvec::SmallVec;

use super::retry::Retry;
use crate::read::Edge;
use crate::schema::Schema;
use crate::store::{LocalOf, RawNode, born, mark_as_replacing, set_born};

/// The results of the LLXs of the internal nodes that an update removes, in the order in
/// which its SCX will freeze them.
pub(super) type Links<'g> = SmallVec<[Link<'g>; 8]>;

/// An update that has been built, and has yet to take effect.
pub(super) struct Replacement<'r, 'g, S: Schema> {
    /// The node that takes the place of the edge's child.
    pub(super) top: RawNode<S>,
    /// All the new nodes, `top` among them.
    pub(super) created: &'r [RawNode<S>],
    /// The old nodes that they replace.
    pub(super) removed: &'r [RawNode<S>],
    /// The LLX results for the internal nodes among `removed`. `None` if there are none.
    pub(super) links: Option<&'r mut Links<'g>>,
    /// The entries in the new leaves minus those in the old.
    pub(super) added: isize,
}

/// The boxes of one entry. Unlike `flatten`, this leaves no loop in the compiled code.
#[inline(always)]
pub(super) fn each([key, value]: [Option<BoxRef>; 2]) -> impl Iterator<Item = BoxRef> {
    key.into_iter().chain(value)
}

/// Frees new nodes that never entered the tree. They own nothing (update rule 5).
///
/// # Safety
///
/// The nodes came from `local`, no other thread has seen them, and they are not used again.
#[inline]
pub(super) unsafe fn discard<S: Schema>(local: &mut LocalOf<'_, S>, nodes: &[RawNode<S>]) {
    for (block, layout) in nodes.iter().map(|node| node.block()) {
        // SAFETY: the block is the caller's alone, and came from `local` with this layout.
        unsafe { local.deallocate(block, layout) };
    }
}

/// The new nodes of an update of fixed shape. Dropping this frees them, so the update
/// forgets it once it has committed.
pub(super) struct Unshared<'l, 'g, S: Schema, const N: usize> {
    pub(super) nodes: [RawNode<S>; N],
    pub(super) local: &'l mut LocalOf<'g, S>,
}

impl<S: Schema, const N: usize> Drop for Unshared<'_, '_, S, N> {
    fn drop(&mut self) {
        // SAFETY: the nodes came from `local`, and the update has not committed.
        unsafe { discard(self.local, &self.nodes) };
    }
}

impl<'g, S: Schema> Edge<'g, S> {
    /// Checks that the view allows an update, and returns the thread's memory pool.
    ///
    /// Call it before asserting anything about the child. If the view is cut off (bounded
    /// rule 4), the child may be a placeholder, and the update must return `Retry` and not panic.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view.
    #[inline(always)]
    pub(super) fn begin(self) -> Result<LocalOf<'g, S>, Retry> {
        let view = self.parent.view;
        if view.mode().is_some_and(|mode| !mode.admits_update()) {
            return Err(Retry);
        }
        assert!(!view.is_frozen(), "a frozen view cannot be updated");
        // The SCX will write the parent's record and this child pointer. Prefetch both, so that
        // their cache misses overlap with building the new nodes.
        // SAFETY: an edge's parent is internal, has this slot, and is pinned.
        let (record, slot) =
            unsafe { (self.parent.raw.record(), self.parent.raw.child_slot(self.index)) };
        llx_sync::prefetch_all_for_write([std::ptr::from_ref(record).cast(), slot.as_ptr().cast()]);
        Ok(view.tree.domain.garbage().local())
    }

    /// Allocates a node for an update of this edge.
    ///
    /// # Safety
    ///
    /// The result is not used after the update has discarded it, nor after the view's pin.
    #[inline]
    pub(super) unsafe fn allocate(
        self,
        local: &mut LocalOf<'g, S>,
        is_leaf: bool,
        degree: usize,
        meta: S::Meta,
    ) -> RawNode<S> {
        let is_hinted = self.parent.view.tree.hint().is_some();
        // SAFETY: the pool returns a block of the requested layout. The caller does not use the
        // node after discarding it, and once the node is in the tree, the view's pin protects it.
        unsafe { RawNode::allocate(is_leaf, is_hinted, degree, meta, |it| local.allocate(it)) }
    }

    /// Replaces this edge's child by SCX. On success it retires the old nodes and `left_over`,
    /// and updates the tree's length; the new nodes and `new_boxes` then belong to the tree.
    ///
    /// The parent's LLX is taken here, after the new nodes are built, so that updates to its
    /// other children seldom waste that work. An LLX that meets a concurrent SCX is repeated. So
    /// is a failed SCX, if the update opened no internal node.
    ///
    /// # Safety
    ///
    /// `local` is from [`begin`](Self::begin). The new nodes are fully initialised and not
    /// shared. They hold every subtree that was below the old nodes exactly once, and every boxed
    /// key and value of the old nodes except `left_over`. `new_boxes` lists every box that the
    /// update brings, even one that is also left over.
    #[inline(always)]
    pub(super) unsafe fn commit(
        self,
        Replacement { top, created, removed, mut links, added }: Replacement<'_, 'g, S>,
        new_boxes: impl IntoIterator<Item = BoxRef>,
        left_over: impl IntoIterator<Item = BoxRef>,
        local: &mut LocalOf<'g, S>,
    ) -> Result<(), Retry> {
        let Self { parent, index, child: old } = self;
        let (mode, primitives) = (parent.view.mode(), parent.view.primitives());
        // SAFETY: the new nodes are complete and not shared. An edge's parent is internal,
        // has this slot, and is pinned.
        let (record, field) = unsafe {
            mode.inspect(|mode| mode.before_publishing(created));
            mark_as_replacing(top, old, false);
            if let Some(lease) = parent.view.lease() {
                // Only the anchor's generation is later than the lease's (aging rules 1 and 2).
                set_born(created, new_boxes, born(parent.raw).min(lease.generation()));
            }
            (parent.raw.record(), parent.raw.child_slot(index).as_ref())
        };
        let (old, new, mut backoff) = (old.as_ptr(), top.as_ptr(), Backoff::default());
        loop {
            // Acquire: pairs with the SCX that wrote the slot.
            match primitives.llx(record, || field.load(Acquire)) {
                Llx::Snapshot(link, found) if found == old => {
                    let alone = [link];
                    let all = links.as_mut().map_or(alone.as_slice(), |links| {
                        links.insert(0, link);
                        links
                    });
                    let update = Update { links: all, field, old, new };
                    // SAFETY: the links and `old` were reached through the view, in this
                    // tree, whose nodes are freed only by retirement. None is linked twice
                    // (update rule 7). `new` has never been in the slot.
                    if unsafe {
                        match mode {
                            None => primitives.scx(local, update),
                            Some(mode) => mode.scx(&primitives, local, update),
                        }
                    } {
                        break;
                    } else if links.is_some() {
                        // The conflict may have been at an opened node, whose copy is stale.
                        return Err(Retry);
                    }
                }
                Llx::Fail => {}
                _ => return Err(Retry),
            }
            backoff.spin();
        }
        // The caller's guards would free the new nodes, which are now in the tree. Nothing
        // below panics, but safety should not rest on that.
        let no_unwinding = OnDrop(|| std::process::abort());
        // SAFETY: the SCX has unlinked the old nodes, and no new node has the boxes.
        unsafe {
            parent.view.tree.retire_and_count(local, removed.iter().copied(), left_over, added)
        };
        std::mem::forget(no_unwinding);
        Ok(())
    }
}
