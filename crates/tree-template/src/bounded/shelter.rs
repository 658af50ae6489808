//! Reaching nodes outside a read phase (rules 2 to 5).

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr::{self, NonNull};

use debra::{Cooperative, Reservations};
use llx_sync::Thread;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Link, Llx};
use smallvec::SmallVec;

use crate::backend::ReclaimerOf;
use crate::raw::{Column, KeyColumn, PRESENT, RawNode, ValueColumn};
use crate::{Node, Retry, Schema, Tree, View};

/// A sheltered view's time is its shelter's address plus this. No clock gets so
/// far, and no address in user space has the bit.
const SHELTERED: u64 = 1 << 63;

/// With more reservations than this, a view gets no second attempt.
const MAX_RESERVATIONS: usize = 256;

/// The state of a sheltered view, on the stack of its thread.
pub(crate) struct Shelter<'s> {
    thread: Thread,
    reservations: Reservations<'s>,
    /// How many the thread had to begin with.
    inherited: usize,
    has_attempted: Cell<bool>,
    is_cut_off: Cell<bool>,
    /// The empty leaf of rule 4, once it has been needed.
    stand_in: Cell<Option<(NonNull<u8>, Layout)>>,
}

impl<'g, S: Schema> View<'g, S> {
    #[inline(always)]
    pub(crate) fn is_sheltered(self) -> bool {
        ReclaimerOf::<S>::RESERVES && (SHELTERED..PRESENT).contains(&self.time)
    }

    /// # Panics
    ///
    /// If the shelter is another thread's (rule 5).
    #[inline(always)]
    pub(crate) fn shelter(self) -> Option<&'g Shelter<'g>> {
        if !self.is_sheltered() {
            return None;
        }
        let shelter = ptr::with_exposed_provenance::<Shelter<'g>>((self.time - SHELTERED) as usize);
        // SAFETY: `Shelter::view` borrowed it for `'g`. Any thread may read the id,
        // which never changes, and its own thread may use the rest.
        unsafe {
            let is_mine = (*shelter).thread.id() == Thread::current().id();
            assert!(is_mine, "the view of a search belongs to the thread that searched");
            Some(&*shelter)
        }
    }
}

impl<'s> Shelter<'s> {
    /// `reservations` are kept for `'s`.
    #[inline]
    pub(super) fn new(reservations: Reservations<'s>) -> Self {
        Self {
            thread: Thread::current(),
            reservations,
            inherited: reservations.count(),
            has_attempted: Cell::new(false),
            is_cut_off: Cell::new(false),
            stand_in: Cell::new(None),
        }
    }

    /// A view of `tree`, in whose domain the reservations are.
    #[inline]
    pub(super) fn view<'g, S: Schema>(&'g self, tree: &'g Tree<S>) -> View<'g, S> {
        View { tree, time: SHELTERED + ptr::from_ref(self).expose_provenance() as u64 }
    }

    #[inline]
    pub(super) fn is_cut_off(&self) -> bool {
        self.is_cut_off.get()
    }

    /// Lets an attempt begin, unless the view is cut off (rule 4).
    #[inline]
    pub(crate) fn admit(&self) -> Result<(), Retry> {
        if self.has_attempted.replace(true)
            && self.reservations.count() - self.inherited > MAX_RESERVATIONS
        {
            self.is_cut_off.set(true);
        }
        if self.is_cut_off() { Err(Retry) } else { Ok(()) }
    }

    /// The child at `index`, reserved, or the stand-in.
    ///
    /// # Safety
    ///
    /// `parent` has this shelter's view, is internal, and has this child.
    pub(crate) unsafe fn child<S: Schema>(&self, parent: Node<'_, S>, index: usize) -> RawNode<S> {
        // SAFETY: by the caller's promise, and the parent is reserved (rule 2).
        let (record, slot) =
            unsafe { (parent.raw.record(), parent.raw.child_slot(index).as_ref()) };
        while !self.is_cut_off() {
            // Acquire: pairs with the SCX that wrote the slot. That SCX stamped the
            // child before it let an LLX succeed.
            match parent.view.pinned().llx(record, || slot.load(Acquire)) {
                Llx::Snapshot(link, child) => {
                    // SAFETY: it is from a child slot, between the LLX and the VLX.
                    unsafe {
                        let child = RawNode::from_ptr(child);
                        if self.reserve(parent.view, link, || [child].into_iter()).is_ok() {
                            return child;
                        }
                    }
                }
                Llx::Finalized => self.is_cut_off.set(true),
                _ => {}
            }
        }
        self.stand_in(parent.view.tree)
    }

    /// Reserves every child that `parent` had at the LLX that gave `link`.
    ///
    /// # Safety
    ///
    /// `parent` is internal, and was reached through this shelter's `view`.
    pub(crate) unsafe fn children<S: Schema>(
        &self,
        view: View<'_, S>,
        parent: RawNode<S>,
        link: Link<'_>,
    ) -> Result<(), Retry> {
        // SAFETY: by the caller's promise. Acquire: as in `child`.
        unsafe {
            let child = |index| RawNode::from_ptr(parent.child_slot(index).as_ref().load(Acquire));
            let children: SmallVec<[_; 32]> = (0..parent.degree()).map(child).collect();
            self.reserve(view, link, || children.iter().copied())
        }
    }

    /// Rule 3. A node is read only once it is known to be protected, so its boxes
    /// take a second round. On failure, nothing has been reserved.
    ///
    /// # Safety
    ///
    /// `children` always lists the same nodes, which were loaded from `link`'s node
    /// after its LLX.
    #[inline]
    unsafe fn reserve<S: Schema, I: Iterator<Item = RawNode<S>>>(
        &self,
        view: View<'_, S>,
        link: Link<'_>,
        children: impl Fn() -> I,
    ) -> Result<(), Retry> {
        let before = self.reservations.count();
        self.reservations.add(children().map(address));
        let mut is_linked = view.pinned().vlx(&[link]);
        if is_linked && most_parts::<S>() > 1 {
            self.reservations.add(children().flat_map(boxes));
            is_linked = view.pinned().vlx(&[link]);
        }
        if !is_linked {
            self.reservations.keep(before);
        }
        is_linked.then_some(()).ok_or(Retry)
    }

    /// Reserves an attempt's new nodes, which are complete and not shared yet.
    #[inline]
    pub(crate) fn adopt<S: Schema>(&self, created: &[RawNode<S>]) {
        for &node in created {
            self.reservations.add_unshared(parts(node));
        }
    }

    #[cold]
    fn stand_in<S: Schema>(&self, tree: &Tree<S>) -> RawNode<S> {
        let create =
            || RawNode::<S>::allocate(true, false, 0, tree.anchor.meta(), debra::allocate).block();
        let block = self.stand_in.get().unwrap_or_else(create);
        self.stand_in.set(Some(block));
        // SAFETY: a shelter serves one tree, so the block is a node of this schema.
        unsafe { RawNode::from_ptr(block.0.cast().as_ptr()) }
    }
}

impl Drop for Shelter<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some((block, layout)) = self.stand_in.get() {
            // SAFETY: the views that could reach it borrowed `self`.
            unsafe { debra::deallocate(block, layout) };
        }
    }
}

#[inline(always)]
fn address<S: Schema>(node: RawNode<S>) -> *const () {
    node.as_ptr().cast_const().cast()
}

/// The boxes of a complete node that is protected.
#[inline(always)]
fn boxes<S: Schema>(node: RawNode<S>) -> impl Iterator<Item = *const ()> {
    let count = |is_boxed: bool| 0..if is_boxed { node.key_count() } else { 0 };
    let keys = count(!KeyColumn::<S::Key>::is_inline())
        // SAFETY: the node has this key.
        .map(move |index| unsafe { node.keys().item(index) }.cast::<()>());
    let values = count(!ValueColumn::<S::Value>::is_inline() && node.is_leaf())
        // SAFETY: the node is a leaf, and has this value.
        .map(move |index| unsafe { node.values().item(index) }.cast::<()>());
    keys.chain(values).map(|item| item.as_ptr().cast_const())
}

/// A complete node that is protected, and its boxes.
#[inline(always)]
pub(super) fn parts<S: Schema>(node: RawNode<S>) -> impl Iterator<Item = *const ()> {
    std::iter::once(address(node)).chain(boxes(node))
}

/// The most that [`parts`] lists.
#[inline(always)]
pub(super) fn most_parts<S: Schema>() -> usize {
    let boxed_keys = usize::from(!KeyColumn::<S::Key>::is_inline());
    1 + S::MAX_DEGREE * (boxed_keys + usize::from(!ValueColumn::<S::Value>::is_inline()))
}
