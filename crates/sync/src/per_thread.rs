//! One slot for each thread id, owned by a data structure.
//!
//! # The slot rules
//!
//! 1. The slots form a linked list that only grows, at its head. Only the thread that owns
//!    an id adds a slot for it. Slots are freed when the table is dropped.
//! 2. The *index* is an array that caches the list's slots by id. Any thread may fill an entry, or
//!    replace the index with a longer one. Replaced indexes are freed when the table is dropped.
//!    Adding the first slot creates no index, since the list's head finds it as quickly.
//! 3. Any thread may use a slot's shared part. Only the thread that owns its id may use its
//!    private part.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::{fmt, ptr};

use crate::atomic::AtomicPtr;
use crate::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::on_drop::OnDrop;
use crate::thread::Thread;

/// A slot for each thread that uses a data structure, created on first use.
///
/// A slot has a part `S` that all threads may see and a part `P` that is private to its
/// thread. When the thread exits, the slot passes unchanged to the next thread that gets
/// the same id. So the number of slots depends on how many threads are alive at once, not
/// on how many have ever run. An unused table is two null pointers.
///
/// ```
/// use llx_sync::PerThread;
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// let hits = PerThread::<AtomicU64>::new();
/// std::thread::scope(|scope| {
///     for _ in 0..3 {
///         scope.spawn(|| hits.claim(Default::default).shared().fetch_add(1, Relaxed));
///     }
/// });
/// assert_eq!(hits.iter().map(|(_, count)| count.load(Relaxed)).sum::<u64>(), 3);
/// ```
pub struct PerThread<S, P = ()> {
    head: AtomicPtr<Slot<S, P>>,
    index: AtomicPtr<Index<S, P>>,
    owns: PhantomData<(S, P)>,
}

// SAFETY: all threads share `S`, so it must be `Sync`, and any thread may drop the table,
// so it must be `Send`. `P` is used by one thread at a time (slot rule 3), so it only has
// to be `Send`.
unsafe impl<S: Send + Sync, P: Send> Sync for PerThread<S, P> {}

/// Aligned to 128 bytes to prevent false sharing: processors fetch cache lines in pairs.
#[repr(C, align(128))]
struct Slot<S, P> {
    id: u32,
    /// How far into its allocation the slot starts. See `Slot::layout`.
    offset: u32,
    next: *mut Slot<S, P>,
    shared: S,
    private: P,
}

impl<S, P> Slot<S, P> {
    /// The layout of a slot's allocation. Allocators are slow to align to 128 bytes, which matters
    /// to a table that lives briefly. So a first slot is `padded`: it asks for more bytes, and is
    /// placed at an aligned offset within them. That offset is never zero, which tells `free` that
    /// the slot was padded.
    fn layout(padded: bool) -> Layout {
        if padded {
            Layout::array::<u8>(size_of::<Self>() + align_of::<Self>()).expect("a slot fits")
        } else {
            Layout::new::<Self>()
        }
    }

    fn allocate(id: usize, next: *mut Self, (shared, private): (S, P)) -> *mut Self {
        let layout = Self::layout(next.is_null());
        // SAFETY: a slot has an id, so the size is not zero.
        let block = unsafe { alloc::alloc(layout) };
        if block.is_null() {
            alloc::handle_alloc_error(layout);
        }
        let align = align_of::<Self>();
        let offset = if next.is_null() { align - block.addr() % align } else { 0 };
        // SAFETY: the offset aligns the slot, and is at most the padding.
        unsafe {
            let slot = block.add(offset).cast::<Self>();
            slot.write(Self { id: id as u32, offset: offset as u32, next, shared, private });
            slot
        }
    }

    /// Drops and frees a slot, and returns the next.
    ///
    /// # Safety
    ///
    /// `slot` is from `allocate`, and is not used again.
    unsafe fn free(slot: *mut Self) -> *mut Self {
        // SAFETY: the caller gives up the slot, whose offset leads back to its allocation
        // and tells which layout that has.
        unsafe {
            let (offset, next) = ((*slot).offset as usize, (*slot).next);
            let block = slot.cast::<u8>().sub(offset);
            let _free = OnDrop(|| alloc::dealloc(block, Self::layout(offset != 0)));
            slot.drop_in_place();
            next
        }
    }

    #[inline]
    fn id(&self) -> usize {
        self.id as usize
    }
}

struct Index<S, P> {
    slots: Box<[AtomicPtr<Slot<S, P>>]>,
    /// The shorter index that this one replaced, or null. Other threads may still be
    /// reading it, so it is kept until the table is dropped.
    replaced: *mut Index<S, P>,
}

impl<S, P> PerThread<S, P> {
    /// A table with no slots.
    pub fn new() -> Self {
        Self {
            head: AtomicPtr::new(ptr::null_mut()),
            index: AtomicPtr::new(ptr::null_mut()),
            owns: PhantomData,
        }
    }

    /// The calling thread's slot. `create` runs if its id has none yet.
    ///
    /// # Panics
    ///
    /// If [`MAX_THREADS`](crate::MAX_THREADS) other threads hold an id.
    #[inline]
    pub fn claim(&self, create: impl FnOnce() -> (S, P)) -> Claim<'_, S, P> {
        match Thread::current_if(|id| self.cached(id)) {
            Some((thread, slot)) => Claim { slot, thread },
            None => self.claim_uncached(create),
        }
    }

    #[cold]
    #[inline(never)]
    fn claim_uncached(&self, create: impl FnOnce() -> (S, P)) -> Claim<'_, S, P> {
        let thread = Thread::current();
        Claim { slot: self.find_or_add(thread.id(), create), thread }
    }

    /// The shared part of the slot for thread `id`, if there is one.
    #[inline]
    pub fn get(&self, id: usize) -> Option<&S> {
        self.cached(id).or_else(|| self.find(id)).map(|slot| &slot.shared)
    }

    /// The id and shared part of every slot, newest first.
    pub fn iter(&self) -> Slots<'_, S, P> {
        // Acquire: pairs with the exchange in `find_or_add`. The exchanges form
        // one release sequence, so every slot in the list is visible.
        Slots { next: self.head.load(Acquire), table: PhantomData }
    }

    /// Like [`iter`](Self::iter), but starts at the slot for thread `id`. It is empty if
    /// there is no such slot.
    pub fn iter_from(&self, id: usize) -> Slots<'_, S, P> {
        let first = self.cached(id).or_else(|| self.find(id));
        Slots { next: first.map_or(ptr::null(), ptr::from_ref), table: PhantomData }
    }

    #[inline]
    fn cached(&self, id: usize) -> Option<&Slot<S, P>> {
        // Acquire: pairs with the compare-and-swap in `cache`.
        // SAFETY: an index lives as long as the table (slot rule 2).
        match unsafe { self.index.load(Acquire).as_ref() } {
            // Acquire: pairs with the store in `cache`.
            // SAFETY: slots live as long as the table (slot rule 1).
            Some(index) => unsafe { index.slots.get(id)?.load(Acquire).as_ref() },
            None => self.iter().next_slot().filter(|slot| slot.id() == id),
        }
    }

    #[cold]
    fn find(&self, id: usize) -> Option<&Slot<S, P>> {
        let mut slots = self.iter();
        let slot = std::iter::from_fn(|| slots.next_slot()).find(|slot| slot.id() == id)?;
        self.cache(slot);
        Some(slot)
    }

    fn find_or_add(&self, id: usize, create: impl FnOnce() -> (S, P)) -> &Slot<S, P> {
        if let Some(slot) = self.find(id) {
            return slot;
        }
        let parts = create();
        // `create` may itself have claimed the slot.
        if let Some(slot) = self.find(id) {
            return slot;
        }
        let mut next = self.head.load(Relaxed);
        let slot = Slot::allocate(id, next, parts);
        // AcqRel: pairs with the load in `iter` and with other threads' additions, so a
        // thread that reaches this slot through the index also sees the older slots.
        while let Err(head) = self.head.compare_exchange(next, slot, AcqRel, Relaxed) {
            next = head;
            // SAFETY: no other thread knows of `slot` yet.
            unsafe { (*slot).next = next };
        }
        // SAFETY: the list owns `slot` until the table is dropped (slot rule 1).
        let slot = unsafe { &*slot };
        if !next.is_null() {
            self.cache(slot);
        }
        slot
    }

    /// Enters `slot` in the index, and lengthens the index first if necessary.
    #[cold]
    fn cache(&self, slot: &Slot<S, P>) {
        loop {
            // Acquire: pairs with the exchange below.
            let current = self.index.load(Acquire);
            // SAFETY: an index lives as long as the table (slot rule 2).
            let index = unsafe { current.as_ref() };
            if let Some(entry) = index.and_then(|index| index.slots.get(slot.id())) {
                // Release: pairs with the load of the entry in `cached`.
                return entry.store(ptr::from_ref(slot).cast_mut(), Release);
            }
            let len = (slot.id() + 1).next_power_of_two().max(4);
            let mut slots = vec![ptr::null_mut(); len];
            // Enter the known slots in one pass, or each would cost a search of the list.
            let mut listed = self.iter();
            while let Some(known) = listed.next_slot() {
                if let Some(entry) = slots.get_mut(known.id()) {
                    *entry = ptr::from_ref(known).cast_mut();
                }
            }
            let slots = slots.into_iter().map(AtomicPtr::new).collect();
            let longer = Box::into_raw(Box::new(Index { slots, replaced: current }));
            // Release: pairs with the loads of `index` here and in `cached`.
            if self.index.compare_exchange(current, longer, Release, Relaxed).is_err() {
                // SAFETY: `longer` was never shared.
                drop(unsafe { Box::from_raw(longer) });
            }
        }
    }
}

impl<S, P> Default for PerThread<S, P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S, P> Drop for PerThread<S, P> {
    fn drop(&mut self) {
        let mut index = self.index.load(Relaxed);
        while !index.is_null() {
            // SAFETY: each index is a box from `cache`, linked once, and `&mut self` shows
            // that nothing borrows it.
            index = unsafe { Box::from_raw(index) }.replaced;
        }
        let mut slot = self.head.load(Relaxed);
        while !slot.is_null() {
            // SAFETY: each slot is from `Slot::allocate`, linked once, and `&mut self`
            // shows that nothing borrows it.
            slot = unsafe { Slot::free(slot) };
        }
    }
}

impl<S: fmt::Debug, P> fmt::Debug for PerThread<S, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// The calling thread's slot in a [`PerThread`]. While it lives, the thread keeps its id.
pub struct Claim<'t, S, P = ()> {
    slot: &'t Slot<S, P>,
    thread: Thread,
}

impl<'t, S, P> Claim<'t, S, P> {
    /// The id that the slot belongs to.
    #[inline]
    pub fn id(&self) -> usize {
        self.thread.id()
    }

    /// The part that other threads can see.
    #[inline]
    pub fn shared(&self) -> &'t S {
        &self.slot.shared
    }

    /// The part that only this thread can see.
    #[inline]
    pub fn private(&self) -> &P {
        &self.slot.private
    }
}

impl<S, P> fmt::Debug for Claim<'_, S, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Claim").field("id", &self.id()).finish_non_exhaustive()
    }
}

/// An iterator over the ids and shared parts of a [`PerThread`].
#[derive(Debug)]
pub struct Slots<'t, S, P = ()> {
    next: *const Slot<S, P>,
    table: PhantomData<&'t PerThread<S, P>>,
}

impl<'t, S, P> Slots<'t, S, P> {
    fn next_slot(&mut self) -> Option<&'t Slot<S, P>> {
        // SAFETY: slots live as long as the table (slot rule 1).
        let slot = unsafe { self.next.as_ref() }?;
        self.next = slot.next;
        Some(slot)
    }
}

impl<'t, S, P> Iterator for Slots<'t, S, P> {
    type Item = (usize, &'t S);

    fn next(&mut self) -> Option<Self::Item> {
        self.next_slot().map(|slot| (slot.id(), &slot.shared))
    }
}
