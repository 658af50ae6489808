//! *Generations*, which let the epoch move on past a pin that is kept for long.
//!
//! Such a pin then keeps only the records that existed when it was last used, and not all the
//! garbage that is made afterwards. A data structure has to opt in, because this is sound only if
//! an old record never leads to a newer one.
//!
//! # The generation rules
//!
//! 1. A domain has a *generation*, which only grows. It is named after the epoch in which it
//!    began. A new one begins when a pin has held up much of one thread's garbage.
//! 2. The structure gives each record a generation of *birth*, no later than the present one. A
//!    pin touches a record only if its lease has been extended to that generation before it
//!    loaded the pointer (lease rule 3).
//! 3. A pin is *aged* if it began before the present generation did. A scan passes an aged pin
//!    as if it had ended, but first notes the epoch in which it did so.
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
//! 7. A survey reads all leases twice. One pass could read a helper's too early and the owner's
//!    too late. If the first pass saw the owner's pin ended, the helper had checked by then, or
//!    its check will fail. So the second pass sees the helper.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};

use crate::lease::{Hold, Leases};

/// A new generation begins once a pin holds up this many records of one thread. Each costs the
/// structure a copy of the paths that it writes to, so a short delay should not start one. It is
/// tiny under checkers, so that they reach it.
pub(crate) const RECORDS_PER_GENERATION: usize = if cfg!(any(loom, llx_steps)) { 2 } else { 1024 };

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

    /// Begins the generation of `epoch`, which the clock has shown, unless it has begun.
    pub(crate) fn begin(&self, epoch: u64) {
        if self.present() < epoch {
            // Release: pairs with `present`.
            self.present.fetch_max(epoch, Release);
        }
    }

    /// Whether a scan of `epoch` may pass a pin that `began` in another (generation rule 3).
    pub(crate) fn lets_pass(&self, began: u64, epoch: u64) -> bool {
        let is_aged = began < self.present();
        // The scan is one of the last two during the next two epochs.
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
    /// The epoch that was read before it was made. It judges the records that had expired by then.
    pub(crate) epoch: Option<u64>,
    /// Sorted by `since`. Each `reach` is raised to the greatest so far, so each entry stands for
    /// all the pins that began no later.
    holds: Vec<Hold>,
}

impl Survey {
    /// Reads the leases of all `threads` (generation rule 7), unless that has been done in the
    /// epoch `now`. Returns whether it did.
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

    /// What holds a record that was `born` in that generation and `sealed` in that epoch
    /// (generation rule 4). The pins that could reach it are just those that began no later than
    /// the result's `since`, so that can stand in for `sealed` from now on.
    #[inline]
    pub(crate) fn holder(&self, born: u64, sealed: u64) -> Option<Hold> {
        let earlier = &self.holds[..self.holds.partition_point(|hold| hold.since <= sealed)];
        earlier.last().copied().filter(|hold| born <= hold.reach)
    }
}
