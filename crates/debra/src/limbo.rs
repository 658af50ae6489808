//! A thread's *limbo list*: the records that it has retired but cannot free yet.
//!
//! A record is *unsealed* when it is retired. *Sealing* puts all the unsealed records in a *bag*,
//! stamped with the current time of the scheme's clock. A bag *expires* `GRACE` ticks later. Its
//! records are then *free*, which means ready to be disposed of, unless an aged pin holds them
//! (generation rule 4). Those are *parked* until the pin ends.
//!
//! `Limbo::expire` finds the expired records. `Limbo::sort_out` then frees or parks each one. If no
//! aged pin can hold any, `Limbo::free_expired` frees them all at once instead.

use std::mem;
use std::ptr::NonNull;

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use crate::bag::{Bag, Spares};
use crate::generations::{ENTRIES_PER_HELD_RECORD, RECORDS_PER_GENERATION, Survey};
use crate::lease::Leases;
use crate::parking::Parking;
use crate::retired::Retired;

/// The grace period: a record can be freed once the clock is this many ticks past the time
/// at which it was sealed.
///
/// The first tick proves nothing, since its scan may have begun before the record was
/// sealed. The second waits for the pins that could reach the record, and the third for the
/// threads that helped them.
pub(crate) const GRACE: u64 = 3;

/// A bag of records, all of which had been unlinked by `time`.
#[derive(Default)]
struct Sealed {
    time: u64,
    bag: Bag,
}

/// Retired records. Empty it before dropping it.
#[derive(Default)]
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Limbo {
    unsealed: Bag,
    unsealed_len: usize,
    /// The bags that have yet to expire, each at the index `time % GRACE`. Their times are
    /// less than `GRACE` apart, so two times never need the same place.
    sealed: [Sealed; GRACE as usize],
    /// The time of the latest sealing, and how many records have been sealed at that time.
    latest: (u64, usize),
    /// Records that have expired, with their times of sealing, and are not yet free or parked.
    expired: Bag,
    /// Records that no pin can reach.
    free: Bag,
    parking: Parking,
    survey: Survey,
    spares: Spares,
}

// SAFETY: it owns its segments, and `Local::retire` takes only records that any thread may
// dispose of.
unsafe impl Send for Limbo {}

impl Limbo {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.unsealed.is_empty()
            && self.expired.is_empty()
            && self.free.is_empty()
            && self.parking.is_empty()
            && self.sealed.iter().all(|sealed| sealed.bag.is_empty())
    }

    /// Whether it has more to dispose of than a steady writer has. Parked records do not count.
    pub(crate) fn has_backlog(&self) -> bool {
        let sealed = self.sealed.iter().map(|sealed| &sealed.bag);
        sealed.chain([&self.expired, &self.free]).any(Bag::is_long)
    }

    pub(crate) fn unsealed(&self) -> usize {
        self.unsealed_len
    }

    /// Keeps unused room for at most this many records.
    #[inline]
    pub(crate) fn keep_room_for(&mut self, records: u16) {
        self.spares.keep_for(records);
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Retired) {
        self.unsealed.push(record, &mut self.spares);
        self.unsealed_len += 1;
    }

    /// Takes over `other`'s records, in constant time. Bags keep their time: if they were
    /// sealed again, garbage that changes hands often enough would never expire.
    pub(crate) fn adopt(&mut self, other: &mut Self) {
        let latest = self.sealed.iter().chain(&other.sealed).map(|sealed| sealed.time).max();
        other.expire(latest.unwrap_or(0));
        for sealed in other.sealed.iter_mut().filter(|sealed| !sealed.bag.is_empty()) {
            self.add_sealed(sealed.time, sealed.bag.take());
        }
        self.expired.append(other.expired.take());
        self.free.append(other.free.take());
        self.parking.adopt(&mut other.parking);
        self.unsealed.append(other.unsealed.take());
        self.unsealed_len += mem::take(&mut other.unsealed_len);
    }

    /// Puts the unsealed records in a bag, stamped with the time that `now` returns.
    pub(crate) fn seal(&mut self, now: impl FnOnce() -> u64) {
        let len = mem::take(&mut self.unsealed_len);
        if len == 0 {
            return;
        }
        // Pairs with the fence of every pin. A pin whose fence comes later
        // sees the unlinks. One whose fence comes earlier began no later than
        // the time that is read here.
        fence(SeqCst);
        let (bag, now) = (self.unsealed.take(), now());
        self.latest = (now, if self.latest.0 == now { self.latest.1 + len } else { len });
        self.add_sealed(now, bag);
    }

    /// Puts the unsealed records that are not `protected` in a bag of time 0, which hazard
    /// pointers treat as already expired.
    pub(crate) fn expire_unless(&mut self, protected: impl Fn(NonNull<u8>) -> bool) {
        let (mut all, mut free) = (self.unsealed.take(), Bag::default());
        self.unsealed_len = 0;
        while let Some(record) = all.pop(&mut self.spares) {
            if protected(record.address()) {
                self.push(record);
            } else {
                free.push(record, &mut self.spares);
            }
        }
        self.add_sealed(0, free);
    }

    /// Adds `bag`, which was sealed at `time`. The clock must have reached `time`, and no bag here
    /// may be `GRACE` or more ticks later than that.
    fn add_sealed(&mut self, time: u64, bag: Bag) {
        self.expire(time);
        let place = &mut self.sealed[(time % GRACE) as usize];
        debug_assert!(place.bag.is_empty() || place.time == time);
        place.time = time;
        place.bag.append(bag.dated(time));
    }

    /// Moves the bags that have expired at `now` to `expired`. The clock must have reached `now`.
    #[inline]
    pub(crate) fn expire(&mut self, now: u64) {
        for Sealed { time, bag } in &mut self.sealed {
            if *time + GRACE <= now {
                self.expired.append(bag.take());
            }
        }
    }

    /// Makes all the expired and parked records free. The caller knows that no aged pin holds any.
    #[inline]
    pub(crate) fn free_expired(&mut self) {
        if !self.parking.is_empty() || self.survey.epoch.is_some() {
            self.forget_holds();
        }
        self.free.append(self.expired.take());
    }

    #[cold]
    fn forget_holds(&mut self) {
        self.survey = Survey::default();
        self.parking.release(&mut self.expired, |_| false);
    }

    /// Makes the next [`sort_out`](Self::sort_out) survey the leases, even in the same epoch.
    pub(crate) fn forget_survey(&mut self) {
        self.survey.epoch = None;
    }

    /// Parks or makes free up to `limit` expired records, by what the leases of `threads` hold.
    /// `now` is the epoch, and was read after the last of the records expired.
    #[inline(never)]
    pub(crate) fn sort_out<'t, T>(&mut self, now: u64, limit: usize, threads: impl Fn() -> T)
    where
        T: Iterator<Item = &'t Leases>,
    {
        let Self { expired, free, parking, survey, spares, .. } = self;
        if survey.refresh(now, threads) {
            parking.release(expired, |hold| survey.holder(hold.reach, hold.since).is_some());
        }
        for _ in 0..limit {
            let Some((record, sealed)) = expired.pop_dated(spares) else { break };
            match survey.holder(record.born(), sealed) {
                Some(hold) => parking.park(record, hold, spares),
                None => free.push(record, spares),
            }
        }
    }

    /// Whether a pin holds up so much of the `present` generation's garbage that a new one should
    /// begin. A pin can do that by keeping the clock at `now` or, if it is aged, by extending its
    /// lease to `present`. `entries_each` is the structure's size divided among its writers. It
    /// is a function, since it reads other threads' counters.
    #[inline]
    pub(crate) fn needs_generation(
        &self,
        now: u64,
        present: u64,
        entries_each: impl FnOnce() -> usize,
    ) -> bool {
        let (sealed_at, held) = self.latest;
        sealed_at == now
            && held >= RECORDS_PER_GENERATION
            && held >= entries_each() / ENTRIES_PER_HELD_RECORD
            || !self.parking.is_empty() && self.parking.needs_generation(present)
    }

    #[inline]
    pub(crate) fn pop_free(&mut self) -> Option<Retired> {
        self.free.pop(&mut self.spares)
    }

    /// Makes every record free, in a limbo that is about to be dropped.
    #[inline]
    pub(crate) fn free_all(&mut self) {
        self.expire(u64::MAX);
        self.free_expired();
        self.free.append(self.unsealed.take());
    }
}
