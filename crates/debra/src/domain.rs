//! The reclamation domain and its per-thread slots.
//!
//! A thread's *store* is its retired records and its pool of free blocks.
//!
//! # The store rules
//!
//! 1. A store belongs to whichever thread took it out of its slot. Any thread may do so,
//!    which is how the garbage of idle and exited threads is adopted. Nobody waits for a
//!    store: a thread that finds its own missing creates a new one.
//! 2. Only the slot's own thread puts a store in. That thread's first `Local` takes the
//!    store out and marks the slot *in use*, all of its `Local`s share the store, and the last
//!    one puts it back. Other threads leave a slot that is in use alone.
//! 3. Records are disposed of only inside a call on the domain, or by its
//!    drop. Nothing runs at thread exit.
//! 4. A slot that has a store, or is in use, is on the roster, where other threads will find its
//!    garbage. So a thread that finds its store missing also makes sure that it is on the roster
//!    (roster rule 2).

use std::{fmt, mem, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize};
use llx_sync::cell::Cell;
use llx_sync::{Claim, OnDrop, PerThread};

use crate::allocator::Source;
use crate::announcements::Debra;
use crate::census::Census;
use crate::credit::Credit;
use crate::heap::Heap;
use crate::manager::Manager;
use crate::pace::Pace;
use crate::pool::caching::{BYTES_PER_BATCH, Caching};
use crate::roster::{Mark, Roster};
use crate::scheme::Protocol;
use crate::store::Store;

/// The reclamation state of one data structure: which threads are using it, and which
/// records are waiting to be freed.
///
/// Dropping it disposes of every record that is still retired.
pub struct Domain<R: Manager = Debra> {
    pub(crate) threads: PerThread<Shared<R>, Private<R>>,
    pub(crate) clock: <R::Scheme as Protocol>::Global,
    pub(crate) roster: Roster,
    /// The number of stores. It tells a reader whether any garbage may be waiting, and is
    /// `Relaxed` because it only paces work.
    pub(crate) stores: AtomicUsize,
    /// `None` if the structure does not count its entries.
    census: Option<Census>,
    /// Whether the structure has opted in to generations.
    pub(crate) has_generations: bool,
    /// Whether the pool has its full size however small the structure is.
    has_full_pool: bool,
    pub(crate) pool: <R::Pool as Caching>::Shared<R::Allocator>,
    /// Declared last so that it is dropped last: the other fields may hold its memory.
    heap: Heap<R>,
}

pub(crate) type Slot<'d, R> = Claim<'d, Shared<R>, Private<R>>;

/// The part of a thread's slot that other threads can access.
pub(crate) struct Shared<R: Manager> {
    pub(crate) clock: <R::Scheme as Protocol>::Shared,
    /// A box, null, or `IN_USE`.
    store: AtomicPtr<Store<R>>,
    /// The time at which this thread was last known to be at work. It only decides when
    /// others treat the thread as idle.
    pub(crate) last_active: AtomicU64,
    /// The thread's own counter in the census.
    entries: AtomicU64,
    /// The bytes that the thread has retired, less those that it has disposed of, wrapping. Only
    /// that thread writes it, and it publishes nothing, so it is `Relaxed` and checkers need not
    /// see it.
    garbage: llx_sync::atomic::unchecked::AtomicU64,
    pub(crate) mark: Mark,
}

/// The part of a thread's slot that only the thread itself accesses.
pub(crate) struct Private<R: Manager> {
    pub(crate) clock: <R::Scheme as Protocol>::Private,
    /// The number of live `Guard`s, leaving out the nested ones that are on a shared lease.
    pub(crate) pins: Cell<u64>,
    /// The number of live `Local`s.
    pub(crate) locals: Cell<u64>,
    /// The thread's boxed store while it has a `Local` (store rule 2), and otherwise null.
    pub(crate) store: Cell<*mut Store<R>>,
    pub(crate) credit: Credit,
    /// The credit spent since the thread last tried to advance the clock.
    pub(crate) spent: Cell<u16>,
    pub(crate) pace: Cell<Pace>,
    /// The ticks left before the thread works out its pace again.
    pub(crate) ticks_left: Cell<u8>,
    /// The credit that it has spent on ticks since it last saw the clock advance.
    pub(crate) spent_in_epoch: Cell<u16>,
    /// What the clock showed at the end of the thread's last tick.
    pub(crate) last_tick: Cell<u64>,
    /// When the thread last began to look for idle threads.
    pub(crate) last_sweep: Cell<u64>,
    /// The thread id at which that sweep resumes, or `None` if it has ended.
    pub(crate) next_to_sweep: Cell<Option<u16>>,
    /// Set during a collection, whose destructors may use the domain again.
    pub(crate) collecting: Cell<bool>,
}

// SAFETY: only the raw `store` pointer is not `Send`. It owns a boxed `Store`, which is.
unsafe impl<R: Manager> Send for Private<R> {}

impl<R: Manager> Drop for Private<R> {
    fn drop(&mut self) {
        let store = self.store.get();
        if !store.is_null() {
            // SAFETY: the pointer is non-null only if a `Local` was leaked. It is then the
            // box that `Local::new` stored, and the domain's drop ends that `Local`'s
            // borrow.
            drop(unsafe { Box::from_raw(store) });
        }
    }
}

impl<R: Manager> Domain<R> {
    /// A domain with no garbage. A thread's state is created on its first use.
    pub fn new() -> Self {
        Self {
            threads: PerThread::new(),
            clock: Default::default(),
            roster: Roster::default(),
            stores: AtomicUsize::new(0),
            census: None,
            has_generations: false,
            // If the allocator cannot free, a block that the pool refused would be lost.
            has_full_pool: !R::Allocator::FREES,
            pool: Default::default(),
            heap: Heap::new(),
        }
    }

    /// Says that the structure will [`count`](Self::count) its entries. The domain then keeps
    /// less garbage and free memory while there are few.
    #[doc(hidden)]
    #[inline]
    pub fn start_counting(&mut self) {
        self.census.get_or_insert_default();
    }

    /// Adds to [`entries`](Self::entries).
    #[doc(hidden)]
    #[inline]
    pub fn count(&self, added: isize) {
        self.count_in(&self.slot(), added);
    }

    /// The sum of what was counted since [`start_counting`](Self::start_counting). It may miss
    /// any of the additions that overlap the call.
    #[doc(hidden)]
    pub fn entries(&self) -> usize {
        let own = |id| self.threads.get(id).map_or(0, |thread| thread.entries.load(Relaxed));
        self.census.as_ref().map_or(0, |census| census.sum(&own))
    }

    #[inline]
    pub(crate) fn count_in(&self, slot: &Slot<'_, R>, added: isize) {
        if let Some(census) = &self.census {
            census.add(slot.id(), &slot.shared().entries, added);
        }
    }

    /// The size of the records that have been retired and not disposed of. It may miss any
    /// change that overlaps the call.
    #[doc(hidden)]
    pub fn garbage_bytes(&self) -> usize {
        let counts = self.threads.iter().map(|(_, thread)| thread.garbage.load(Relaxed));
        usize::try_from(counts.fold(0, u64::wrapping_add).cast_signed()).unwrap_or(0)
    }

    /// The pace for the structure as it is now.
    pub(crate) fn pace(&self) -> Pace {
        self.pace_for(self.entries(), self.stores.load(Relaxed))
    }

    #[inline]
    fn pace_for(&self, entries: usize, writers: usize) -> Pace {
        let pace = if self.census.is_some() { Pace::of(entries, writers) } else { Pace::FULL };
        if self.has_full_pool { Pace { bytes_per_batch: BYTES_PER_BATCH, ..pace } } else { pace }
    }

    /// Gives the pool its full size, however small the structure is.
    #[doc(hidden)]
    #[inline]
    pub fn keep_full_pool(&mut self) {
        self.has_full_pool = true;
    }

    /// Makes sure that the calling thread is on the roster. The thread must have announced a pin or
    /// taken its store, and then run a `SeqCst` fence (roster rule 2).
    #[inline]
    pub(crate) fn attend(&self, slot: &Slot<'_, R>) {
        if slot.shared().mark.is_set() {
            self.wake(slot.id(), slot.shared());
        }
    }

    #[cold]
    #[inline(never)]
    fn wake(&self, id: usize, mine: &Shared<R>) {
        mine.last_active.store(R::Scheme::now(&self.clock), Relaxed);
        self.roster.wake(id, &mine.mark);
    }

    /// Drops a store that has no garbage.
    pub(crate) fn discard(&self, mut store: Store<R>) {
        assert!(store.limbo.get_mut().is_empty());
        self.stores.fetch_sub(1, Relaxed);
    }

    /// The allocator, for records that need not come from a pool.
    #[inline]
    pub fn heap(&self) -> &Heap<R> {
        &self.heap
    }

    #[inline]
    pub(crate) fn slot(&self) -> Slot<'_, R> {
        self.threads.claim(|| {
            let shared = Shared {
                clock: Default::default(),
                store: AtomicPtr::new(ptr::null_mut()),
                last_active: AtomicU64::new(0),
                entries: AtomicU64::new(0),
                garbage: 0.into(),
                mark: Mark::new(),
            };
            let private = Private {
                clock: R::Scheme::register(&self.clock),
                pins: Cell::new(0),
                locals: Cell::new(0),
                store: Cell::new(ptr::null_mut()),
                credit: Credit::new(),
                spent: Cell::new(0),
                pace: Cell::new(self.pace_for(0, 1)),
                ticks_left: Cell::new(0),
                spent_in_epoch: Cell::new(0),
                last_tick: Cell::new(0),
                last_sweep: Cell::new(0),
                next_to_sweep: Cell::new(None),
                collecting: Cell::new(false),
            };
            (shared, private)
        })
    }
}

impl<R: Manager> Default for Domain<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R: Manager> Drop for Domain<R> {
    fn drop(&mut self) {
        let drop_stores = || self.threads.iter().for_each(|(_, slot)| drop(slot.take_for_good()));
        // Go on with the other stores if a destructor panics.
        let rest = OnDrop(drop_stores);
        drop_stores();
        mem::forget(rest);
    }
}

impl<R: Manager> fmt::Debug for Domain<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain")
            .field("epoch", &R::Scheme::now(&self.clock))
            .finish_non_exhaustive()
    }
}

impl<R: Manager> Shared<R> {
    const IN_USE: *mut Store<R> = ptr::without_provenance_mut(1);

    #[inline]
    fn is_store(pointer: *mut Store<R>) -> bool {
        pointer.addr() > Self::IN_USE.addr()
    }

    /// Marks the slot as in use, and takes its store if it is there. Only the slot's thread
    /// calls this, and not while the slot is in use (store rule 2).
    #[inline]
    pub(crate) fn take(&self) -> Option<Box<Store<R>>> {
        // Acquire: pairs with the store in `put`.
        let store = self.store.swap(Self::IN_USE, Acquire);
        // SAFETY: `put` stored a box, and the swap gives it to one thread.
        Self::is_store(store).then(|| unsafe { Box::from_raw(store) })
    }

    /// Puts a store back. Only the slot's thread calls this (store rule 2).
    #[inline]
    pub(crate) fn put(&self, store: Box<Store<R>>) {
        // Release: pairs with the exchanges in `take` and `steal`.
        self.store.store(Box::into_raw(store), Release);
    }

    /// Takes the slot's store, unless it is in use (store rule 1).
    pub(crate) fn steal(&self) -> Option<Box<Store<R>>> {
        let steal = |found| Self::is_store(found).then(ptr::null_mut);
        // Acquire: pairs with the store in `put`.
        let store = self.store.fetch_update(Acquire, Relaxed, steal).ok()?;
        // SAFETY: `put` stored a box, and the exchange gives it to one thread.
        Some(unsafe { Box::from_raw(store) })
    }

    /// Like `steal`, for the domain's drop, which has no other thread to race with.
    fn take_for_good(&self) -> Option<Box<Store<R>>> {
        let store = self.store.load(Relaxed);
        self.store.store(ptr::null_mut(), Relaxed);
        // SAFETY: `put` stored a box, which the slot no longer points to.
        Self::is_store(store).then(|| unsafe { Box::from_raw(store) })
    }

    /// Adds `bytes`, which is negative for a disposal, to the count of garbage. Only the slot's
    /// thread calls this.
    #[inline]
    pub(crate) fn add_garbage(&self, bytes: isize) {
        self.garbage.store(self.garbage.load(Relaxed).wrapping_add_signed(bytes as i64), Relaxed);
    }

    /// Whether the slot has a store or is in use.
    pub(crate) fn has_store(&self) -> bool {
        // Relaxed: `Roster::dismiss` orders this load with a fence. Elsewhere it is a hint.
        !self.store.load(Relaxed).is_null()
    }
}
