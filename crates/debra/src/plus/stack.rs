//! One thread's reservations: a stack of addresses that every thread can read.
//!
//! Only its thread writes it. An address never moves to another index. The stack
//! grows by copying to a longer block, and replaced blocks stay until the drop.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicUsize};

const FIRST_CAPACITY: usize = if cfg!(loom) { 1 } else { 32 };

#[derive(Debug, Default)]
pub(super) struct Stack {
    len: AtomicUsize,
    block: AtomicPtr<Block>,
}

struct Block {
    slots: Box<[AtomicUsize]>,
    replaced: *mut Block,
}

impl Stack {
    #[inline]
    fn slots(&self) -> &[AtomicUsize] {
        // Acquire: pairs with the store in `grow`.
        // SAFETY: blocks live as long as `self`.
        unsafe { self.block.load(Acquire).as_ref() }.map_or(&[], |block| &block.slots)
    }

    /// For the owner.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// For the owner: makes room for `more` reservations.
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

    /// For the owner: adds a reservation if there is room. It can be abandoned.
    #[inline]
    #[must_use]
    pub(super) fn try_push(&self, address: usize) -> bool {
        let len = self.len();
        let Some(slot) = self.slots().get(len) else { return false };
        // Release, twice: pairs with the loads in `copy_to`. Either store may be
        // what tells a survey that an earlier reservation is gone, after its last use.
        slot.store(address, Release);
        self.len.store(len + 1, Release);
        true
    }

    /// For the owner: keeps the first `len` reservations, of at least that many.
    #[inline]
    pub(super) fn truncate(&self, len: usize) {
        // Release: pairs with the first load in `copy_to`.
        self.len.store(len, Release);
    }

    /// Appends every reservation that lasts throughout the call, and perhaps others.
    pub(super) fn copy_to(&self, out: &mut Vec<usize>) {
        // Acquire, twice: pairs with the stores above. The length is read first,
        // so the block is long enough.
        let len = self.len.load(Acquire);
        if len > 0 {
            out.extend(self.slots()[..len].iter().map(|slot| slot.load(Acquire)));
        }
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        let mut block = self.block.load(Relaxed);
        while !block.is_null() {
            // SAFETY: `grow` made the box, and nothing borrows it.
            block = unsafe { Box::from_raw(block) }.replaced;
        }
    }
}
