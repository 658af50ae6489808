//! The state that a thread publishes about its read phase, and how it changes
//! (DEBRA+ rules 1, 3 and 4). The *owner* is the thread that it describes.

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, AtomicUsize, fence};

use super::os;

const QUIESCENT: u64 = 0;
const EXPOSED: u64 = 1;

#[derive(Debug, Default)]
pub(super) struct Announcement {
    /// `QUIESCENT`, or the phase's number shifted left by one, with the `EXPOSED` flag in
    /// the low bit.
    phase: AtomicU64,
    epoch: AtomicU64,
    /// The thread, as the operating system knows it.
    thread: AtomicU64,
    /// How many extra records other threads should let build up before they neutralize this
    /// phase. Safety does not depend on it.
    allowance: AtomicUsize,
}

/// The result of an attempt to neutralize a phase.
pub(super) enum Outcome {
    /// It was over before a signal was sent.
    Ended,
    /// It was signalled, and is over.
    Signalled,
    /// It may still be running.
    Failed,
}

impl Announcement {
    /// Begins a phase. Only the owner calls this, with its checkpoint armed. `number` is
    /// nonzero and has not been used before.
    #[inline]
    pub(super) fn begin(&self, number: u64, epoch: u64, thread: u64) {
        // All Release: they pair with the loads in `phase_before` and `neutralize`. A
        // thread that reads any of these values also sees that the previous phase is over.
        self.epoch.store(epoch, Release);
        self.thread.store(thread, Release);
        self.phase.store(number << 1, Release);
        // Pairs with the fences in `advance` and `Limbo::seal`. If it comes before
        // a scan's, the scan sees this phase or a later state. If it comes after,
        // the phase sees every unlink that was sealed before the scan's epoch.
        fence(SeqCst);
    }

    /// Aborts the process if the phase has been neutralized but is still running. Only the
    /// owner calls this, inside its phase.
    ///
    /// That happens only if the signal was lost, to a debugger or a replaced handler. It is
    /// too late to prevent a read of freed memory, but not too late to keep the result from
    /// being used.
    #[inline]
    pub(super) fn assert_running(&self) {
        // Under loom an abandoned phase does keep running, with no effect.
        if !cfg!(loom) && self.phase.load(Relaxed) == QUIESCENT {
            os::die("a DEBRA+ read phase outlived its signal");
        }
    }

    /// Ends the phase. Only the owner calls this.
    #[inline]
    pub(super) fn end(&self) {
        // Release: pairs with the loads and exchanges below, so the phase's reads
        // and reservations happen before the next epoch.
        self.phase.store(QUIESCENT, Release);
    }

    /// The phase word, if a phase is running and it announced an epoch before `epoch`.
    pub(super) fn phase_before(&self, epoch: u64) -> Option<u64> {
        // Both Acquire: they pair with the writes in `begin`, `end` and `neutralize`.
        let phase = self.phase.load(Acquire);
        (phase != QUIESCENT && self.epoch.load(Acquire) < epoch).then_some(phase)
    }

    #[inline]
    pub(super) fn allowance(&self) -> usize {
        self.allowance.load(Relaxed)
    }

    /// Only the owner calls this.
    #[inline]
    pub(super) fn set_allowance(&self, records: usize) {
        self.allowance.store(records, Relaxed);
    }

    /// Tries to end `phase`, a value from [`phase_before`](Self::phase_before), by
    /// signalling its thread.
    #[cold]
    pub(super) fn neutralize(&self, phase: u64, signal: i32) -> Outcome {
        let exposed = phase | EXPOSED;
        // Acquire: pairs with `begin`. If the slot has since passed to another thread, the
        // phase number has changed, and both compare-and-swaps below fail.
        let thread = self.thread.load(Acquire);
        let failure = || {
            // Acquire: pairs with `end` and `begin`, so the reads of a phase that is seen
            // to be over happen before the next epoch.
            let is_running = self.phase.load(Acquire) | EXPOSED == exposed;
            if is_running { Outcome::Failed } else { Outcome::Ended }
        };
        // Check the signal mask only for a phase that is not yet exposed (DEBRA+ rule 3).
        // Once the target has been signalled it may be in our handler, where the mask shows
        // the signal as blocked.
        let accepts_signal = || signal != 0 && os::accepts_signal(thread, signal);
        // If the mask check fails, reload the word: another thread may have exposed the
        // phase meanwhile. Acquire: pairs with that thread's compare-and-swap.
        if phase != exposed && !accepts_signal() && self.phase.load(Acquire) != exposed {
            return failure();
        }
        // Acquire, here and in the next compare-and-swap: pairs with `begin` and `end`, in
        // case the phase is over. Release: pairs with other scans' loads in `phase_before`.
        match self.phase.compare_exchange(phase, exposed, AcqRel, Acquire) {
            Err(found) if found != exposed => return Outcome::Ended,
            _ if !os::interrupt(thread, signal) => return failure(),
            _ => {}
        }
        // The target will run no more of the phase (DEBRA+ rule 4). If this fails, its
        // owner or another scan has already ended it.
        let _ = self.phase.compare_exchange(exposed, QUIESCENT, AcqRel, Acquire);
        Outcome::Signalled
    }
}
