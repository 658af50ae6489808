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
//!    store out, all of its `Local`s share it, and the last one puts it back. So a store is
//!    only ever put in an empty slot.
//! 3. Records are disposed of only inside a call on the domain, or by its
//!    drop. Nothing runs at thread exit.

use std::{fmt, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicU64};
use llx_sync::cell::Cell;
use llx_sync::{Claim, PerThread};

use crate::announcements::Debra;
use crate::heap::Heap;
use crate::manager::Manager;
use crate::pool::caching::Caching;
use crate::scheme::Protocol;
use crate::store::Store;

/// The reclamation state of one data structure: which threads are using it, and which
/// records are waiting to be freed.
///
/// Dropping it disposes of every record that is still retired.
pub struct Domain<R: Manager = Debra> {
    pub(crate) threads: PerThread<Shared<R>, Private<R>>,
    pub(crate) clock: <R::Scheme as Protocol>::Global,
    pub(crate) pool: <R::Pool as Caching>::Shared<R::Allocator>,
    /// Declared last so that it is dropped last: the other fields may hold its memory.
    heap: Heap<R>,
}

pub(crate) type Slot<'d, R> = Claim<'d, Shared<R>, Private<R>>;

/// The part of a thread's slot that other threads can access.
pub(crate) struct Shared<R: Manager> {
    pub(crate) clock: <R::Scheme as Protocol>::Shared,
    store: AtomicPtr<Store<R>>,
    /// The time at which this thread last tried to advance the clock. It only decides when
    /// the thread's garbage is adopted.
    pub(crate) last_active: AtomicU64,
}

/// The part of a thread's slot that only the thread itself accesses.
pub(crate) struct Private<R: Manager> {
    pub(crate) clock: <R::Scheme as Protocol>::Private,
    /// The number of live `Guard`s.
    pub(crate) pins: Cell<u64>,
    /// The number of live `Local`s.
    pub(crate) locals: Cell<u64>,
    /// The thread's boxed store while it has a `Local` (store rule 2), and otherwise null.
    pub(crate) store: Cell<*mut Store<R>>,
    /// How many records the next collection may dispose of. Zero only if the
    /// thread has no garbage of its own.
    pub(crate) credit: Cell<usize>,
    /// The credit spent since the thread last tried to advance the clock.
    pub(crate) spent: Cell<usize>,
    /// When the thread last looked for idle threads' garbage.
    pub(crate) last_sweep: Cell<u64>,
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
            pool: Default::default(),
            heap: Heap::new(),
        }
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
            };
            let private = Private {
                clock: R::Scheme::register(&self.clock),
                pins: Cell::new(0),
                locals: Cell::new(0),
                store: Cell::new(ptr::null_mut()),
                credit: Cell::new(0),
                spent: Cell::new(0),
                last_sweep: Cell::new(0),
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
        // Collect the stores first: a `Vec` drops its other elements even if one destructor
        // panics.
        let stores: Vec<_> = self.threads.iter().filter_map(|(_, slot)| slot.take()).collect();
        drop(stores);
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
    /// Takes the slot's store, if it is there (store rule 1).
    #[inline]
    pub(crate) fn take(&self) -> Option<Box<Store<R>>> {
        // Acquire: pairs with the store in `put`.
        let store = self.store.swap(ptr::null_mut(), Acquire);
        // SAFETY: `put` stored a box, and the swap gives it to one thread.
        (!store.is_null()).then(|| unsafe { Box::from_raw(store) })
    }

    /// Puts a store back. Only the slot's thread calls this (store rule 2).
    #[inline]
    pub(crate) fn put(&self, store: Box<Store<R>>) {
        // Release: pairs with the swap in `take`.
        self.store.store(Box::into_raw(store), Release);
    }

    /// Like `take`, but does not write to an empty slot. The slot's thread is then using
    /// its store, and a write would take the cache line away from it.
    pub(crate) fn steal(&self) -> Option<Box<Store<R>>> {
        let steal = |found: *mut Store<R>| (!found.is_null()).then(ptr::null_mut);
        // Acquire: pairs with the store in `put`.
        let store = self.store.fetch_update(Acquire, Relaxed, steal).ok()?;
        // SAFETY: `put` stored a box, and the exchange gives it to one thread.
        Some(unsafe { Box::from_raw(store) })
    }
}
