//! The bookkeeping of one attempt, and its commit.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use debra::{Local, Retired};
use smallvec::SmallVec;

use super::install::{Links, retire_node};
use super::tokens::Place;
use crate::backend::ReclaimerOf;
use crate::raw::RawNode;
use crate::{Child, Edge, Retry, Schema};

/// One try at an update. It opens old nodes and builds new ones.
///
/// Nothing is visible to other threads until the closure that was given the
/// attempt returns its new top node, and then all of it is, at one instant.
/// Returning an error, or panicking, changes nothing.
pub struct Attempt<'a, S: Schema> {
    pub(super) edge: Edge<'a, S>,
    /// Never borrowed while user code runs.
    pub(super) ledger: RefCell<Ledger<'a, S>>,
    /// Child tokens that are out, and half-built nodes (rule 3).
    pub(super) loose: Cell<usize>,
    /// Entries in new leaves minus entries in opened ones, wrapping.
    pub(super) added: Cell<u64>,
    /// The leaf and index that the caller's new entry went to.
    pub(super) placed: Cell<Option<(RawNode<S>, usize)>>,
}

/// What an attempt has opened, created and left over. Dropping it undoes the
/// attempt, unless `commit` has emptied it.
pub(super) struct Ledger<'g, S: Schema> {
    pub(super) local: Local<'g, ReclaimerOf<S>>,
    /// The opened internal nodes, breadth first and left to right. With the
    /// edge's parent in front, they are the thesis's V without its leaves.
    pub(super) links: Links<'g>,
    /// For each link, its node's number and place.
    pub(super) places: SmallVec<[(u32, Place); 8]>,
    /// The thesis's R.
    pub(super) opened: SmallVec<[RawNode<S>; 8]>,
    pub(super) created: SmallVec<[RawNode<S>; 8]>,
    left_over: SmallVec<[Retired; 8]>,
    /// Boxes that the tree will own if the attempt commits.
    pub(super) new_boxes: SmallVec<[Owned; 8]>,
    /// Slots that tokens point into, needed until the attempt is over.
    pub(super) scratch: Vec<Owned>,
}

/// A box of any type.
pub(super) struct Owned(NonNull<u8>, unsafe fn(NonNull<u8>));

impl Owned {
    /// Boxes `item`, and tells where it is.
    ///
    /// # Safety
    ///
    /// The result is dropped or forgotten while what `T` borrows is alive.
    pub(super) unsafe fn new<T>(item: T) -> (Self, NonNull<T>) {
        let pointer = NonNull::from(Box::leak(Box::new(item)));
        // SAFETY: called once, by `drop`, with this same box.
        let drop_box =
            |pointer: NonNull<u8>| drop(unsafe { Box::<T>::from_raw(pointer.cast().as_ptr()) });
        (Self(pointer.cast(), drop_box), pointer)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: `new` paired the function with the box.
        unsafe { (self.1)(self.0) }
    }
}

impl<'g, S: Schema> Attempt<'g, S> {
    /// An attempt to replace the child of `edge`, which `local` is from.
    #[inline(always)]
    pub(super) fn new(edge: Edge<'g, S>, local: Local<'g, ReclaimerOf<S>>) -> Self {
        let ledger = Ledger {
            local,
            links: SmallVec::new(),
            places: SmallVec::new(),
            opened: SmallVec::new(),
            created: SmallVec::new(),
            left_over: SmallVec::new(),
            new_boxes: SmallVec::new(),
            scratch: Vec::new(),
        };
        Self {
            edge,
            ledger: RefCell::new(ledger),
            loose: Cell::new(0),
            added: Cell::new(0),
            placed: Cell::new(None),
        }
    }

    /// Lends the attempt out, branded with the lifetime of the loan, with the
    /// token for the edge's child. Called once.
    #[inline(always)]
    pub(super) fn lend<'a>(&'a self) -> (&'a Attempt<'a, S>, Child<'a, S>) {
        self.loose.set(1);
        let place = Some(Place { parent: 0, index: self.edge.index as u16 });
        let child = Child { raw: self.edge.child, place, brand: PhantomData };
        // SAFETY: only the lifetime shrinks. All that is stored through the
        // loan is links to this tree's nodes, which are pinned for `'g`.
        (unsafe { &*std::ptr::from_ref(self).cast::<Attempt<'a, S>>() }, child)
    }

    #[inline]
    pub(super) fn leave_over<T>(&self, boxed: NonNull<T>) {
        self.ledger.borrow_mut().left_over.push(Retired::boxed(boxed));
    }

    /// Swaps the new subtree in by SCX, and does the bookkeeping. `top` is the
    /// node of a token of this attempt, and `is_new` says that it is not old.
    #[inline(always)]
    pub(super) fn commit(&mut self, top: RawNode<S>, is_new: bool) -> Result<(), Retry> {
        // What the attempt was built from may have been the stand-in.
        #[cfg(feature = "bounded")]
        if self.edge.parent.view.is_cut_off() {
            return Err(Retry);
        }
        assert!(is_new, "an update must end in a new node; use `Attempt::copy` on an old one");
        assert!(self.loose.get() == 1, "an update lost a child, or left a node half built");
        let ledger = self.ledger.get_mut();
        let opened = (!ledger.links.is_empty()).then_some(&mut ledger.links);
        // SAFETY: the new nodes are complete, and form one tree (rule 3).
        unsafe { self.edge.install(top, &ledger.created, opened, &mut ledger.local) }?;
        ledger.created.clear();
        while let Some(boxed) = ledger.new_boxes.pop() {
            std::mem::forget(boxed);
        }
        // SAFETY: the SCX unlinked the opened nodes, and the boxes that no new
        // node took; no other SCX can (`raw`, rules 2 and 4). Any thread that
        // can use the tree may drop its keys and values, by its `Sync` bounds.
        unsafe {
            for &node in &ledger.opened {
                retire_node(&mut ledger.local, node);
            }
            while let Some(boxed) = ledger.left_over.pop() {
                ledger.local.retire(boxed);
            }
        }
        self.edge.parent.view.tree.count(self.added.get());
        Ok(())
    }
}

impl<S: Schema> Drop for Ledger<'_, S> {
    #[inline]
    fn drop(&mut self) {
        for node in &self.created {
            let (block, layout) = node.block();
            // SAFETY: the attempt failed, so the node was never shared. It owns
            // nothing that needs dropping (rule 5).
            unsafe { self.local.deallocate(block, layout) };
        }
    }
}

impl<S: Schema> fmt::Debug for Attempt<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Attempt").field("edge", &self.edge).finish_non_exhaustive()
    }
}
