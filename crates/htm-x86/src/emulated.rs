//! Transactions in software, for tests.
//!
//! A transaction runs with `llx_sync::gate` closed, so no other thread accesses an atomic
//! meanwhile. It writes in place, and logs the old values. Whether it aborts is decided
//! only at its end, so that an injected abort has as much as possible to undo.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
#[cfg(not(loom))]
use std::thread::{self, ThreadId};

use fastrand::Rng;
use llx_sync::OnDrop;
use llx_sync::gate::{self, Gate};
#[cfg(loom)]
use loom::thread::{self, ThreadId};

use crate::htm::Sealed;
use crate::{Abort, Htm, Status, Tx};

thread_local! {
    /// Whether this thread is running a transaction's body. It is cleared while the undo
    /// log allocates, so that tests do not blame the body for that.
    static IS_IN_BODY: Cell<bool> = const { Cell::new(false) };
}

/// Transactions that need no RTM. Only built with `--cfg llx_steps` or `--cfg loom`.
///
/// They are atomic against every access to an atomic of `llx-sync`, and each is one
/// step of a freeze test. They run one at a time, so they abort only when told to,
/// and their speed means nothing. They do not nest, and a panic passes through
/// them once their writes are undone.
#[derive(Debug, Default)]
pub struct Emulated {
    gate: Gate,
    /// The most accesses that a transaction can make.
    capacity: Option<usize>,
    /// The lock is never held across an atomic access, so it need not be one of loom's.
    injector: Mutex<Injector>,
}

/// Decides which transactions are made to abort.
#[derive(Debug, Default)]
struct Injector {
    /// A generator, and the percentage of transactions that abort with each status.
    random: Option<(Rng, [(Status, u8); 3])>,
    /// How many of a thread's next transactions abort, and how.
    planned: HashMap<ThreadId, (u32, Status)>,
}

impl Injector {
    fn next(&mut self) -> Option<Status> {
        if let Some((left @ 1.., status)) = self.planned.get_mut(&thread::current().id()) {
            *left -= 1;
            return Some(*status);
        }
        let (rng, shares) = self.random.as_mut()?;
        let (draw, mut limit) = (rng.u8(..100), 0);
        shares.iter().find_map(|&(status, share)| {
            limit += share;
            (draw < limit).then_some(status)
        })
    }
}

impl Emulated {
    /// Transactions that commit unless they abort themselves.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes these percentages of transactions abort, at random.
    ///
    /// # Panics
    ///
    /// If they add up to more than 100.
    #[must_use]
    pub fn with_aborts(self, seed: u64, conflict: u8, capacity: u8, spurious: u8) -> Self {
        let total: u32 = [conflict, capacity, spurious].map(u32::from).iter().sum();
        assert!(total <= 100, "more than 100% of transactions cannot abort");
        let shares = [
            (Status::CONFLICT, conflict),
            (Status::CAPACITY, capacity),
            (Status::SPURIOUS, spurious),
        ];
        self.injector().random = Some((Rng::with_seed(seed), shares));
        self
    }

    /// Makes a transaction abort if it accesses atomics more often than this.
    #[must_use]
    pub fn with_capacity(self, accesses: usize) -> Self {
        Self { capacity: Some(accesses), ..self }
    }

    /// Makes the calling thread's next `count` transactions abort with `status`. It
    /// replaces the thread's earlier plan.
    pub fn abort_next(&self, count: u32, status: Status) {
        self.injector().planned.insert(thread::current().id(), (count, status));
    }

    /// Whether the caller is in a transaction. A test's global allocator can ask, to
    /// catch one that allocates.
    pub fn is_inside() -> bool {
        gate::is_inside() && IS_IN_BODY.get()
    }

    fn injector(&self) -> MutexGuard<'_, Injector> {
        self.injector.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Sealed for Emulated {}

impl Htm for Emulated {
    fn is_available(&self) -> bool {
        true
    }

    fn transact<'t, T>(&self, body: impl FnOnce(&Tx<'t>) -> Result<T, Abort>) -> Result<T, Status> {
        let injected = self.injector().next();
        self.gate.close(|| {
            let tx = Tx::new();
            // Undo the writes on an abort or a panic.
            let undo = OnDrop(|| {
                IS_IN_BODY.set(false);
                tx.log.0.take().into_iter().rev().for_each(|undo| undo());
            });
            IS_IN_BODY.set(true);
            let result = body(&tx);
            IS_IN_BODY.set(false);
            let overflows = self.capacity.is_some_and(|capacity| gate::accesses() > capacity);
            if let Some(status) = injected.or(overflows.then_some(Status::CAPACITY)) {
                return Err(status);
            }
            let result = result?;
            std::mem::forget(undo);
            Ok(result)
        })
    }
}

/// How to undo each write of a transaction.
#[derive(Default)]
pub(crate) struct Log<'t>(RefCell<Vec<Box<dyn FnOnce() + 't>>>);

impl<'t> Log<'t> {
    pub(crate) fn push(&self, undo: impl FnOnce() + 't) {
        let was_in_body = IS_IN_BODY.replace(false);
        self.0.borrow_mut().push(Box::new(undo));
        IS_IN_BODY.set(was_in_body);
    }
}
