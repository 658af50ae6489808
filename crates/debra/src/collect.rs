//! When a thread works on the clock and disposes of garbage, and how much.
//!
//! Retiring earns credit, and so does unpinning while garbage is waiting. A
//! collection spends it, a few records at a time, which keeps pauses short.

use llx_sync::atomic::Ordering::Relaxed;

use crate::domain::Slot;
use crate::reclaimer::{GRACE, Protocol};
use crate::{Domain, Local, Manager, Retired};

/// The credit that starts a collection. Tiny under loom, so that models reach it.
const CREDIT_PER_COLLECTION: usize = if cfg!(loom) { 2 } else { 24 };
/// The credit spent between attempts to advance the clock. Each tick costs
/// every thread a cache miss, and garbage waits for `GRACE` of them.
const CREDIT_PER_TICK: usize = if cfg!(loom) { 1 } else { 96 };
/// The threads looked at for each `CREDIT_PER_TICK`.
const THREADS_PER_TICK: usize = if cfg!(loom) { 1 } else { 8 };
/// A thread that has sat out this many ticks has its garbage adopted.
const IDLE_TICKS: u64 = 64;

/// A collection in progress on this thread.
struct Collection<'d, R: Manager> {
    domain: &'d Domain<R>,
    local: Local<'d, R>,
}

impl<R: Manager> Domain<R> {
    /// To be called when a pin has ended.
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

    pub(crate) fn collect_everything(&self) {
        let Some(mut collection) = Collection::begin(self) else { return };
        for (_, thread) in self.threads.iter() {
            collection.local.adopt(thread);
        }
        collection.advance(usize::MAX, usize::MAX);
        collection.dispose(usize::MAX);
        collection.local.release_pool();
    }
}

impl<'d, R: Manager> Collection<'d, R> {
    /// `None` inside a destructor that a collection is running, so that
    /// collections never nest.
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

    /// Dates the newest garbage, and tries for up to `ticks` ticks.
    fn advance(&mut self, ticks: usize, effort: usize) {
        let Domain { threads, clock, .. } = self.domain;
        let private = &self.local.slot.private().clock;
        let list = |resume: Option<usize>| {
            let slots = resume.map_or_else(|| threads.iter(), |id| threads.iter_from(id));
            slots.map(|(id, thread)| (id, &thread.clock))
        };
        R::Scheme::seal(clock, private, &mut self.local.limbo(), list, effort);
        for _ in 0..ticks.min(GRACE as usize) {
            if !R::Scheme::advance(clock, private, list, effort) {
                break;
            }
        }
    }

    /// Disposes of up to `limit` expired records. Each leaves the limbo first,
    /// so its destructor may panic or come back into the domain.
    fn dispose(&mut self, mut limit: usize) {
        let Domain { threads, clock, .. } = self.domain;
        let private = &self.local.slot.private().clock;
        let list = || threads.iter().map(|(id, thread)| (id, &thread.clock));
        let now = R::Scheme::survey(clock, private, list);
        let is_reserved = |record: &Retired| R::Scheme::is_reserved(private, record);
        // SAFETY: it is given only expired records, as below.
        let recycle = |block, layout| unsafe { self.local.recycle(block, layout) };
        loop {
            let expired = self.local.limbo().pop_expired(now, &mut limit, is_reserved, recycle);
            match expired {
                None => break,
                Some(record) if is_reserved(&record) => self.local.limbo().push(record),
                // SAFETY: `retire`'s caller vouched for the record, and it has
                // expired, so nothing that could reach it is left.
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
