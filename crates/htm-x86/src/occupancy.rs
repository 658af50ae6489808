//! The word that keeps the fast path and the fallback apart.
//!
//! # Protocol
//!
//! 1. The word counts the operations on the fallback path. Under TLE it is a lock,
//!    and counts to one.
//! 2. A fast transaction reads it before anything else, and aborts unless it is
//!    zero. An operation that enters later writes to it, which aborts the transaction.
//! 3. So every fast transaction commits wholly before or wholly after each stay on
//!    the fallback path.

use llx_sync::Backoff;
use llx_sync::atomic::AtomicUsize;
use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::Abort;

/// How often an operation backs off for the fallback path to empty: about 450
/// `pause`s. With no limit, one stalled thread would stop all the others.
const PATIENCE: usize = if cfg!(loom) { 0 } else { 12 };

/// Aligned so that no other write to its pair of cache lines aborts transactions.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Occupancy(AtomicUsize);

/// A stay on the fallback path, which ends even if the operation panics.
pub(crate) struct Stay<'o>(&'o Occupancy);

impl Occupancy {
    /// Makes the running transaction depend on the fallback path staying empty.
    #[inline(always)]
    pub(crate) fn subscribe(&self) -> Result<(), Abort> {
        // Acquire: pairs with the subtraction in `Stay::drop`.
        if self.0.load(Acquire) == 0 { Ok(()) } else { Err(Abort::Busy) }
    }

    #[inline]
    pub(crate) fn enter(&self) -> Stay<'_> {
        // Acquire: no read of the fallback may come before this write, which is
        // what orders it after the commit of each fast transaction (rule 2).
        self.0.fetch_add(1, Acquire);
        Stay(self)
    }

    pub(crate) fn lock(&self) -> Stay<'_> {
        // Acquire: as in `enter`, and pairs with the subtraction in `Stay::drop`.
        while self.0.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
            self.wait();
        }
        Stay(self)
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
        let (mut backoff, mut patience) = (Backoff::default(), PATIENCE);
        while patience > 0 && self.seems_occupied() {
            backoff.spin();
            patience -= 1;
        }
    }

    #[inline]
    fn seems_occupied(&self) -> bool {
        // Relaxed: only a hint.
        self.0.load(Relaxed) != 0
    }
}

impl Drop for Stay<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with `subscribe` and `lock`, which must come after all that
        // the fallback read and wrote.
        self.0.0.fetch_sub(1, Release);
    }
}
