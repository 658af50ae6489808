//! One thread's reservations: a stack of addresses that every thread can read.
//!
//! Only the *owner*, the thread whose reservations they are, calls any method but
//! `copy_to`. An address never moves to another index, so a concurrent reader cannot miss
//! it. The stack grows by copying to a longer block. A reader may still be using a replaced
//! block, so those are freed only when the stack is dropped.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicUsize};

const FIRST_CAPACITY: usize = if cfg!(loom) { 1 } else { 32 };

#[derive(Debug, Default)]
pub(super) struct ReservationStack {
    len: AtomicUsize,
    block: AtomicPtr<Block>,
}

struct Block {
    slots: Box<[AtomicUsize]>,
    replaced: *mut Block,
}

impl ReservationStack {
    #[inline]
    fn slots(&self) -> &[AtomicUsize] {
        // Acquire: pairs with the store in `grow`.
        // SAFETY: blocks live as long as `self`.
        unsafe { self.block.load(Acquire).as_ref() }.map_or(&[], |block| &block.slots)
    }

    /// The number of reservations.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// Makes room for `more` reservations.
    #[inline]
    pub(super) fn make_room(&self, more: usize) {
        if self.slots().len() - self.len() < more {
            self.grow(more);
        }
    }

    #[cold]
    fn grow(&self, more: usize) {
        let needed = self.len().checked_add(more).and_then(usize::checked_next_power_of_two);
        let capacity = needed.expect("the reservations fit in memory").max(FIRST_CAPACITY);
        let old = self.slots();
        let copy = |index| old.get(index).map_or(0, |slot: &AtomicUsize| slot.load(Relaxed));
        let slots = (0..capacity).map(copy).map(AtomicUsize::new).collect();
        let block = Box::new(Block { slots, replaced: self.block.load(Relaxed) });
        // Release: pairs with the load in `slots`.
        self.block.store(Box::into_raw(block), Release);
    }

    /// Adds a reservation if there is room, and returns whether there was. It never
    /// allocates, so a read phase can be abandoned in the middle of it.
    #[inline]
    #[must_use]
    pub(super) fn try_push(&self, address: usize) -> bool {
        let len = self.len();
        let Some(slot) = self.slots().get(len) else { return false };
        // Both Release: they pair with the loads in `copy_to`. Either store may be the one
        // that shows a reader that an earlier reservation has ended, and the last use of
        // that record must happen before it is freed.
        slot.store(address, Release);
        self.len.store(len + 1, Release);
        true
    }

    /// Keeps only the first `len` reservations. There must be at least that many.
    #[inline]
    pub(super) fn truncate(&self, len: usize) {
        // Release: pairs with the first load in `copy_to`.
        self.len.store(len, Release);
    }

    /// Appends every reservation that lasts throughout the call, and perhaps others.
    pub(super) fn copy_to(&self, out: &mut Vec<usize>) {
        // Both Acquire: they pair with the stores in `try_push` and `truncate`. The length
        // is read before the block, so the block is at least that long.
        let len = self.len.load(Acquire);
        if len > 0 {
            out.extend(self.slots()[..len].iter().map(|slot| slot.load(Acquire)));
        }
    }
}

impl Drop for ReservationStack {
    fn drop(&mut self) {
        let mut block = self.block.load(Relaxed);
        while !block.is_null() {
            // SAFETY: `grow` made the box, and nothing borrows it.
            block = unsafe { Box::from_raw(block) }.replaced;
        }
    }
}
