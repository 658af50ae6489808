//! The DEBRA+ scheme: its state, and how it advances the epoch (DEBRA+ rule 2).

use std::cell::RefCell;

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use llx_sync::cell::Cell;

use super::phase::{Announcement, Outcome};
use super::reserved::ReservedSet;
use super::signal::Signal;
use super::stack::ReservationStack;
use crate::domain::Domain;
use crate::hazard::{Cells, Hazard, HazardPointers};
use crate::limbo::Limbo;
use crate::manager::Manager;
use crate::retired::Retired;
use crate::scheme::{Protocol, Scheme, Threads};

/// A thread retires this many records in one epoch before it neutralizes those
/// that hold the epoch back. That takes tens of microseconds, so it should be rare.
const NEUTRALIZE_AFTER: usize = if cfg!(loom) { 0 } else { 1024 };

/// A [`Scheme`] under which a stalled thread holds back a bounded amount of
/// garbage. Needs the `plus` feature, and Linux on x86-64.
///
/// Give the domain a signal with [`Domain::neutralize_with`], and work in a
/// [`Session`](crate::Session). It is not a `Reclaimer`, and has no pins:
///
/// ```compile_fail,E0599
/// debra::Domain::<debra::DebraPlus>::new().pin();
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DebraPlus;

/// How often a domain has had to deal with a stalled read phase.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Neutralizations {
    /// The signals that were sent.
    pub signals: u64,
    /// The times that a thread could not be neutralized, so that garbage grew past
    /// its bound. The thread blocked the signal, the handler had been replaced,
    /// `/proc` could not be read, the queue of real-time signals was full, a sandbox
    /// refused `tgkill` or `membarrier`, or the domain had no signal.
    pub lapses: u64,
}

#[derive(Debug, Default)]
pub struct Global {
    epoch: AtomicU64,
    /// The signal's number, which is set only once. Zero until then.
    signal: AtomicU64,
    signals: AtomicU64,
    lapses: AtomicU64,
}

#[derive(Debug, Default)]
pub struct Shared {
    pub(super) announcement: Announcement,
    pub(super) reservations: ReservationStack,
    shields: Cells,
}

#[derive(Debug, Default)]
pub struct Private {
    /// The read phases that this slot's threads have begun.
    pub(super) phases: Cell<u64>,
    scan: Cell<Scan>,
    reserved: RefCell<ReservedSet>,
}

/// A thread's progress in scanning the announcements, in one epoch.
#[derive(Clone, Copy, Debug, Default)]
struct Scan {
    epoch: u64,
    next_thread: Option<usize>,
    /// The number of records that the thread has sealed in this epoch, less
    /// `NEUTRALIZE_AFTER` for each failed attempt to neutralize.
    backlog: usize,
}

impl Private {
    fn scan_of(&self, epoch: u64) -> Scan {
        let scan = self.scan.get();
        if scan.epoch == epoch { scan } else { Scan { epoch, ..Scan::default() } }
    }
}

impl<R: Manager<Scheme = DebraPlus>> Domain<R> {
    /// Lets the domain neutralize stalled threads with `signal`. Until then it is
    /// safe, but a stalled read phase holds back all garbage.
    ///
    /// # Panics
    ///
    /// If the domain already has another signal.
    pub fn neutralize_with(&self, signal: Signal) {
        let number = u64::from(signal.number().cast_unsigned());
        // Relaxed: the handler is registered with the kernel, so this write publishes no
        // memory.
        let set = self.clock.signal.compare_exchange(0, number, Relaxed, Relaxed);
        assert!(set.is_ok() || set == Err(number), "a domain's signal cannot be changed");
    }

    /// The counts since the domain was created.
    pub fn neutralizations(&self) -> Neutralizations {
        let Global { signals, lapses, .. } = &self.clock;
        Neutralizations { signals: signals.load(Relaxed), lapses: lapses.load(Relaxed) }
    }
}

impl Global {
    /// Whether `thread` lets `scan` advance the epoch. If it does not, and enough garbage
    /// has built up, this tries to neutralize it (DEBRA+ rule 2).
    fn clear_for_advance(&self, thread: &Announcement, scan: &mut Scan) -> bool {
        let Some(phase) = thread.phase_before(scan.epoch) else { return true };
        if scan.backlog < NEUTRALIZE_AFTER.saturating_add(thread.allowance()) {
            return false;
        }
        match thread.neutralize(phase, self.signal.load(Relaxed) as i32) {
            Outcome::Ended => {}
            Outcome::Signalled => _ = self.signals.fetch_add(1, Relaxed),
            Outcome::Failed => {
                self.lapses.fetch_add(1, Relaxed);
                // Wait for more garbage before the next attempt, since asking the kernel at
                // every tick would be slow.
                scan.backlog -= NEUTRALIZE_AFTER;
                return false;
            }
        }
        true
    }
}

impl Scheme for DebraPlus {}

// SAFETY: a record expires only after every read phase that could reach it has ended or
// been neutralized (DEBRA+ rules 1 to 4), and `is_reserved` reports every reservation that
// remains (DEBRA+ rule 6). A shield is a reservation of kind (b) in DEBRA+ rule 5.
unsafe impl Protocol for DebraPlus {
    type Global = Global;
    type Shared = Shared;
    type Private = Private;
    type Hazard<'s> = Hazard<'s>;

    fn register(_: &Global) -> Private {
        Private::default()
    }

    #[inline]
    fn unpin(mine: &Shared, _: &Private) {
        mine.reservations.truncate(0);
    }

    #[inline]
    fn hazard(mine: &Shared) -> Hazard<'_> {
        HazardPointers::hazard(&mine.shields)
    }

    #[inline]
    fn now(global: &Global) -> u64 {
        // Acquire: pairs with the compare-and-swap in `advance`, so this thread also sees
        // the end of each phase that the scan saw ended.
        global.epoch.load(Acquire)
    }

    fn seal(global: &Global, private: &Private, limbo: &mut Limbo, _: &impl Threads<Self>) {
        let scan = private.scan_of(Self::now(global));
        private.scan.set(Scan { backlog: scan.backlog + limbo.unsealed(), ..scan });
        limbo.seal(|| Self::now(global));
    }

    fn advance(global: &Global, private: &Private, threads: &impl Threads<Self>) -> bool {
        let mut scan = private.scan_of(Self::now(global));
        // Pairs with the fence in `Announcement::begin` (DEBRA+ rule 2).
        fence(SeqCst);
        for (checked, (id, thread)) in threads.list(scan.next_thread).enumerate() {
            if checked == threads.effort()
                || !global.clear_for_advance(&thread.announcement, &mut scan)
            {
                private.scan.set(Scan { next_thread: Some(id), ..scan });
                return false;
            }
        }
        // AcqRel: pairs with `now`. On failure another scan got there first.
        let _ = global.epoch.compare_exchange(scan.epoch, scan.epoch + 1, AcqRel, Acquire);
        true
    }

    fn expiry_time(global: &Global, private: &Private, threads: &impl Threads<Self>) -> u64 {
        let now = Self::now(global);
        private.reserved.borrow_mut().refresh(now, |addresses| {
            for (_, thread) in threads.list(None) {
                thread.reservations.copy_to(addresses);
                thread.shields.copy_to(addresses);
            }
        });
        now
    }

    #[inline]
    fn is_reserved(private: &Private, record: &Retired) -> bool {
        private.reserved.borrow().contains(record)
    }
}
