//! The bookkeeping of one attempt, and its commit.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::ptr::NonNull;

use llx_node::boxes::{BoxRef, OwnedBox};
use smallvec::SmallVec;

use super::commit::{Links, Replacement, discard};
use super::retry::Retry;
use crate::read::Edge;
use crate::schema::Schema;
use crate::store::{LocalOf, RawNode};

/// One try at an update. It opens old nodes and builds new ones.
///
/// Nothing is visible to other threads until the closure that was given the
/// attempt returns its new top node, and then all of it is, at one instant.
/// Returning an error, or panicking, changes nothing.
pub struct Attempt<'a, S: Schema> {
    pub(super) edge: Edge<'a, S>,
    /// Never borrowed while user code runs.
    pub(super) ledger: RefCell<Ledger<'a, S>>,
    /// The number of unused child tokens and half-built nodes (update rule 3).
    pub(super) outstanding: Cell<usize>,
    /// Entries in new leaves minus entries in opened ones.
    pub(super) added: Cell<isize>,
    /// The leaf and index that the caller's new entry went to.
    pub(super) placed: Cell<Option<(RawNode<S>, usize)>>,
}

/// What an attempt has opened, created and left over. Dropping it undoes the
/// attempt, unless `commit` has emptied it.
pub(super) struct Ledger<'g, S: Schema> {
    pub(super) local: LocalOf<'g, S>,
    /// The results of the opened internal nodes' LLXs, breadth first and left to right. The SCX
    /// succeeds only if none of those nodes, nor the edge's parent, has changed.
    pub(super) links: Links<'g>,
    /// For each of `links`, its node's number, counting from 1 in the order of opening, and that
    /// node's position. `insert_link` uses them to keep `links` in order.
    pub(super) places: SmallVec<[(u32, Place); 8]>,
    /// Every opened node, leaves too. They leave the tree if the attempt commits.
    pub(super) opened: SmallVec<[RawNode<S>; 8]>,
    pub(super) created: SmallVec<[RawNode<S>; 8]>,
    /// Boxes of opened nodes that no new node has taken.
    pub(super) left_over: SmallVec<[BoxRef; 8]>,
    /// Boxes that the tree will own if the attempt commits. Those of the caller's entry are on
    /// loan, since the caller keeps them if it does not.
    pub(super) new_boxes: SmallVec<[OwnedBox; 8]>,
    /// The vectors of keys and values from [`Attempt::entries`]. Tokens point into them, so they
    /// must live until the attempt is over.
    pub(super) scratch: Vec<AnyBox>,
}

/// The position of an old node: its parent, and its index in that parent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// The parent's number, counting from 1 in the order of opening. The edge's parent, which is
    /// not opened, is 0.
    pub(super) parent: u32,
    pub(super) index: u16,
}

/// A `Box` whose type is erased: the pointer, and the function that drops it.
pub(super) struct AnyBox(NonNull<u8>, unsafe fn(NonNull<u8>));

impl AnyBox {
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

impl Drop for AnyBox {
    fn drop(&mut self) {
        // SAFETY: `new` paired the function with the box.
        unsafe { (self.1)(self.0) }
    }
}

impl<'g, S: Schema> Attempt<'g, S> {
    /// An attempt to replace the child of `edge`. `local` is what `edge.begin()` returned.
    #[inline]
    pub(super) fn new(edge: Edge<'g, S>, local: LocalOf<'g, S>) -> Self {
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
            outstanding: Cell::new(0),
            added: Cell::new(0),
            placed: Cell::new(None),
        }
    }

    /// Notes a box that no new node has taken (update rule 4). `None` stands for an inline item.
    #[inline]
    pub(super) fn retire_on_commit(&self, boxed: Option<BoxRef>) {
        if let Some(boxed) = boxed {
            self.ledger.borrow_mut().left_over.push(boxed);
        }
    }

    /// Notes a box of the caller's that the commit will publish. `None` stands for an inline item.
    #[inline]
    pub(super) fn publish_on_commit(&self, boxed: Option<BoxRef>) {
        if let Some(boxed) = boxed {
            self.ledger.borrow_mut().new_boxes.push(OwnedBox::on_loan(boxed));
        }
    }

    /// Panics unless all that remains is the token of a top node that `is_new` (update rule 3).
    #[inline]
    pub(super) fn assert_complete(&self, is_new: bool) {
        assert!(is_new, "an update must end in a new node; use `Attempt::copy` on an old one");
        assert!(self.outstanding.get() == 1, "an update lost a child, or left a node half built");
    }

    /// Swaps the new subtree in by SCX, and retires what it replaced. `top` is the node of one of
    /// this attempt's tokens. `is_new` says whether the attempt built that node, as it must have.
    // Inlined, as `Edge::commit` is.
    #[inline(always)]
    pub(super) fn commit(&mut self, top: RawNode<S>, is_new: bool) -> Result<(), Retry> {
        // A view that is cut off returns empty placeholder leaves for children (bounded rule 4),
        // and the new nodes may have been built from one.
        if self.edge.parent.view.mode().is_some_and(|mode| mode.is_cut_off()) {
            return Err(Retry);
        }
        self.assert_complete(is_new);
        let ledger = self.ledger.get_mut();
        let replacement = Replacement {
            top,
            created: &ledger.created,
            removed: &ledger.opened,
            links: (!ledger.links.is_empty()).then_some(&mut ledger.links),
            added: self.added.get(),
        };
        let new_boxes = ledger.new_boxes.iter().map(OwnedBox::get);
        let left_over = std::iter::from_fn(|| ledger.left_over.pop());
        // SAFETY: the new nodes are complete and form one tree (update rule 3), and have
        // taken every box that was not left over (update rule 4).
        unsafe { self.edge.commit(replacement, new_boxes, left_over, &mut ledger.local) }?;
        // The tree owns these now.
        ledger.created.clear();
        std::iter::from_fn(|| ledger.new_boxes.pop()).for_each(std::mem::forget);
        Ok(())
    }
}

impl<S: Schema> Drop for Ledger<'_, S> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: a commit empties the list, so these nodes were never shared.
        unsafe { discard(&mut self.local, &self.created) };
    }
}

impl<S: Schema> fmt::Debug for Attempt<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Attempt").field("edge", &self.edge).finish_non_exhaustive()
    }
}
