//! Deciding when a thread advances the epoch and frees garbage, and how much it frees.
//!
//! A thread earns *credit* by retiring records, and by unpinning while it has garbage
//! waiting. With enough credit it runs a *collection*, which disposes of at most one record
//! for each unit. Freeing a few records at a time keeps pauses short. A *tick* is one
//! advance of the scheme's clock, which under DEBRA is the epoch.

use llx_sync::atomic::Ordering::Relaxed;

use crate::domain::{Domain, Slot};
use crate::limbo::GRACE;
use crate::local::Local;
use crate::manager::Manager;
use crate::retired::Retired;
use crate::scheme::{Protocol, Threads};

/// The credit that starts a collection. Tiny under loom, so that models reach it.
const CREDIT_PER_COLLECTION: usize = if cfg!(loom) { 2 } else { 24 };
/// The credit spent between attempts to advance the clock. Each tick costs
/// every thread a cache miss, and garbage waits for `GRACE` of them.
const CREDIT_PER_TICK: usize = if cfg!(loom) { 1 } else { 96 };
/// How many threads' announcements are checked for each `CREDIT_PER_TICK` spent.
const THREADS_PER_TICK: usize = if cfg!(loom) { 1 } else { 8 };
/// If a thread has not tried to advance the clock for this many ticks, another takes over
/// its garbage.
const IDLE_TICKS: u64 = 64;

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

impl<P: Protocol, R: Manager<Scheme = P>> Threads<P> for ThreadList<'_, R> {
    fn list(&self, resume: Option<usize>) -> impl Iterator<Item = (usize, &P::Shared)> {
        let threads = &self.domain.threads;
        let slots = resume.map_or_else(|| threads.iter(), |id| threads.iter_from(id));
        slots.map(|(id, thread)| (id, &thread.clock))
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
        let Some(mut collection) = Collection::begin(self) else { return };
        for (_, thread) in self.threads.iter() {
            collection.local.adopt(thread);
        }
        collection.advance(usize::MAX, usize::MAX);
        collection.dispose(usize::MAX);
        collection.local.release_pool();
    }

    /// Earns credit for the end of a pin if the thread has garbage, and collects if that is
    /// due.
    #[inline]
    pub(crate) fn after_unpin(&self, slot: &Slot<'_, R>) {
        let credit = &slot.private().credit;
        if R::Scheme::RECLAIMS && credit.get() != 0 {
            credit.set(credit.get().saturating_add(1));
            self.collect_if_due(slot);
        }
    }

    #[inline]
    pub(crate) fn collect_if_due(&self, slot: &Slot<'_, R>) {
        if slot.private().credit.get() >= CREDIT_PER_COLLECTION {
            self.collect_some();
        }
    }

    #[inline(never)]
    fn collect_some(&self) {
        // A second panic, from a destructor, would abort the process.
        if std::thread::panicking() {
            return;
        }
        let Some(mut collection) = Collection::begin(self) else { return };
        let private = collection.local.slot.private();
        let credit = private.credit.replace(0);
        let spent = private.spent.get().saturating_add(credit);
        let ticks = spent / CREDIT_PER_TICK;
        private.spent.set(spent - ticks * CREDIT_PER_TICK);
        if ticks > 0 {
            collection.adopt_from_idle_threads();
            collection.advance(ticks, ticks.saturating_mul(THREADS_PER_TICK));
        }
        collection.dispose(credit);
    }
}

impl<'d, R: Manager> Collection<'d, R> {
    /// Returns `None` if this thread is already collecting, which happens when a record's
    /// destructor uses the domain. So collections never nest.
    fn begin(domain: &'d Domain<R>) -> Option<Self> {
        let slot = domain.slot();
        let nested = slot.private().collecting.replace(true);
        (!nested).then(|| Self { domain, local: Local::new(domain, slot) })
    }

    fn adopt_from_idle_threads(&mut self) {
        let now = R::Scheme::now(&self.domain.clock);
        let slot = &self.local.slot;
        slot.shared().last_active.store(now, Relaxed);
        if slot.private().last_sweep.get() + IDLE_TICKS > now {
            return;
        }
        slot.private().last_sweep.set(now);
        for (_, thread) in self.domain.threads.iter() {
            if thread.last_active.load(Relaxed) + IDLE_TICKS <= now {
                self.local.adopt(thread);
            }
        }
    }

    /// Seals the newly retired records, and tries to advance the clock up to `ticks` times,
    /// checking about `effort` threads each time.
    fn advance(&mut self, ticks: usize, effort: usize) {
        let (clock, private) = (&self.domain.clock, &self.local.slot.private().clock);
        let threads = &ThreadList { domain: self.domain, effort };
        R::Scheme::seal(clock, private, &mut self.local.limbo(), threads);
        for _ in 0..ticks.min(GRACE as usize) {
            if !R::Scheme::advance(clock, private, threads) {
                break;
            }
        }
    }

    /// Disposes of up to `limit` expired records. Each is removed from the limbo list
    /// before its destructor runs, so the destructor may panic or use the domain.
    fn dispose(&mut self, mut limit: usize) {
        let (clock, private) = (&self.domain.clock, &self.local.slot.private().clock);
        let threads = &ThreadList { domain: self.domain, effort: usize::MAX };
        let now = R::Scheme::expiry_time(clock, private, threads);
        let is_reserved = |record: &Retired| R::Scheme::is_reserved(private, record);
        // SAFETY: `pop_expired` and `dispose` pass this only records that have expired and
        // are not reserved, so nothing can reach them. `retire`'s caller guaranteed that
        // they came from this domain with this layout.
        let recycle = |block, layout| unsafe { self.local.recycle(block, layout) };
        loop {
            let expired = self.local.limbo().pop_expired(now, &mut limit, is_reserved, recycle);
            match expired {
                None => break,
                Some(record) if is_reserved(&record) => self.local.limbo().push(record),
                // SAFETY: `retire`'s caller guaranteed that the record is valid and
                // unlinked. It has expired and is not reserved, so no thread can still
                // reach it.
                Some(record) => unsafe { record.dispose(recycle) },
            }
        }
        self.local.limbo().shrink();
    }
}

impl<R: Manager> Drop for Collection<'_, R> {
    fn drop(&mut self) {
        let private = self.local.slot.private();
        private.collecting.set(false);
        if !self.local.limbo().is_empty() {
            private.credit.set(private.credit.get().max(1));
        }
    }
}
