//! The mode of a view that reserves each node before it is used (bounded rules 2 to 5).

use std::cell::Cell;

use debra::Reservations;
use llx_node::{Column, KeyColumn, ValueColumn};
use llx_sync::Thread;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Link, Llx};
use smallvec::SmallVec;

use crate::read::Mode;
use crate::schema::Schema;
use crate::store::{NodeFormat, RawNode, Tree};

/// With more reservations than this, a view gets no second update.
const MAX_RESERVATIONS: usize = 256;

/// The state of a reserving view, on the stack of its thread.
pub(super) struct Reserving<'s, S: Schema> {
    tree: &'s Tree<S>,
    /// It never changes, so any thread may read it. Only that thread may use the rest.
    thread: Thread,
    reservations: Reservations<'s>,
    /// How many the thread had to begin with.
    inherited: usize,
    has_updated: Cell<bool>,
    is_cut_off: Cell<bool>,
    /// The empty leaf of bounded rule 4, once it has been needed.
    placeholder: Cell<Option<RawNode<S>>>,
}

// SAFETY: each node that the view gets is reserved first, and `reservations` outlasts the
// view. Each method begins with `assert_own_thread`, directly or through `is_cut_off`.
unsafe impl<S: Schema> Mode<S> for Reserving<'_, S> {
    unsafe fn child(&self, parent: RawNode<S>, index: usize) -> RawNode<S> {
        // SAFETY: the parent is internal, has this slot, and is reserved (bounded rule 2).
        let (primitives, record, slot) =
            unsafe { (self.tree.primitives(), parent.record(), parent.child_slot(index).as_ref()) };
        while !self.is_cut_off() {
            // Acquire: pairs with the SCX that wrote the slot. That SCX stamped the
            // child before it let an LLX succeed.
            // SAFETY: the pointer is from a child slot, and is followed only once reserved.
            match primitives.llx(record, || unsafe { RawNode::from_ptr(slot.load(Acquire)) }) {
                // SAFETY: the child was loaded from the link's node, after its LLX began.
                Llx::Snapshot(link, child) if unsafe { self.reserve(link, &[child]) } => {
                    return child;
                }
                Llx::Finalized => self.is_cut_off.set(true),
                _ => {}
            }
        }
        self.placeholder()
    }

    fn is_cut_off(&self) -> bool {
        self.assert_own_thread();
        self.is_cut_off.get()
    }

    fn admits_update(&self) -> bool {
        self.assert_own_thread();
        if self.has_updated.replace(true)
            && self.reservations.count() - self.inherited > MAX_RESERVATIONS
        {
            self.is_cut_off.set(true);
        }
        !self.is_cut_off.get()
    }

    unsafe fn admits_children(&self, node: RawNode<S>, link: Link<'_>) -> bool {
        self.assert_own_thread();
        // Acquire: pairs with the SCX that wrote the slot.
        // SAFETY: the node is internal and reserved, and these loads come after its LLX.
        unsafe {
            let child = |index| RawNode::from_ptr(node.child_slot(index).as_ref().load(Acquire));
            self.reserve(link, &SmallVec::<[_; 32]>::from_iter((0..node.degree()).map(child)))
        }
    }

    unsafe fn before_publishing(&self, created: &[RawNode<S>]) {
        self.assert_own_thread();
        created.iter().for_each(|&node| self.reservations.add_unshared(parts(node)));
    }
}

impl<'s, S: Schema> Reserving<'s, S> {
    /// `reservations` are the calling thread's, in `tree`'s reclaimer.
    #[inline]
    pub(super) fn new(tree: &'s Tree<S>, reservations: Reservations<'s>) -> Self {
        Self {
            tree,
            thread: Thread::current(),
            reservations,
            inherited: reservations.count(),
            has_updated: Cell::new(false),
            is_cut_off: Cell::new(false),
            placeholder: Cell::new(None),
        }
    }

    /// Enforces bounded rule 5.
    #[inline]
    fn assert_own_thread(&self) {
        let is_mine = self.thread.id() == Thread::current().id();
        assert!(is_mine, "the view of a search belongs to the thread that searched");
    }

    /// Reserves `children` by bounded rule 3, or else nothing. A node is read only once it
    /// is known to be protected, so its boxes take a second round.
    ///
    /// # Safety
    ///
    /// `link`'s node is reserved, and `children` were loaded from it after its LLX began.
    #[inline]
    unsafe fn reserve(&self, link: Link<'_>, children: &[RawNode<S>]) -> bool {
        // SAFETY: it is used only on the link's node, which is reserved.
        let (primitives, before) = (unsafe { self.tree.primitives() }, self.reservations.count());
        self.reservations.add(children.iter().copied().map(address));
        let mut is_linked = primitives.vlx(&[link]);
        if is_linked && most_parts::<S>() > 1 {
            self.reservations.add(children.iter().copied().flat_map(boxes));
            is_linked = primitives.vlx(&[link]);
        }
        if !is_linked {
            self.reservations.keep(before);
        }
        is_linked
    }

    #[cold]
    fn placeholder(&self) -> RawNode<S> {
        let meta = self.tree.anchor.meta();
        // SAFETY: the allocator gives the layout. `drop` frees the leaf, after every view.
        let create = || unsafe { RawNode::allocate(true, false, 0, meta, debra::allocate) };
        let leaf = self.placeholder.get().unwrap_or_else(create);
        self.placeholder.set(Some(leaf));
        leaf
    }
}

impl<S: Schema> Drop for Reserving<'_, S> {
    #[inline]
    fn drop(&mut self) {
        if let Some((block, layout)) = self.placeholder.get().map(RawNode::block) {
            // SAFETY: the views that could reach it borrowed `self`.
            unsafe { debra::deallocate(block, layout) };
        }
    }
}

fn address<S: Schema>(node: RawNode<S>) -> *const () {
    node.as_ptr().cast_const().cast()
}

/// The boxes of a complete node that is protected.
#[inline]
fn boxes<S: Schema>(node: RawNode<S>) -> impl Iterator<Item = *const ()> {
    let count = |is_boxed: bool| 0..if is_boxed { node.key_count() } else { 0 };
    let keys = count(!KeyColumn::<S::Key>::is_inline())
        // SAFETY: the node has this key.
        .map(move |index| unsafe { node.keys().item(index) }.cast::<()>());
    let values = count(!ValueColumn::<NodeFormat<S>>::is_inline() && node.is_leaf())
        // SAFETY: the node is a leaf, and has this value.
        .map(move |index| unsafe { node.values().item(index) }.cast::<()>());
    keys.chain(values).map(|item| item.as_ptr().cast_const())
}

/// The addresses of a complete node that is protected, and of its boxes.
pub(super) fn parts<S: Schema>(node: RawNode<S>) -> impl Iterator<Item = *const ()> {
    std::iter::once(address(node)).chain(boxes(node))
}

/// The most that [`parts`] lists.
#[inline]
pub(super) fn most_parts<S: Schema>() -> usize {
    let boxed_keys = usize::from(!KeyColumn::<S::Key>::is_inline());
    let in_leaf = boxed_keys + usize::from(!ValueColumn::<NodeFormat<S>>::is_inline());
    1 + (S::MAX_DEGREE * in_leaf).max(S::MAX_CHILDREN * boxed_keys)
}
