//! The SCX that ends every update.

use debra::{Local, Retired};
use llx_sync::Backoff;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Link, Llx, Update};
use smallvec::SmallVec;

use crate::backend::ReclaimerOf;
use crate::raw::RawNode;
use crate::{Edge, Retry, Schema};

/// The links to the internal nodes that an update opened, in freezing order.
pub(super) type Links<'g> = SmallVec<[Link<'g>; 8]>;

/// New nodes from `local` that no other thread has seen. They own nothing, and
/// dropping this frees them.
pub(super) struct Unshared<'l, 'g, S: Schema, const N: usize> {
    pub(super) nodes: [RawNode<S>; N],
    pub(super) local: &'l mut Local<'g, ReclaimerOf<S>>,
}

impl<S: Schema, const N: usize> Drop for Unshared<'_, '_, S, N> {
    fn drop(&mut self) {
        for (block, layout) in self.nodes.map(RawNode::block) {
            // SAFETY: the node came from `local`, and no other thread has seen it.
            unsafe { self.local.deallocate(block, layout) };
        }
    }
}

/// # Safety
///
/// The caller's SCX has unlinked `node` from the tree that `local` is for.
#[inline(always)]
pub(crate) unsafe fn retire_node<S: Schema>(
    local: &mut Local<'_, ReclaimerOf<S>>,
    node: RawNode<S>,
) {
    let (block, layout) = node.block();
    // SAFETY: by the caller's promise. A removed node owns nothing (`raw`, rule 4).
    unsafe { local.retire(Retired::memory(block, layout)) }
}

impl<'g, S: Schema> Edge<'g, S> {
    /// Lets an update of this edge begin.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view.
    #[inline(always)]
    pub(super) fn begin(self) -> Result<Local<'g, ReclaimerOf<S>>, Retry> {
        #[cfg(feature = "bounded")]
        if let Some(shelter) = self.parent.view.shelter() {
            shelter.admit()?;
        }
        assert!(!self.parent.view.is_frozen(), "a frozen view cannot be updated");
        // The SCX writes both; their cache misses can overlap the building.
        // SAFETY: an edge's parent is internal, has this slot, and is pinned.
        unsafe {
            llx_sync::prefetch_for_write(std::ptr::from_ref(self.parent.raw.record()).cast());
            llx_sync::prefetch_for_write(self.parent.raw.child_slot(self.index).as_ptr().cast());
        }
        Ok(self.parent.view.tree.domain.garbage().local())
    }

    /// Links the parent, and replaces the child with `top` by SCX.
    ///
    /// The parent is linked last, and again after a conflict, so that updates to
    /// its other children seldom waste the nodes that were built.
    ///
    /// # Safety
    ///
    /// `local` is from [`begin`](Self::begin). `created` has `top` and the other
    /// new nodes, which are complete and not shared. `opened` has the links to
    /// the internal nodes that they replace, if there are any.
    #[inline(always)]
    pub(super) unsafe fn install(
        self,
        top: RawNode<S>,
        #[cfg_attr(not(any(feature = "bounded", feature = "htm")), expect(unused_variables))]
        created: &[RawNode<S>],
        mut opened: Option<&mut Links<'g>>,
        local: &mut Local<'g, ReclaimerOf<S>>,
    ) -> Result<(), Retry> {
        let Self { parent, index, child: old } = self;
        #[cfg(feature = "bounded")]
        if let Some(shelter) = parent.view.shelter() {
            shelter.adopt(created);
        }
        // SAFETY: `top` is not shared yet. An edge's parent is internal, has
        // this slot, and is pinned.
        let (record, field) = unsafe {
            top.succeed(old);
            (parent.raw.record(), parent.raw.child_slot(index).as_ref())
        };
        let (old, new, pinned) = (old.as_ptr(), top.as_ptr(), parent.view.pinned());
        let mut backoff = Backoff::default();
        loop {
            // Acquire: pairs with the SCX that wrote the slot.
            match pinned.llx(record, || field.load(Acquire)) {
                Llx::Snapshot(link, found) if found == old => {
                    let alone = [link];
                    let links = opened.as_mut().map_or(alone.as_slice(), |links| {
                        links.insert(0, link);
                        links
                    });
                    let update = Update { links, field, old, new };
                    // SAFETY: the links and `old` were reached under the view's
                    // pin, in this tree, whose nodes are freed only by
                    // retirement. None is linked twice (rule 7). `new` has
                    // never been in the slot.
                    let is_installed = unsafe {
                        #[cfg(feature = "htm")]
                        if let Some(escort) = parent.view.escort() {
                            escort.scx(&pinned, local, created, update)
                        } else {
                            pinned.scx(local, update)
                        }
                        #[cfg(not(feature = "htm"))]
                        pinned.scx(local, update)
                    };
                    if is_installed {
                        return Ok(());
                    } else if opened.is_some() {
                        return Err(Retry);
                    }
                }
                Llx::Fail => {}
                _ => return Err(Retry),
            }
            backoff.spin();
        }
    }
}
