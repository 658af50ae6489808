//! A thread's announcement, and its transitions (rules 1, 3 and 4).

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, AtomicUsize, fence};

use super::os;

const QUIESCENT: u64 = 0;
const EXPOSED: u64 = 1;

#[derive(Debug, Default)]
pub(super) struct Announcement {
    /// `QUIESCENT`, or twice the phase's number, plus `EXPOSED` if it is.
    phase: AtomicU64,
    epoch: AtomicU64,
    /// The thread, as the operating system knows it.
    thread: AtomicU64,
    /// The extra records that the phase asks others to put up with. Only a hint.
    allowance: AtomicUsize,
}

/// What came of an attempt to neutralize a phase.
pub(super) enum Verdict {
    /// It was over before a signal was sent.
    Ended,
    /// It was signalled, and is over.
    Signalled,
    /// It may still be running.
    OutOfReach,
}

impl Announcement {
    /// For the owner, whose checkpoint is armed. `number` is new, and not zero.
    #[inline(always)]
    pub(super) fn begin(&self, number: u64, epoch: u64, thread: u64) {
        // Release, three times: pairs with the loads below. Whoever reads one of
        // these values also sees that the previous phase is over.
        self.epoch.store(epoch, Release);
        self.thread.store(thread, Release);
        self.phase.store(number << 1, Release);
        // Pairs with the fences in `advance` and `Limbo::seal`. If it comes before
        // a scan's, the scan sees this phase or a later state. If it comes after,
        // the phase sees every unlink that was sealed before the scan's epoch.
        fence(SeqCst);
    }

    /// For the owner, in its phase: aborts if the phase has been neutralized.
    ///
    /// That takes a signal that was lost, to a debugger or a new handler. It is too
    /// late to prevent a read of freed memory, but not to keep its result unused.
    #[inline(always)]
    pub(super) fn assert_running(&self) {
        // A model's phases do run on.
        if !cfg!(loom) && self.phase.load(Relaxed) == QUIESCENT {
            os::die("a DEBRA+ read phase outlived its signal");
        }
    }

    /// For the owner.
    #[inline(always)]
    pub(super) fn end(&self) {
        // Release: pairs with the loads and exchanges below, so the phase's reads
        // and reservations happen before the next epoch.
        self.phase.store(QUIESCENT, Release);
    }

    /// The running phase, if it has announced less than `epoch`.
    pub(super) fn phase_before(&self, epoch: u64) -> Option<u64> {
        // Acquire, twice: pairs with `begin`, `end` and `neutralize`.
        let phase = self.phase.load(Acquire);
        (phase != QUIESCENT && self.epoch.load(Acquire) < epoch).then_some(phase)
    }

    #[inline(always)]
    pub(super) fn allowance(&self) -> usize {
        self.allowance.load(Relaxed)
    }

    /// For the owner.
    #[inline(always)]
    pub(super) fn set_allowance(&self, records: usize) {
        self.allowance.store(records, Relaxed);
    }

    /// Puts an end to `phase`, which [`phase_before`](Self::phase_before) gave.
    #[cold]
    pub(super) fn neutralize(&self, phase: u64, signal: i32) -> Verdict {
        let exposed = phase | EXPOSED;
        // Acquire: pairs with `begin`. If this is a later thread's address, the
        // exchanges fail.
        let thread = self.thread.load(Acquire);
        let failure = || {
            // Acquire: as in `phase_before`.
            let is_running = self.phase.load(Acquire) | EXPOSED == exposed;
            if is_running { Verdict::OutOfReach } else { Verdict::Ended }
        };
        // Rule 3. The mask is asked for first and once, since it also blocks the
        // signal while the target is in our own handler.
        let admits = || signal != 0 && os::admits(thread, signal);
        // Acquire: as in `phase_before`. Another thread may have exposed it meanwhile.
        if phase != exposed && !admits() && self.phase.load(Acquire) != exposed {
            return failure();
        }
        // AcqRel, and Acquire on failure, twice: as in `phase_before`.
        match self.phase.compare_exchange(phase, exposed, AcqRel, Acquire) {
            Err(found) if found != exposed => return Verdict::Ended,
            _ if !os::interrupt(thread, signal) => return failure(),
            _ => {}
        }
        // Rule 4. If it fails, the phase has been ended by someone else.
        let _ = self.phase.compare_exchange(exposed, QUIESCENT, AcqRel, Acquire);
        Verdict::Signalled
    }
}
