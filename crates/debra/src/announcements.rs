//! The DEBRA scheme: a global epoch counter, and an *announcement* in which each thread
//! says whether it is pinned, and in which epoch. Threads scan the announcements a few at a
//! time, to find out whether the epoch may advance.
//!
//! # The epoch rules
//!
//! 1. A thread pins by announcing the epoch that it read, and then running a `SeqCst`
//!    fence. It unpins by announcing that it is *quiescent*.
//! 2. An owned pin, which any thread may end, does the same. An announcement is called a *lease*,
//!    and owned pins use *shared* leases, which count their pins (see `lease`).
//! 3. A scan reads epoch `e`, and then runs a `SeqCst` fence. It may advance the epoch to
//!    `e + 1` once it has seen every lease quiescent, announcing `e`, or aged (see
//!    `generations`).
//! 4. A scan reads only the threads on the *roster*, which leaves out idle ones (see `roster`). So
//!    after its fence, a pin of either kind makes sure that its thread is there (roster rule 2).
//!
//! If a pin's fence comes before a scan's, the scan sees that announcement or a later one.
//! If it comes after, the pin sees the unlinking of every record that was sealed (see
//! `limbo`) before epoch `e`, and so cannot reach those records.
//!
//! For a scan that stops and is resumed, the fence that counts is its first. A resumed scan
//! skips the threads that joined the roster after it began, but their pins' fences come after that
//! fence too.

use std::ptr::NonNull;

use llx_sync::atomic::Ordering::{AcqRel, Acquire, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use llx_sync::cell::Cell;

use crate::generations::Generations;
use crate::lease::{Lease, Leases, SharedLease};
use crate::scheme::{Clock, Protocol, Scheme, Threads};

/// Distributed epoch-based reclamation, the default [`Scheme`].
///
/// A pin is one store to the thread's own cache line and a fence. A thread that is not pinned holds
/// nothing back; one that stays pinned holds back all of its domain's garbage. The llx maps lift
/// that limit: there, a pin that is merely kept holds back one old copy of the map.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Debra;

/// A scan may check this many quiescent threads in place of one that is pinned. Quiescent threads
/// have mostly been idle, so their announcements are in the cache. If each counted in full, a crowd
/// of them would slow the epoch until they left the roster.
const QUIESCENT_PER_PINNED: usize = if cfg!(loom) { 1 } else { 128 };

/// The epoch and the generations of one domain.
#[derive(Debug, Default)]
pub struct Epochs {
    epoch: AtomicU64,
    generations: Generations,
}

impl Epochs {
    /// `None` if `thread` keeps the epoch from advancing to `epoch + 1` (epoch rule 3). Otherwise,
    /// how much of the scan's budget checking it has used.
    #[inline]
    fn allow_advance(&self, thread: &Leases, epoch: u64) -> Option<usize> {
        let mut effort = 1;
        for began in thread.in_use().filter_map(|(lease, _)| lease.epoch()) {
            if began == epoch {
                effort = QUIESCENT_PER_PINNED;
            } else if !self.generations.lets_pass(began, epoch) {
                return None;
            }
        }
        Some(effort)
    }
}

/// The shared lease of an owned pin. It is valid while the leases that it came from are.
#[derive(Debug)]
pub struct OwnedPin(NonNull<SharedLease>);

// SAFETY: it stands for a `&SharedLease`, which has only atomics.
unsafe impl Send for OwnedPin {}
// SAFETY: as for `Send`.
unsafe impl Sync for OwnedPin {}

/// Where a thread's unfinished scan stands.
#[derive(Clone, Copy, Debug)]
pub struct Scan {
    epoch: u64,
    next_thread: usize,
}

impl Scheme for Debra {}

// SAFETY: a pin that can reach a record sealed at `t` announced at most `t` (epoch rule 1).
// That stops every scan of epoch `t + 1` (epoch rule 3), so the record cannot expire until
// the pin has ended. An aged pin does not stop scans, but holds the record (generation rule 4).
unsafe impl Protocol for Debra {
    type Global = Epochs;
    type Shared = Leases;
    type Private = Cell<Option<Scan>>;
    type Hazard<'s> = ();

    const SKIPS_DORMANT: bool = true;
    const HAS_LEASES: bool = true;

    #[inline]
    fn register(_: &Epochs) -> Self::Private {
        Cell::new(None)
    }

    #[inline]
    fn generations(global: &Epochs) -> Option<&Generations> {
        Some(&global.generations)
    }

    #[inline]
    fn leases(thread: &Leases) -> Option<&Leases> {
        Some(thread)
    }

    #[inline]
    fn pin(global: &Epochs, mine: &Leases, _: &Self::Private) {
        mine.own.begin(Self::now(global));
        // Pairs with the fences in `advance` and `Limbo::seal` (epoch rule 1).
        fence(SeqCst);
    }

    #[inline]
    fn unpin(mine: &Leases, _: &Self::Private) {
        mine.own.end();
    }

    fn is_quiescent(thread: &Leases) -> bool {
        thread.holds().next().is_none()
    }

    #[inline]
    fn hazard(_: &Leases) {}

    #[inline]
    fn now(global: &Epochs) -> u64 {
        // Acquire: pairs with the compare-and-swap in `advance`, so this thread also sees
        // the end of each pin that the scan saw ended.
        global.epoch.load(Acquire)
    }

    fn advance(global: &Epochs, scan: &Self::Private, threads: &impl Threads<Self>) -> bool {
        let epoch = Self::now(global);
        // Pairs with the fences in `pin` and `pin_owned` (epoch rule 3).
        fence(SeqCst);
        let resume = scan.get().filter(|scan| scan.epoch == epoch).map(|scan| scan.next_thread);
        let mut effort = threads.effort().saturating_mul(QUIESCENT_PER_PINNED);
        for (id, thread) in threads.list(resume) {
            let left =
                global.allow_advance(thread, epoch).and_then(|spent| effort.checked_sub(spent));
            let Some(left) = left else {
                scan.set(Some(Scan { epoch, next_thread: id }));
                return false;
            };
            effort = left;
        }
        // AcqRel: pairs with `now`. On failure another scan got there first.
        let _ = global.epoch.compare_exchange(epoch, epoch + 1, AcqRel, Acquire);
        true
    }
}

// SAFETY: a pin that began at `t` or earlier fails every scan of epoch `t + 1` unless it is aged
// (epoch rule 3). Both kinds begin with a `SeqCst` fence, and end with a Release that reaches
// `now` through the scan.
unsafe impl Clock for Debra {
    type OwnedPin = OwnedPin;

    fn pin_owned(global: &Epochs, mine: &Leases, attend: impl Fn()) -> OwnedPin {
        let shared = mine.join(Self::now(global));
        // Pairs with the fences in `advance` and `Limbo::seal` (epoch rule 2).
        fence(SeqCst);
        attend();
        OwnedPin(shared.into())
    }

    fn unpin_owned(_: &Leases, pin: OwnedPin) {
        // SAFETY: the pin is from these leases, which keep it allocated (lease rule 4).
        unsafe { pin.0.as_ref() }.leave();
    }

    #[inline]
    fn owned_lease<'s>(_: &'s Leases, pin: &OwnedPin) -> Option<&'s Lease> {
        // SAFETY: the pin is from these leases, which keep it allocated (lease rule 4).
        Some(unsafe { &pin.0.as_ref().lease })
    }
}
