//! The DEBRA scheme: a global epoch counter, and an *announcement* in which each thread
//! says whether it is pinned, and in which epoch. Threads scan the announcements a few at a
//! time, to find out whether the epoch may advance.
//!
//! # The epoch rules
//!
//! 1. A thread pins by announcing the epoch that it read, and then running a `SeqCst`
//!    fence. It unpins by announcing that it is *quiescent*.
//! 2. An owned pin, which any thread may end, instead increments one of two counters,
//!    chosen by the parity of the epoch, and then runs a `SeqCst` fence. It is valid only
//!    if the epoch is still the same after that.
//! 3. A scan reads epoch `e`, and then runs a `SeqCst` fence. It may advance the epoch to
//!    `e + 1` once it has seen every thread quiescent or announcing `e`, with no owned pin
//!    counted under the parity of `e - 1`.
//! 4. A scan reads only the threads on the roster. So after its fence, a pin of either kind
//!    makes sure that its thread is there (roster rule 2).
//!
//! If a pin's fence comes before a scan's, the scan sees that announcement or a later one.
//! If it comes after, the pin sees the unlinking of every record that was sealed (see
//! `limbo`) before epoch `e`, and so cannot reach those records.
//!
//! For a scan that stops and is resumed, the fence that counts is its first. A resumed scan
//! skips the threads that joined the roster after it began, but their pins' fences come after that
//! fence too.

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use llx_sync::cell::Cell;

use crate::scheme::{Clock, Protocol, Scheme, Threads};

/// Distributed epoch-based reclamation, the default [`Scheme`].
///
/// A pin is one store to the thread's own cache line and a fence. A thread
/// that is not pinned holds nothing back; one that stays pinned holds back all
/// of its domain's garbage.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Debra;

const QUIESCENT: u64 = u64::MAX;

/// A scan passes this many quiescent threads for the effort of one that is pinned. They have
/// mostly been idle, so their announcements are in the cache, and a crowd of them must not slow
/// the epoch until they become dormant.
const QUIESCENT_PER_PINNED: usize = if cfg!(loom) { 1 } else { 128 };

#[derive(Debug)]
pub struct Announcement {
    epoch: AtomicU64,
    /// The number of live owned pins that began in even epochs, and in odd ones.
    owned_pins: [AtomicU64; 2],
}

impl Default for Announcement {
    #[inline]
    fn default() -> Self {
        Self { epoch: AtomicU64::new(QUIESCENT), owned_pins: Default::default() }
    }
}

impl Announcement {
    fn owned_pins(&self, epoch: u64) -> &AtomicU64 {
        &self.owned_pins[(epoch % 2) as usize]
    }

    /// The effort of passing this thread, if it lets the epoch advance from `epoch` to
    /// `epoch + 1` (epoch rule 3).
    #[inline]
    fn allows_advance(&self, epoch: u64) -> Option<usize> {
        // Both Acquire: they pair with the writes in `pin`, `unpin` and `unpin_owned`, so
        // the reads of a pin that has ended happen before the next epoch.
        let effort = match self.epoch.load(Acquire) {
            QUIESCENT => 1,
            announced if announced == epoch => QUIESCENT_PER_PINNED,
            _ => return None,
        };
        (self.owned_pins(epoch + 1).load(Acquire) == 0).then_some(effort)
    }
}

/// Where a thread's unfinished scan stands.
#[derive(Clone, Copy, Debug)]
pub struct Scan {
    epoch: u64,
    next_thread: usize,
}

impl Scheme for Debra {}

// SAFETY: a pin that can reach a record sealed at `t` announced at most `t` (epoch rule 1).
// That stops every scan of epoch `t + 1` (epoch rule 3), so the record cannot expire until
// the pin has ended.
unsafe impl Protocol for Debra {
    type Global = AtomicU64;
    type Shared = Announcement;
    type Private = Cell<Option<Scan>>;
    type Hazard<'s> = ();

    const SKIPS_DORMANT: bool = true;

    #[inline]
    fn register(_: &AtomicU64) -> Self::Private {
        Cell::new(None)
    }

    #[inline]
    fn pin(epoch: &AtomicU64, mine: &Announcement, _: &Self::Private) {
        // Release: pairs with the load in `allows_advance`, which may read this store
        // instead of the one that ended the previous pin.
        mine.epoch.store(Self::now(epoch), Release);
        // Pairs with the fences in `advance` and `Limbo::seal` (epoch rule 1).
        fence(SeqCst);
    }

    #[inline]
    fn unpin(mine: &Announcement, _: &Self::Private) {
        // Release: pairs with `allows_advance`.
        mine.epoch.store(QUIESCENT, Release);
    }

    fn is_quiescent(thread: &Announcement) -> bool {
        // All Acquire: they pair with the writes in `unpin` and `unpin_owned`.
        thread.epoch.load(Acquire) == QUIESCENT
            && thread.owned_pins.iter().all(|pins| pins.load(Acquire) == 0)
    }

    #[inline]
    fn hazard(_: &Announcement) {}

    #[inline]
    fn now(epoch: &AtomicU64) -> u64 {
        // Acquire: pairs with the compare-and-swap in `advance`, so this thread also sees
        // the end of each pin that the scan saw ended.
        epoch.load(Acquire)
    }

    fn advance(global: &AtomicU64, scan: &Self::Private, threads: &impl Threads<Self>) -> bool {
        let epoch = Self::now(global);
        // Pairs with the fences in `pin` and `pin_owned` (epoch rule 3).
        fence(SeqCst);
        let resume = scan.get().filter(|scan| scan.epoch == epoch).map(|scan| scan.next_thread);
        let mut effort = threads.effort().saturating_mul(QUIESCENT_PER_PINNED);
        for (id, thread) in threads.list(resume) {
            let left = thread.allows_advance(epoch).and_then(|spent| effort.checked_sub(spent));
            let Some(left) = left else {
                scan.set(Some(Scan { epoch, next_thread: id }));
                return false;
            };
            effort = left;
        }
        // AcqRel: pairs with `now`. On failure another scan got there first.
        let _ = global.compare_exchange(epoch, epoch + 1, AcqRel, Acquire);
        true
    }
}

// SAFETY: a pin that began at `t` or earlier fails every scan of epoch `t + 1`, by its
// announcement or, if it is owned, by its counter (epoch rule 3). Both kinds begin with a
// `SeqCst` fence, and end with a Release that reaches `now` through the scan.
unsafe impl Clock for Debra {
    /// The epoch in which the pin began.
    type OwnedPin = u64;

    fn pin_owned(epoch: &AtomicU64, mine: &Announcement, attend: impl Fn()) -> u64 {
        loop {
            let seen = Self::now(epoch);
            mine.owned_pins(seen).fetch_add(1, Relaxed);
            // Pairs with the fences in `advance` and `Limbo::seal` (epoch rule 2).
            fence(SeqCst);
            attend();
            if Self::now(epoch) == seen {
                return seen;
            }
            Self::unpin_owned(mine, seen);
        }
    }

    fn unpin_owned(origin: &Announcement, began: u64) {
        // Release: pairs with `allows_advance`.
        origin.owned_pins(began).fetch_sub(1, Release);
    }
}
