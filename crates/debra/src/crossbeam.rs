//! `crossbeam-epoch` as a clock.
//!
//! Its collector runs deferred functions whenever it likes, perhaps after the
//! domain and what its records borrow are gone. So it is never given a record,
//! only a `'static` function that ticks a counter.

use std::cell::Cell;
use std::sync::Arc;

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::reclaimer::{Clock, Protocol, Scheme};

/// A [`Scheme`] that takes its grace periods from `crossbeam-epoch`, with
/// a collector for each domain. Needs the `crossbeam-epoch` feature.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CrossbeamEpoch;

/// Enough flushes for a deferred function to run if no pin is in the way and
/// nothing is queued before it.
const FLUSHES_PER_TICK: usize = 4;
/// A flush runs only a few of the collector's queued bags: at least this many.
const BAGS_PER_FLUSH: u64 = 2;

#[derive(Debug, Default)]
pub struct Ticker {
    collector: Collector,
    /// Counts the bags given to the collector: one for each hold and each
    /// deferred tick. Only a hint, like `Progress::bags`.
    bags: AtomicU64,
    progress: Arc<Progress>,
}

/// What deferred functions write.
#[derive(Debug, Default)]
struct Progress {
    ticks: AtomicU64,
    /// `Ticker::bags`, less the bags that may still be queued.
    bags: AtomicU64,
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

impl Scheme for CrossbeamEpoch {}

// SAFETY: the tick to `t + 2` is deferred by a thread that has read `t + 1`,
// and the collector runs it only after every pin older than that has ended.
// Its `pin` contains a full barrier.
unsafe impl Protocol for CrossbeamEpoch {
    type Global = Ticker;
    type Shared = ();
    type Private = Participant;
    type Hazard<'s> = ();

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

    #[inline]
    fn hazard((): &()) {}

    #[inline]
    fn now(ticker: &Ticker) -> u64 {
        // Acquire: pairs with the deferred tick in `advance`.
        ticker.progress.ticks.load(Acquire)
    }

    fn advance<'a, I: Iterator<Item = (usize, &'a ())>>(
        ticker: &Ticker,
        me: &Participant,
        _: impl FnOnce(Option<usize>) -> I,
        effort: usize,
    ) -> bool {
        let next = Self::now(ticker) + 1;
        let backlog = ticker.bags.load(Relaxed).saturating_sub(ticker.progress.bags.load(Relaxed));
        if me.requested.replace(next) != next {
            let progress = Arc::clone(&ticker.progress);
            let bags = ticker.bags.fetch_add(1, Relaxed) + 1;
            me.handle.pin().defer(move || {
                // Running bags frees the nodes of their queue, in further bags.
                progress.bags.fetch_max(bags - backlog / 4, Relaxed);
                // AcqRel: pairs with `now`.
                progress.ticks.fetch_max(next, AcqRel);
            });
        }
        let extra = (backlog / BAGS_PER_FLUSH).min(effort as u64) as usize;
        (0..FLUSHES_PER_TICK.saturating_add(extra)).any(|_| {
            me.handle.pin().flush();
            Self::now(ticker) >= next
        })
    }
}

// SAFETY: as above, and a hold stops the clock as a pin does.
unsafe impl Clock for CrossbeamEpoch {
    type Hold = Hold;

    fn hold(ticker: &Ticker, (): &()) -> Hold {
        ticker.bags.fetch_add(1, Relaxed);
        Hold(ticker.collector.register().pin())
    }

    fn release((): &(), _: Hold) {}
}
