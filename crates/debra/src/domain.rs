//! The reclamation domain and its per-thread slots.
//!
//! # Protocol
//!
//! 1. A slot's store belongs to whichever thread took it out of the slot.
//!    Any thread may do so, which is how the garbage of idle and exited
//!    threads is adopted. Nobody waits for a store: a thread that finds its
//!    own missing starts a new one.
//! 2. Only the slot's thread puts a store in. Its first `Local` takes the store
//!    out, they all share it, and the last puts it back. So the slot is empty
//!    at that point.
//! 3. Records are disposed of only inside a call on the domain, or by its
//!    drop. Nothing runs at thread exit.

use std::{fmt, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicU64};
use llx_sync::cell::Cell;
use llx_sync::{Claim, PerThread};

use crate::pool::Caching;
use crate::reclaimer::Protocol;
use crate::store::Store;
use crate::{Debra, Guard, Heap, Local, Manager, OwnedGuard, Reclaimer, Shield};

/// The pins and the garbage of one data structure.
///
/// Dropping it disposes of every record that is still retired.
pub struct Domain<R: Manager = Debra> {
    pub(crate) threads: PerThread<Shared<R>, Private<R>>,
    pub(crate) clock: <R::Scheme as Protocol>::Global,
    pub(crate) pool: <R::Pool as Caching>::Shared<R::Allocator>,
    /// Dropped last, since the records may be in it.
    heap: Heap<R>,
}

pub(crate) type Slot<'d, R> = Claim<'d, Shared<R>, Private<R>>;

pub(crate) struct Shared<R: Manager> {
    pub(crate) clock: <R::Scheme as Protocol>::Shared,
    store: AtomicPtr<Store<R>>,
    /// When this thread last worked on the clock. Only a hint.
    pub(crate) last_active: AtomicU64,
}

pub(crate) struct Private<R: Manager> {
    pub(crate) clock: <R::Scheme as Protocol>::Private,
    /// The number of live `Guard`s.
    pub(crate) pins: Cell<u64>,
    /// The number of live `Local`s.
    pub(crate) locals: Cell<u64>,
    /// A box while there is a `Local` (rule 2), and otherwise null.
    pub(crate) store: Cell<*mut Store<R>>,
    /// How many records the next collection may dispose of. Zero only if the
    /// thread has no garbage of its own.
    pub(crate) credit: Cell<usize>,
    /// Credit spent since the thread last worked on the clock.
    pub(crate) spent: Cell<usize>,
    /// When the thread last looked for idle threads' garbage.
    pub(crate) last_sweep: Cell<u64>,
    /// Set while destructors run, which may come back into the domain.
    pub(crate) collecting: Cell<bool>,
}

// SAFETY: it owns the store, which is `Send`, as the other fields are.
unsafe impl<R: Manager> Send for Private<R> {}

impl<R: Manager> Drop for Private<R> {
    fn drop(&mut self) {
        let store = self.store.get();
        if !store.is_null() {
            // SAFETY: it is the box of a `Local` that was forgotten.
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

    /// Protection for one record at a time, which every scheme can give.
    ///
    /// # Panics
    ///
    /// Like every method here, if [`llx_sync::MAX_THREADS`] other live threads
    /// hold an id.
    #[inline]
    pub fn shield(&self) -> Shield<'_, R> {
        Shield::new(self)
    }

    /// The allocator, for records that need not come from a pool.
    #[inline]
    pub fn heap(&self) -> &Heap<R> {
        &self.heap
    }

    /// The calling thread's pool and garbage, for allocating and retiring.
    #[inline]
    pub fn local(&self) -> Local<'_, R> {
        Local::new(self, self.slot())
    }

    /// Disposes of a few of the calling thread's expired records, if it has
    /// retired enough since the last time.
    ///
    /// Dropping a guard does this. Call it yourself only on a thread that
    /// retires records but never drops a guard.
    #[inline]
    pub fn collect(&self) {
        self.collect_if_due(&self.slot());
    }

    /// Disposes of every retired record that no pin or shield holds back, whichever
    /// thread retired it, and returns pooled memory to an allocator that frees.
    ///
    /// It passes over other threads that have a [`Local`] or are collecting, and
    /// leaves what the destructors that it runs retire. Called from a destructor
    /// that this domain is running, it does nothing.
    pub fn flush(&self) {
        if R::Scheme::RECLAIMS && self.threads.iter().next().is_some() {
            self.collect_everything();
        }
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

impl<R: Reclaimer> Domain<R> {
    /// Pins the calling thread until the guard is dropped. Pins nest.
    ///
    /// # Panics
    ///
    /// Like every method here, if [`llx_sync::MAX_THREADS`] other live threads
    /// hold an id.
    #[inline]
    pub fn pin(&self) -> Guard<'_, R> {
        Guard::new(self)
    }

    /// A pin that can move between threads and be shared by them.
    pub fn pin_owned(&self) -> OwnedGuard<'_, R> {
        OwnedGuard::new(self)
    }
}

impl<R: Manager> Default for Domain<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R: Manager> Drop for Domain<R> {
    fn drop(&mut self) {
        // Gathered first, so that one panicking destructor strands nothing.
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
    /// Takes the slot's store, if it is there (rule 1).
    #[inline]
    pub(crate) fn take(&self) -> Option<Box<Store<R>>> {
        // Acquire: pairs with the store in `put`.
        let store = self.store.swap(ptr::null_mut(), Acquire);
        // SAFETY: `put` stored a box, and the swap gives it to one thread.
        (!store.is_null()).then(|| unsafe { Box::from_raw(store) })
    }

    /// Puts a store back. Only the slot's thread calls this (rule 2).
    #[inline]
    pub(crate) fn put(&self, store: Box<Store<R>>) {
        // Release: pairs with the swap in `take`.
        self.store.store(Box::into_raw(store), Release);
    }

    /// As `take`, but it writes nothing to a slot whose thread is at work.
    pub(crate) fn steal(&self) -> Option<Box<Store<R>>> {
        let steal = |found: *mut Store<R>| (!found.is_null()).then(ptr::null_mut);
        // Acquire: pairs with the store in `put`.
        let store = self.store.fetch_update(Acquire, Relaxed, steal).ok()?;
        // SAFETY: `put` stored a box, and the exchange gives it to one thread.
        Some(unsafe { Box::from_raw(store) })
    }
}
