//! `crossbeam-epoch` as a clock.
//!
//! Its collector runs deferred functions whenever it likes, perhaps after the
//! domain and what its records borrow are gone. So it is never given a record,
//! only a `'static` function that ticks a counter.

use std::cell::Cell;
use std::sync::Arc;

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::{AcqRel, Acquire};

use crate::reclaimer::{Clock, Reclaimer};

/// A [`Reclaimer`] that takes its grace periods from `crossbeam-epoch`, with
/// a collector for each domain. Needs the `crossbeam-epoch` feature.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CrossbeamEpoch;

/// Enough flushes for a deferred function to run if no pin is in the way.
const FLUSHES_PER_TICK: usize = 4;

#[derive(Debug, Default)]
pub struct Ticker {
    collector: Collector,
    ticks: Arc<AtomicU64>,
}

#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Participant {
    guard: Cell<Option<Guard>>,
    handle: LocalHandle,
    /// The last tick that this thread deferred.
    requested: Cell<u64>,
}

// SAFETY: a handle and its guards are `!Send` because they share plain
// counters. Here they move together, and the collector's own list of
// participants is thread-safe.
unsafe impl Send for Participant {}

#[derive(Debug)]
pub struct Hold(#[allow(dead_code, reason = "held for its destructor")] Guard);

// SAFETY: the guard is the only user of a participant registered for it.
unsafe impl Send for Hold {}
// SAFETY: a shared `Hold` can only be formatted, which reads nothing.
unsafe impl Sync for Hold {}

impl Reclaimer for CrossbeamEpoch {}

// SAFETY: the tick to `t + 2` is deferred by a thread that has read `t + 1`,
// and the collector runs it only after every pin older than that has ended.
// Its `pin` contains a full barrier.
unsafe impl Clock for CrossbeamEpoch {
    type Global = Ticker;
    type Shared = ();
    type Private = Participant;
    type Hold = Hold;

    fn register(ticker: &Ticker) -> Participant {
        let handle = ticker.collector.register();
        Participant { guard: Cell::new(None), handle, requested: Cell::new(0) }
    }

    #[inline]
    fn pin(_: &Ticker, (): &(), me: &Participant) {
        me.guard.set(Some(me.handle.pin()));
    }

    #[inline]
    fn unpin((): &(), me: &Participant) {
        me.guard.set(None);
    }

    fn hold(ticker: &Ticker, (): &()) -> Hold {
        Hold(ticker.collector.register().pin())
    }

    fn release((): &(), _: Hold) {}

    #[inline]
    fn now(ticker: &Ticker) -> u64 {
        // Acquire: pairs with the deferred tick in `advance`.
        ticker.ticks.load(Acquire)
    }

    fn advance<'a, I: Iterator<Item = (usize, &'a ())>>(
        ticker: &Ticker,
        me: &Participant,
        _: impl FnOnce(Option<usize>) -> I,
        _: usize,
    ) -> bool {
        let next = Self::now(ticker) + 1;
        if me.requested.replace(next) != next {
            let ticks = Arc::clone(&ticker.ticks);
            // AcqRel: pairs with `now`.
            me.handle.pin().defer(move || ticks.fetch_max(next, AcqRel));
        }
        (0..FLUSHES_PER_TICK).any(|_| {
            me.handle.pin().flush();
            Self::now(ticker) >= next
        })
    }
}
