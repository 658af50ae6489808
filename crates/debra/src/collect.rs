//! Deciding when a thread advances the epoch and frees garbage, and how much it frees.
//!
//! A thread earns *credit* by retiring records, and by unpinning. If it has garbage, enough credit
//! makes it run a *collection*, which disposes of about one record for each unit. Freeing a few
//! records at a time keeps pauses short. A *tick* is one advance of the scheme's clock, which under
//! DEBRA is the epoch. A thread *ticks* when it tries to make one. Its *pace* says how much credit
//! a collection and a tick each need (see `pace`).
//!
//! A thread with no garbage is a *reader*. It waits for more credit, and then only *looks* whether
//! another thread has a store, and so may have garbage (see `store`). If one has, the reader ticks.
//! As the clock advances, threads that do nothing come to count as idle, and the reader adopts
//! their garbage (see `idle`). So garbage is freed even if all the remaining threads only read.
//!
//! After a tick that finds the epoch stuck, a thread may yield the processor (see `crowding`).

use llx_sync::atomic::Ordering::Relaxed;

use crate::allocator::Source;
use crate::domain::{Domain, Slot};
use crate::limbo::GRACE;
use crate::local::Local;
use crate::manager::Manager;
use crate::pace::Pace;
use crate::scheme::{Protocol, Threads};

/// How many pinned threads' announcements are checked for each tick.
const THREADS_PER_TICK: usize = if cfg!(loom) { 1 } else { 8 };
/// A thread works out its pace once in this many ticks, since that reads other threads'
/// counters.
const TICKS_PER_PACE: u8 = 8;

/// How many expired records are checked against aged pins for each unit of credit. A record is
/// checked again each time that a pin which held it ends, so this must be well above one for the
/// checks to keep up.
const JUDGED_PER_CREDIT: usize = 4;

/// A collection in progress on this thread.
struct Collection<'d, R: Manager> {
    domain: &'d Domain<R>,
    local: Local<'d, R>,
}

/// A domain's threads, and how many of them the scheme should check in one call.
struct ThreadList<'d, R: Manager> {
    domain: &'d Domain<R>,
    effort: usize,
}

impl<'d, R: Manager> ThreadList<'d, R> {
    fn new(domain: &'d Domain<R>, ticks: usize) -> Self {
        Self { domain, effort: ticks.saturating_mul(THREADS_PER_TICK) }
    }
}

impl<P: Protocol, R: Manager<Scheme = P>> Threads<P> for ThreadList<'_, R> {
    fn list(&self, resume: Option<usize>) -> impl Iterator<Item = (usize, &P::Shared)> {
        let threads = &self.domain.threads;
        let (mut awake, mut all) = (None, None);
        if P::SKIPS_DORMANT {
            awake = Some(self.domain.roster.ids(resume));
        } else {
            all = Some(resume.map_or_else(|| threads.iter(), |id| threads.iter_from(id)));
        }
        std::iter::from_fn(move || {
            let (id, thread) = if P::SKIPS_DORMANT {
                // A slot is added before its id joins the roster, so none is missing.
                awake.as_mut()?.find_map(|id| Some((id, threads.get(id)?)))?
            } else {
                all.as_mut()?.next()?
            };
            Some((id, &thread.clock))
        })
    }

    fn effort(&self) -> usize {
        self.effort
    }
}

impl<R: Manager> Domain<R> {
    /// Disposes of a few of the calling thread's expired records, if it has
    /// retired enough since the last time.
    ///
    /// Dropping a guard does this. Call it yourself only on a thread that
    /// retires records but never drops a guard.
    #[inline]
    pub fn collect(&self) {
        self.collect_if_due(&self.slot());
    }

    /// Disposes of every retired record that no pin or shield holds back, whichever
    /// thread retired it, and returns pooled memory to an allocator that frees.
    ///
    /// It passes over other threads that have a [`Local`] or are collecting, and
    /// leaves what the destructors that it runs retire. Called from a destructor
    /// that this domain is running, it does nothing.
    pub fn flush(&self) {
        if !R::Scheme::RECLAIMS || self.threads.iter().next().is_none() {
            return;
        }
        let Some(mut collection) = Collection::begin(self, self.slot()) else { return };
        for (id, thread) in self.threads.iter() {
            self.relieve(id, thread);
        }
        collection.seal(usize::MAX);
        collection.local.limbo().forget_survey();
        self.advance(&collection.local.slot, usize::MAX);
        collection.dispose(usize::MAX);
        collection.local.release_pool();
    }

    /// Counts the end of a pin, and collects or looks for garbage if that is due.
    #[inline]
    pub(crate) fn after_unpin(&self, slot: &Slot<'_, R>) {
        if R::Scheme::RECLAIMS {
            slot.private().credit.earn(1);
            self.collect_if_due(slot);
        }
    }

    #[inline]
    fn collect_if_due(&self, slot: &Slot<'_, R>) {
        if slot.private().credit.is_due() {
            self.spend_credit();
        }
    }

    #[cold]
    #[inline(never)]
    fn spend_credit(&self) {
        let slot = self.slot();
        slot.shared().last_active.store(R::Scheme::now(&self.clock), Relaxed);
        if slot.private().credit.is_reader() {
            self.look(&slot);
        } else if !std::thread::panicking() {
            // Never collect while unwinding: a second panic, from a destructor, would abort.
            self.collect_some(slot);
        }
    }

    /// The housekeeping of a thread that only reads. It runs no destructor.
    fn look(&self, slot: &Slot<'_, R>) {
        let shared = slot.shared();
        slot.private().credit.spend();
        // Give up the thread's store, which has no garbage. Once no thread has one, readers have
        // nothing to do. But if the allocator cannot free, keep the store, or its pooled blocks
        // would be lost.
        if R::Allocator::FREES
            && let Some(store) = shared.steal()
        {
            self.discard(*store);
        }
        if self.stores.load(Relaxed) > usize::from(shared.has_store()) {
            self.tick(slot, 1, true);
        }
    }

    fn collect_some(&self, slot: Slot<'_, R>) {
        let Some(mut collection) = Collection::begin(self, slot) else { return };
        let slot = &collection.local.slot;
        // A new thread assumes a small structure. In a large one, it should not tick so soon.
        if slot.private().ticks_left.get() == 0 {
            collection.keep_pace(0);
        }
        let (private, pace) = (slot.private(), slot.private().pace.get());
        let credit = private.credit.spend();
        let spent = credit.saturating_add(private.spent.get().into());
        let per_tick = usize::from(pace.credit_per_tick);
        let (ticks, epoch) = (spent / per_tick, private.last_tick.get());
        private.spent.set((spent % per_tick) as u16);
        if ticks > 0 {
            collection.seal(ticks);
            self.tick(slot, ticks, pace == Pace::FULL);
            collection.age_pins();
            collection.keep_pace(ticks);
        }
        let is_stuck = private.last_tick.get() == epoch;
        // Allow at least a full-sized collection. A small structure collects on little credit, and
        // so soon clears the backlog that a stalled pin has left.
        collection.dispose(credit.max(Pace::FULL.credit_per_collection.into()));
        // End the collection first, so that other threads can adopt the garbage during a yield.
        drop(collection);
        if ticks > 0 {
            self.yield_if_stuck(&self.slot(), ticks * per_tick, is_stuck);
        }
    }

    /// Takes a step of the sweep for idle threads, and tries to advance the clock `ticks` times. If
    /// `shares_work`, it does not try when other threads have advanced the clock that often since
    /// the last call. So many threads together scan no more often than one.
    fn tick(&self, slot: &Slot<'_, R>, ticks: usize, shares_work: bool) {
        let (last_tick, now) = (&slot.private().last_tick, R::Scheme::now(&self.clock));
        self.sweep(slot, now);
        if !shares_work || now - last_tick.get() < ticks as u64 {
            self.advance(slot, ticks);
        }
        last_tick.set(R::Scheme::now(&self.clock));
    }

    /// Tries to advance the clock up to `ticks` times, and stops at the first failure.
    fn advance(&self, slot: &Slot<'_, R>, ticks: usize) {
        let threads = &ThreadList::new(self, ticks);
        for _ in 0..ticks.min(GRACE as usize) {
            if !R::Scheme::advance(&self.clock, &slot.private().clock, threads) {
                break;
            }
        }
    }
}

impl<'d, R: Manager> Collection<'d, R> {
    /// Returns `None` if this thread is already collecting, which happens when a record's
    /// destructor uses the domain. So collections never nest.
    #[inline]
    fn begin(domain: &'d Domain<R>, slot: Slot<'d, R>) -> Option<Self> {
        let nested = slot.private().collecting.replace(true);
        (!nested).then(|| Self { domain, local: Local::new(domain, slot) })
    }

    /// Seals the newly retired records, with the effort of `ticks` ticks.
    fn seal(&self, ticks: usize) {
        let (clock, private) = (&self.domain.clock, &self.local.slot.private().clock);
        let threads = &ThreadList::new(self.domain, ticks);
        R::Scheme::seal(clock, private, &mut self.local.limbo(), threads);
    }

    /// Begins a new generation, if a pin holds up too much of this thread's garbage.
    fn age_pins(&self) {
        let Some(generations) = self.domain.generations() else { return };
        let now = R::Scheme::now(&self.domain.clock);
        let entries_each = || self.domain.entries() / self.domain.stores.load(Relaxed).max(1);
        if self.local.limbo().needs_generation(now, generations.present(), entries_each) {
            generations.begin(now);
        }
    }

    /// Counts `ticks` ticks. Once in `TICKS_PER_PACE`, it sets the thread's pace from the
    /// structure's present size.
    fn keep_pace(&self, ticks: usize) {
        let private = self.local.slot.private();
        let left = usize::from(private.ticks_left.get()).saturating_sub(ticks);
        private.ticks_left.set(if left == 0 { TICKS_PER_PACE } else { left as u8 });
        if left == 0 {
            private.pace.set(self.domain.pace());
            private.credit.set_due(private.pace.get().credit_per_collection);
            self.local.shrink_to_pace();
        }
    }

    /// Disposes of up to `limit` expired records. Each is removed from the limbo list
    /// before its destructor runs, so the destructor may panic or use the domain.
    fn dispose(&mut self, limit: usize) {
        let (clock, private) = (&self.domain.clock, &self.local.slot.private().clock);
        let threads = &ThreadList::new(self.domain, usize::MAX);
        let now = R::Scheme::expiry_time(clock, private, threads);
        let mut limbo = self.local.limbo();
        limbo.expire(now);
        if self.domain.generations().is_some_and(|generations| generations.need_survey(now)) {
            let leases = || threads.list(None).filter_map(|(_, thread)| R::Scheme::leases(thread));
            limbo.sort_out(now, limit.saturating_mul(JUDGED_PER_CREDIT), leases);
        } else {
            limbo.free_expired();
        }
        // SAFETY: `recycle` is given only records from `pop_free` that are not reserved, so nothing
        // can reach them. `retire`'s caller guaranteed that they came from this domain with this
        // layout.
        let recycle = |block, layout| unsafe { self.local.recycle(block, layout) };
        for _ in 0..limit {
            let Some(record) = limbo.pop_free() else { break };
            if R::Scheme::is_reserved(private, &record) {
                limbo.push(record);
                continue;
            }
            self.local.slot.shared().add_garbage(-record.bytes().cast_signed());
            if let Some((block, layout)) = record.as_memory() {
                recycle(block, layout);
            } else {
                drop(limbo);
                // SAFETY: `retire`'s caller guaranteed that the record is valid and unlinked. It
                // came from `pop_free` and is not reserved, so no thread can still reach it.
                unsafe { record.dispose(recycle) };
                limbo = self.local.limbo();
            }
        }
    }
}

impl<R: Manager> Drop for Collection<'_, R> {
    #[inline]
    fn drop(&mut self) {
        let private = self.local.slot.private();
        private.collecting.set(false);
        if private.locals.get() == 1 && self.local.limbo().is_empty() {
            private.credit.become_reader();
        }
    }
}
