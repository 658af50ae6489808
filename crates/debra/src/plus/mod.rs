//! DEBRA+: epochs that a stalled thread cannot stop.
//!
//! A thread has two ways to keep a record allocated. In a *read phase* it may
//! follow any pointer, but may be *neutralized*: made to abandon the phase, by a
//! signal. Everywhere else it cannot be, and may use only the records that it
//! has *reserved*. So wherever it stops, it holds back only its reservations.
//!
//! # Protocol
//!
//! A thread's `phase` word is *quiescent*, or a number that is never used twice
//! with a flag, *exposed*.
//!
//! 1. To begin a read phase, a thread arms its checkpoint, announces the epoch
//!    and a new number, and has a `SeqCst` fence. To end it, it becomes quiescent
//!    and then disarms. The phase counts only if it was never abandoned.
//! 2. A scan reads epoch `e`, then a `SeqCst` fence. It may move the epoch to
//!    `e + 1` once it has seen every thread quiescent or announcing `e`, or has
//!    neutralized it.
//! 3. To neutralize a phase, a thread first asks the kernel whether the target
//!    blocks the signal, and if not, sets *exposed* by an exchange. A phase never
//!    changes its mask, so a successful exchange shows that the answer was about
//!    that phase.
//! 4. Any thread may signal an exposed phase, wait out a process-wide barrier,
//!    and exchange its word for quiescent. The target has either ended the phase
//!    or will run no more of it, so it need not acknowledge. If a step fails, the
//!    epoch stays.
//! 5. A reservation protects its record if it was made
//!    - (a) in a read phase that reached the record and counts;
//!    - (b) before the record was shared, or before a `SeqCst` fence after which
//!      the thread found the record still linked; or
//!    - (c) before such a fence after which the thread found that another thread
//!      still had a reservation of kind (a) or (b) for it.
//! 6. A *survey* reads the epoch, and then twice has a `SeqCst` fence and reads
//!    every reservation. A record may go if it was sealed `GRACE` epochs before a
//!    survey that did not find it. Otherwise it is retired again.
//!
//! By rules 1 to 4, each phase that could reach the record is over before the
//! survey, so no reservation of kind (a) can still be made. Nor can one of kind
//! (b), since the record is unlinked. The first pass thus finds all of those that
//! remain. If it finds none, each of kind (c) was made before the second fence,
//! and the second pass finds it. Kind (c) does not chain, so two passes do.

mod os;
mod phase;
mod session;
mod signal;
mod stack;
mod survey;
#[cfg(all(test, not(loom), target_os = "linux", target_arch = "x86_64"))]
mod tests;

use std::cell::RefCell;

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use llx_sync::cell::Cell;

#[cfg(loom)]
pub use os::model;
pub use session::{Reading, Reservations, Session};
pub use signal::{Signal, SignalSafe};

use self::phase::{Announcement, Verdict};
use self::stack::Stack;
use self::survey::Survey;
use crate::cooperative::Helping;
use crate::hazard::{Cells, Hazard};
use crate::limbo::Limbo;
use crate::reclaimer::{Protocol, Scheme};
use crate::{Domain, HazardPointers, Manager, Retired};

/// A thread retires this many records in one epoch before it neutralizes those
/// that hold the epoch back. That takes tens of microseconds, so it should be rare.
const PATIENCE: usize = if cfg!(loom) { 0 } else { 1024 };

/// A [`Scheme`] under which a stalled thread holds back a bounded amount of
/// garbage. Needs the `plus` feature, and Linux on x86-64.
///
/// Give the domain a signal with [`Domain::neutralize_with`], and work in a
/// [`Session`]. It is not a [`Reclaimer`](crate::Reclaimer), and has no pins:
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
    /// Zero until it is set, once.
    signal: AtomicU64,
    signals: AtomicU64,
    lapses: AtomicU64,
}

#[derive(Debug, Default)]
pub struct Shared {
    announcement: Announcement,
    reservations: Stack,
    shields: Cells,
}

#[derive(Debug)]
pub struct Private {
    /// The read phases that this slot's threads have begun.
    phases: Cell<u64>,
    scan: Cell<Scan>,
    survey: RefCell<Survey>,
}

/// A thread's progress in one epoch.
#[derive(Clone, Copy, Debug, Default)]
struct Scan {
    epoch: u64,
    next_thread: Option<usize>,
    /// The records that it has sealed, less those that a lapse has written off.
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
        // Relaxed: the kernel keeps the handler, so nothing is published.
        let set = self.clock.signal.compare_exchange(0, number, Relaxed, Relaxed);
        assert!(set.is_ok() || set == Err(number), "a domain's signal cannot be changed");
    }

    /// Begins an operation of the calling thread. Sessions nest.
    #[inline]
    pub fn session(&self) -> Session<'_, R> {
        Session::new(self)
    }

    /// The counts since the domain was created.
    pub fn neutralizations(&self) -> Neutralizations {
        let Global { signals, lapses, .. } = &self.clock;
        Neutralizations { signals: signals.load(Relaxed), lapses: lapses.load(Relaxed) }
    }
}

impl Global {
    /// Whether `thread` is out of the way of `scan`, or has been put out of it.
    fn passes(&self, thread: &Announcement, scan: &mut Scan) -> bool {
        let Some(phase) = thread.phase_before(scan.epoch) else { return true };
        if scan.backlog < PATIENCE.saturating_add(thread.allowance()) {
            return false;
        }
        match thread.neutralize(phase, self.signal.load(Relaxed) as i32) {
            Verdict::Ended => {}
            Verdict::Signalled => _ = self.signals.fetch_add(1, Relaxed),
            Verdict::OutOfReach => {
                self.lapses.fetch_add(1, Relaxed);
                // Asking the kernel again at every tick would be slow.
                scan.backlog -= PATIENCE;
                return false;
            }
        }
        true
    }
}

impl Scheme for DebraPlus {}

// SAFETY: by the module's protocol. A shield is a reservation of kind (b).
unsafe impl Protocol for DebraPlus {
    type Global = Global;
    type Shared = Shared;
    type Private = Private;
    type Hazard<'s> = Hazard<'s>;

    fn register(_: &Global) -> Private {
        let (phases, scan) = (Cell::new(0), Cell::new(Scan::default()));
        Private { phases, scan, survey: RefCell::default() }
    }

    #[inline]
    fn pin(_: &Global, _: &Shared, _: &Private) {}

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
        // Acquire: pairs with the exchange in `advance`, so the phases that it saw
        // ended are over for this thread too.
        global.epoch.load(Acquire)
    }

    fn seal<'a, I: Iterator<Item = (usize, &'a Shared)>>(
        global: &Global,
        private: &Private,
        limbo: &mut Limbo,
        _: impl FnOnce(Option<usize>) -> I,
        _: usize,
    ) {
        let scan = private.scan_of(Self::now(global));
        private.scan.set(Scan { backlog: scan.backlog + limbo.unsealed(), ..scan });
        limbo.seal(|| Self::now(global));
    }

    fn advance<'a, I: Iterator<Item = (usize, &'a Shared)>>(
        global: &Global,
        private: &Private,
        threads: impl FnOnce(Option<usize>) -> I,
        effort: usize,
    ) -> bool {
        let mut scan = private.scan_of(Self::now(global));
        // Pairs with the fence in `Announcement::begin` (rule 2).
        fence(SeqCst);
        for (checked, (id, thread)) in threads(scan.next_thread).enumerate() {
            if checked == effort || !global.passes(&thread.announcement, &mut scan) {
                private.scan.set(Scan { next_thread: Some(id), ..scan });
                return false;
            }
        }
        // AcqRel: pairs with `now`. On failure another scan got there first.
        let _ = global.epoch.compare_exchange(scan.epoch, scan.epoch + 1, AcqRel, Acquire);
        true
    }

    fn survey<'a, I: Iterator<Item = (usize, &'a Shared)>>(
        global: &Global,
        private: &Private,
        threads: impl Fn() -> I,
    ) -> u64 {
        let now = Self::now(global);
        private.survey.borrow_mut().bring_up_to(now, || threads().map(|(_, thread)| thread));
        now
    }

    #[inline]
    fn is_reserved(private: &Private, record: &Retired) -> bool {
        private.survey.borrow().found(record)
    }
}

// SAFETY: the reservations are of kind (c), and last as long as `work`.
unsafe impl Helping for DebraPlus {
    const RESERVES: bool = true;

    fn help<R: Manager<Scheme = Self>>(
        domain: &Domain<R>,
        records: impl Iterator<Item = *const ()>,
        is_unfinished: impl FnOnce() -> bool,
        work: impl FnOnce(),
    ) {
        let slot = domain.slot();
        let reservations = Reservations::new(&slot.shared().clock.reservations);
        let before = reservations.count();
        reservations.add(records);
        if is_unfinished() {
            work();
        }
        reservations.keep(before);
    }
}
