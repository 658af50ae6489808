//! The reclamation domain and its per-thread slots.
//!
//! # Protocol
//!
//! 1. A slot's limbo belongs to whichever thread took it out of the slot.
//!    Any thread may do so, which is how the garbage of idle and exited
//!    threads is adopted. Nobody waits for a limbo: a thread that finds its
//!    own missing starts a new one.
//! 2. Only the slot's thread puts a limbo in. Its first `Local` takes the limbo
//!    out, they all share it, and the last puts it back. So the slot is empty
//!    at that point.
//! 3. Records are disposed of only inside a call on the domain, or by its
//!    drop. Nothing runs at thread exit.

use std::cell::RefCell;
use std::{fmt, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicU64};
use llx_sync::cell::Cell;
use llx_sync::{Claim, PerThread};

use crate::limbo::Limbo;
use crate::{Debra, Guard, Local, OwnedGuard, Reclaimer};

/// The pins and the garbage of one data structure.
///
/// Dropping it disposes of every record that is still retired.
pub struct Domain<R: Reclaimer = Debra> {
    pub(crate) threads: PerThread<Shared<R>, Private<R>>,
    pub(crate) clock: R::Global,
}

pub(crate) type Slot<'d, R> = Claim<'d, Shared<R>, Private<R>>;

pub(crate) struct Shared<R: Reclaimer> {
    pub(crate) clock: R::Shared,
    limbo: AtomicPtr<Limbo>,
    /// When this thread last worked on the clock. Only a hint.
    pub(crate) last_active: AtomicU64,
}

pub(crate) struct Private<R: Reclaimer> {
    pub(crate) clock: R::Private,
    /// The number of live `Guard`s.
    pub(crate) pins: Cell<u64>,
    /// The number of live `Local`s.
    pub(crate) locals: Cell<u64>,
    /// The limbo, while there is a `Local` (rule 2).
    pub(crate) limbo: RefCell<Option<Box<Limbo>>>,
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

impl<R: Reclaimer> Domain<R> {
    /// A domain with no garbage. A thread's state is created on its first use.
    pub fn new() -> Self {
        Self { threads: PerThread::new(), clock: R::Global::default() }
    }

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

    /// The calling thread's pool and garbage, for allocating and retiring.
    #[inline]
    pub fn local(&self) -> Local<'_, R> {
        Local::new(self.slot())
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

    /// Disposes of every retired record that no live pin holds back, whichever
    /// thread retired it, and empties the pools.
    ///
    /// It passes over other threads that have a [`Local`] or are collecting, and
    /// leaves what the destructors that it runs retire. Called from a destructor
    /// that this domain is running, it does nothing.
    pub fn flush(&self) {
        if self.threads.iter().next().is_some() {
            self.collect_everything();
        }
    }

    #[inline]
    pub(crate) fn slot(&self) -> Slot<'_, R> {
        self.threads.claim(|| {
            let shared = Shared {
                clock: R::Shared::default(),
                limbo: AtomicPtr::new(ptr::null_mut()),
                last_active: AtomicU64::new(0),
            };
            let private = Private {
                clock: R::register(&self.clock),
                pins: Cell::new(0),
                locals: Cell::new(0),
                limbo: RefCell::new(None),
                credit: Cell::new(0),
                spent: Cell::new(0),
                last_sweep: Cell::new(0),
                collecting: Cell::new(false),
            };
            (shared, private)
        })
    }
}

impl<R: Reclaimer> Default for Domain<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R: Reclaimer> Drop for Domain<R> {
    fn drop(&mut self) {
        // Gathered first, so that one panicking destructor strands nothing.
        let limbos: Vec<_> = self.threads.iter().filter_map(|(_, slot)| slot.take()).collect();
        drop(limbos);
    }
}

impl<R: Reclaimer> fmt::Debug for Domain<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain").field("epoch", &R::now(&self.clock)).finish_non_exhaustive()
    }
}

impl<R: Reclaimer> Shared<R> {
    /// Takes the slot's limbo, if it is there (rule 1).
    #[inline]
    pub(crate) fn take(&self) -> Option<Box<Limbo>> {
        // Acquire: pairs with the store in `put`.
        let limbo = self.limbo.swap(ptr::null_mut(), Acquire);
        // SAFETY: `put` stored a box, and the swap gives it to one thread.
        (!limbo.is_null()).then(|| unsafe { Box::from_raw(limbo) })
    }

    /// Puts a limbo back. Only the slot's thread calls this (rule 2).
    #[inline]
    pub(crate) fn put(&self, limbo: Box<Limbo>) {
        // Release: pairs with the swap in `take`.
        self.limbo.store(Box::into_raw(limbo), Release);
    }

    /// Moves the slot's garbage to `limbo`, and frees its pool.
    #[cold]
    pub(crate) fn merge_into(&self, limbo: &mut Limbo) {
        // Unlike `take`, this writes nothing to a slot whose thread is at work.
        // Acquire: pairs with the store in `put`.
        let steal = |found: *mut Limbo| (!found.is_null()).then(ptr::null_mut);
        if let Ok(other) = self.limbo.fetch_update(Acquire, Relaxed, steal) {
            // SAFETY: `put` stored a box, and the exchange gives it to one thread.
            limbo.adopt(&mut *unsafe { Box::from_raw(other) });
        }
    }
}
