//! DEBRA's clock: a global epoch, and announcements that are scanned a few at
//! a time.
//!
//! # Protocol
//!
//! 1. A thread pins by announcing the epoch that it read, then a `SeqCst`
//!    fence. It unpins by announcing that it is quiescent.
//! 2. A hold counts itself under the parity of the epoch, then a `SeqCst`
//!    fence, and is valid only if the epoch is still the same.
//! 3. A scan reads epoch `e`, then a `SeqCst` fence. It may move the epoch to
//!    `e + 1` once it has seen every thread quiescent or announcing `e`, with
//!    no hold counted under the parity of `e - 1`.
//!
//! If a pin's fence comes before a scan's, the scan sees the announcement or a
//! later one. If it comes after, the pin sees every unlink that was sealed
//! before epoch `e`, and so cannot reach those records.
//!
//! A scan that is resumed counts from its first fence. The slots that it passes
//! over were added after that, so their pins' fences come after it too.

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use llx_sync::cell::Cell;

use crate::reclaimer::{Clock, Protocol, Scheme};

/// Distributed epoch-based reclamation, the default [`Scheme`].
///
/// A pin is one store to the thread's own cache line and a fence. A thread
/// that is not pinned holds nothing back; one that stays pinned holds back all
/// of its domain's garbage.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Debra;

const QUIESCENT: u64 = u64::MAX;

#[derive(Debug)]
pub struct Announcement {
    epoch: AtomicU64,
    /// The live holds begun in even and in odd epochs.
    holds: [AtomicU64; 2],
}

impl Default for Announcement {
    fn default() -> Self {
        Self { epoch: AtomicU64::new(QUIESCENT), holds: Default::default() }
    }
}

impl Announcement {
    fn holds(&self, epoch: u64) -> &AtomicU64 {
        &self.holds[(epoch % 2) as usize]
    }

    fn permits_leaving(&self, epoch: u64) -> bool {
        // Acquire, twice: pairs with the stores in `pin` and `unpin` and with
        // `release`, so an ended pin's reads happen before the next epoch.
        let announced = self.epoch.load(Acquire);
        (announced == QUIESCENT || announced == epoch) && self.holds(epoch + 1).load(Acquire) == 0
    }
}

/// Where a thread's unfinished scan stands.
#[derive(Clone, Copy, Debug)]
pub struct Scan {
    epoch: u64,
    next_thread: usize,
}

impl Scheme for Debra {}

// SAFETY: by the module's protocol. A pin that began at `t` or earlier
// announces at most `t`, which stops every scan of epoch `t + 1`.
unsafe impl Protocol for Debra {
    type Global = AtomicU64;
    type Shared = Announcement;
    type Private = Cell<Option<Scan>>;
    type Hazard<'s> = ();

    fn register(_: &AtomicU64) -> Self::Private {
        Cell::new(None)
    }

    #[inline]
    fn pin(epoch: &AtomicU64, mine: &Announcement, _: &Self::Private) {
        // Release: pairs with `permits_leaving`, which may read this in place
        // of the store that ended the previous pin.
        mine.epoch.store(Self::now(epoch), Release);
        // Pairs with the fences in `advance` and `Limbo::seal` (rule 1).
        fence(SeqCst);
    }

    #[inline]
    fn unpin(mine: &Announcement, _: &Self::Private) {
        // Release: pairs with `permits_leaving`.
        mine.epoch.store(QUIESCENT, Release);
    }

    #[inline]
    fn hazard(_: &Announcement) {}

    #[inline]
    fn now(epoch: &AtomicU64) -> u64 {
        // Acquire: pairs with the exchange in `advance`, so the pins that it
        // saw ended are over for this thread too.
        epoch.load(Acquire)
    }

    fn advance<'a, I: Iterator<Item = (usize, &'a Announcement)>>(
        global: &AtomicU64,
        scan: &Self::Private,
        threads: impl FnOnce(Option<usize>) -> I,
        effort: usize,
    ) -> bool {
        let epoch = Self::now(global);
        // Pairs with the fences in `pin` and `hold` (rule 3).
        fence(SeqCst);
        let resume = scan.get().filter(|scan| scan.epoch == epoch).map(|scan| scan.next_thread);
        for (checked, (id, thread)) in threads(resume).enumerate() {
            if checked == effort || !thread.permits_leaving(epoch) {
                scan.set(Some(Scan { epoch, next_thread: id }));
                return false;
            }
        }
        // AcqRel: pairs with `now`. On failure another scan got there first.
        let _ = global.compare_exchange(epoch, epoch + 1, AcqRel, Acquire);
        true
    }
}

// SAFETY: as above, and a hold stops the clock as a pin does.
unsafe impl Clock for Debra {
    /// The epoch in which the hold began.
    type Hold = u64;

    fn hold(epoch: &AtomicU64, mine: &Announcement) -> u64 {
        loop {
            let seen = Self::now(epoch);
            mine.holds(seen).fetch_add(1, Relaxed);
            // Pairs with the fences in `advance` and `Limbo::seal` (rule 2).
            fence(SeqCst);
            if Self::now(epoch) == seen {
                return seen;
            }
            Self::release(mine, seen);
        }
    }

    fn release(origin: &Announcement, began: u64) {
        // Release: pairs with `permits_leaving`.
        origin.holds(began).fetch_sub(1, Release);
    }
}
