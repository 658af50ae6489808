//! A scheme whose clock is driven by `crossbeam-epoch`.
//!
//! Crossbeam's collector may run a deferred function at any time, even after the domain and
//! the data that its records borrow are gone. So it is never given a record, only a
//! `'static` function that advances a counter. That counter is the clock.

use std::cell::Cell;
use std::sync::Arc;

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::scheme::{Clock, Protocol, Scheme, Threads};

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
    /// The number of bags of deferred functions given to the collector: one for each owned
    /// pin and each deferred tick. With `Progress::bags` it estimates the collector's
    /// backlog, and so how often to flush. Safety does not depend on it.
    bags: AtomicU64,
    progress: Arc<Progress>,
}

/// The counters that deferred functions update. They may outlive the domain.
#[derive(Debug, Default)]
struct Progress {
    ticks: AtomicU64,
    /// An estimate of how many of `Ticker::bags` the collector has run.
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
pub struct OwnedPin(#[allow(dead_code, reason = "held for its destructor")] Guard);

// SAFETY: the guard is the only user of a participant that was registered just for it, so
// no other thread touches that participant's non-atomic counters.
unsafe impl Send for OwnedPin {}
// SAFETY: a shared `OwnedPin` can only be formatted, which reads nothing.
unsafe impl Sync for OwnedPin {}

impl Scheme for CrossbeamEpoch {}

// SAFETY: the tick to `t + 2` is deferred by a thread that has read `t + 1`, and the
// collector runs it only after every pin that began before then has ended. So no pin that
// can reach a record sealed at `t` is left when the record expires.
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

    fn advance(ticker: &Ticker, me: &Participant, threads: &impl Threads<Self>) -> bool {
        let next = Self::now(ticker) + 1;
        let backlog = ticker.bags.load(Relaxed).saturating_sub(ticker.progress.bags.load(Relaxed));
        if me.requested.replace(next) != next {
            let progress = Arc::clone(&ticker.progress);
            let bags = ticker.bags.fetch_add(1, Relaxed) + 1;
            me.handle.pin().defer(move || {
                // Running bags makes the collector retire its own queue nodes, which fills
                // further bags. Count a quarter of the backlog as still to do.
                progress.bags.fetch_max(bags - backlog / 4, Relaxed);
                // AcqRel: pairs with `now`. If it fails, another thread's request has made this tick.
                // `fetch_max` would do too, but ThreadSanitizer does not see its ordering.
                let _ = progress.ticks.compare_exchange(next - 1, next, AcqRel, Acquire);
            });
        }
        let extra = (backlog / BAGS_PER_FLUSH).min(threads.effort() as u64) as usize;
        (0..FLUSHES_PER_TICK.saturating_add(extra)).any(|_| {
            me.handle.pin().flush();
            Self::now(ticker) >= next
        })
    }
}

// SAFETY: both kinds of pin are crossbeam guards, which begin with a full barrier. The tick
// to `t + 2` is deferred after the clock has left `t`, so the collector runs it only once
// every guard from `t` or earlier has been dropped.
unsafe impl Clock for CrossbeamEpoch {
    type OwnedPin = OwnedPin;

    fn pin_owned(ticker: &Ticker, (): &(), _: impl Fn()) -> OwnedPin {
        ticker.bags.fetch_add(1, Relaxed);
        OwnedPin(ticker.collector.register().pin())
    }

    fn unpin_owned((): &(), _: OwnedPin) {}
}
