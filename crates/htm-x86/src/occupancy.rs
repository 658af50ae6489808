//! The counter that keeps fast-path transactions from overlapping with the fallback path.
//!
//! # The occupancy rules
//!
//! 1. The counter is the number of operations on the fallback path. Under TLE it is a lock,
//!    and never exceeds one.
//! 2. A fast transaction *subscribes* to it: reads it before anything else, and aborts
//!    unless it is zero. An operation that enters the fallback path later writes to it,
//!    which aborts the transaction.
//! 3. So every fast transaction commits either before an operation enters the fallback path
//!    or after it has left.

use llx_sync::Backoff;
use llx_sync::atomic::AtomicUsize;
use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::Abort;

/// How many times `wait_briefly` backs off, which comes to about 450 `pause` instructions.
/// Without a limit, one stalled thread would stop all the others.
const MAX_BACKOFFS: usize = if cfg!(loom) { 0 } else { 12 };

/// The number of operations on the fallback path. It has a pair of cache lines to itself,
/// since a write to a neighbour would abort the transactions that have read it.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Occupancy(AtomicUsize);

/// Counts one operation as being on the fallback path until it is dropped, even by a panic.
pub(crate) struct FallbackGuard<'o>(&'o Occupancy);

impl Occupancy {
    /// Aborts the running transaction if the fallback path is in use, now or before it
    /// commits (occupancy rule 2).
    #[inline]
    pub(crate) fn subscribe(&self) -> Result<(), Abort> {
        // Acquire: pairs with the subtraction in `FallbackGuard::drop`.
        if self.0.load(Acquire) == 0 { Ok(()) } else { Err(Abort::Busy) }
    }

    #[inline]
    pub(crate) fn enter(&self) -> FallbackGuard<'_> {
        // Acquire: keeps the fallback's reads after this write, which aborts every fast
        // transaction that has not yet committed (occupancy rule 2).
        self.0.fetch_add(1, Acquire);
        FallbackGuard(self)
    }

    pub(crate) fn lock(&self) -> FallbackGuard<'_> {
        // Acquire: keeps the fallback's reads after this write (occupancy rule 2), and
        // pairs with the previous holder's subtraction in `FallbackGuard::drop`.
        while self.0.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
            self.wait();
        }
        FallbackGuard(self)
    }

    #[inline]
    pub(crate) fn wait(&self) {
        let mut backoff = Backoff::default();
        while self.seems_occupied() {
            backoff.snooze();
        }
    }

    #[inline]
    pub(crate) fn wait_briefly(&self) {
        let (mut backoff, mut backoffs_left) = (Backoff::default(), MAX_BACKOFFS);
        while backoffs_left > 0 && self.seems_occupied() {
            backoff.spin();
            backoffs_left -= 1;
        }
    }

    #[inline]
    fn seems_occupied(&self) -> bool {
        // Relaxed: this only decides when to try again. `subscribe` or `lock` then checks
        // properly.
        self.0.load(Relaxed) != 0
    }
}

impl Drop for FallbackGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with `subscribe` and `lock`, which must come after all that
        // the fallback read and wrote.
        self.0.0.fetch_sub(1, Release);
    }
}
