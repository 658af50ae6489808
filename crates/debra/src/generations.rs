//! *Generations*, which let the epoch move on past a pin that is kept for long.
//!
//! Such a pin then keeps only the records that were made up to the generation in which it was last
//! used, and not all the garbage that is made afterwards. A data structure has to opt in, because
//! this is sound only if an old record never leads to a newer one.
//!
//! The rules use terms from other modules. A *lease* is what a pin announces: the epoch in which it
//! began, and the newest generation that it may reach (`lease`). A *scan* reads the leases in order
//! to advance the epoch (`announcements`). A retired record is *sealed* with an epoch, and
//! *expires* three epochs later (`limbo`). A *collector* is a thread that is freeing garbage
//! (`collect`), and a *helper* one that is finishing another's operation (`cooperative`).
//!
//! # The generation rules
//!
//! 1. A domain has a *generation*, which only grows. It is named after the epoch in which it
//!    began. A new one begins when a pin has held up much of one thread's garbage.
//! 2. The structure gives each record a generation of *birth*, no later than the present one. A pin
//!    touches a record only if it extended its lease to that generation before it loaded the
//!    pointer (lease rule 3).
//! 3. A pin is *aged* if it began before the present generation did. A scan passes an aged pin as
//!    if it had ended, but first notes the epoch, for generation rule 5.
//! 4. A pin *holds* each record that was sealed since the pin began, and was born in a generation
//!    that its lease reaches. Those are all that it can touch. A record that has expired is freed
//!    only if no pin holds it. Otherwise it is *parked*: see `parking`.
//! 5. If neither of the last two scans passed an aged pin, the epochs alone prove that no pin can
//!    reach an expired record: the first scan waited for the pins that could, and the second for
//!    their helpers. Otherwise a collector finds what is held by a *survey* of all leases, which
//!    it makes after it has read the epoch.
//! 6. A helper touches the records of another thread's operation, which its own pin may not hold.
//!    So it announces a lease that holds every record born so far, and then checks that the
//!    operation is unfinished, and so still protected by its owner.
//! 7. A survey reads all leases twice. One pass could read a helper's lease before it is announced,
//!    and the owner's after it has ended. If the first pass saw the owner's pin ended, then either
//!    the helper had already announced its lease, and the second pass sees that, or the helper's
//!    check will fail.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};

use crate::lease::{Hold, Leases};

/// A new generation begins once a pin holds up this many records of one thread. Each generation
/// costs the structure a copy of the paths that it writes to, so a short delay should not start
/// one. It is tiny under checkers, so that they reach it.
pub(crate) const RECORDS_PER_GENERATION: usize = if cfg!(any(loom, llx_steps)) { 2 } else { 1024 };

/// In a large structure a pin may hold up more than that: one record for this many entries, among
/// all writers together. Copying the paths costs in proportion to the size, and so does a scan, so
/// a fixed number would have every scan of a large map begin a generation. In a B-tree these
/// records add less than half to the old copy that the pin keeps anyway.
pub(crate) const ENTRIES_PER_HELD_RECORD: usize = 64;

/// The generations of one domain.
#[derive(Debug, Default)]
pub struct Generations {
    present: AtomicU64,
    /// The first epoch in which a collector needs no survey (generation rule 5).
    survey_until: AtomicU64,
}

impl Generations {
    #[inline]
    pub(crate) fn present(&self) -> u64 {
        // Acquire: pairs with `begin`, so a thread that sees a generation also sees its epoch.
        self.present.load(Acquire)
    }

    /// Begins a generation in `epoch`, unless one has begun then or later. The clock must have
    /// reached `epoch`.
    pub(crate) fn begin(&self, epoch: u64) {
        if self.present() < epoch {
            // Release: pairs with `present`.
            self.present.fetch_max(epoch, Release);
        }
    }

    /// Whether a scan of `epoch` may pass a pin that `began` in another epoch (generation rule 3).
    pub(crate) fn lets_pass(&self, began: u64, epoch: u64) -> bool {
        let is_aged = began < self.present();
        // This scan will be one of the last two in epochs `epoch + 1` and `epoch + 2`, so those
        // need surveys.
        // Relaxed: the scan's exchange of the epoch publishes this, to `Debra::now`.
        if is_aged && self.survey_until.load(Relaxed) < epoch + 3 {
            self.survey_until.fetch_max(epoch + 3, Relaxed);
        }
        is_aged
    }

    /// Whether a collector that has read the epoch `now` needs a survey (generation rule 5).
    #[inline]
    pub(crate) fn need_survey(&self, now: u64) -> bool {
        // Relaxed: the collector's load of the epoch has acquired the scans' writes.
        now < self.survey_until.load(Relaxed)
    }
}

/// One collector's copy of what the pins hold.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// The epoch that was read just before the survey. The survey is valid only for records that
    /// had expired by then.
    pub(crate) epoch: Option<u64>,
    /// Sorted by `since`. Each `reach` is raised to the greatest so far, so each entry stands for
    /// all the pins that began no later.
    holds: Vec<Hold>,
}

impl Survey {
    /// Reads the leases of all `threads` (generation rule 7), unless that has been done in the
    /// epoch `now`. Returns whether it read them.
    pub(crate) fn refresh<'t, T>(&mut self, now: u64, threads: impl Fn() -> T) -> bool
    where
        T: Iterator<Item = &'t Leases>,
    {
        if self.epoch == Some(now) {
            return false;
        }
        self.holds.clear();
        for _pass in 0..2 {
            // Pairs with the fences of pins and of `Lease::extend`.
            fence(SeqCst);
            self.holds.extend(threads().flat_map(Leases::holds));
        }
        self.holds.sort_unstable();
        let mut reach = 0;
        for hold in &mut self.holds {
            reach = reach.max(hold.reach);
            hold.reach = reach;
        }
        self.epoch = Some(now);
        true
    }

    /// The hold on a record that was born in generation `born` and sealed in epoch `sealed`, or
    /// `None` if no pin holds it (generation rule 4). Every pin that could reach the record began
    /// no later than the result's `since`. So from now on, `since` can stand in for `sealed`.
    #[inline]
    pub(crate) fn holder(&self, born: u64, sealed: u64) -> Option<Hold> {
        let earlier = &self.holds[..self.holds.partition_point(|hold| hold.since <= sealed)];
        earlier.last().copied().filter(|hold| born <= hold.reach)
    }
}
