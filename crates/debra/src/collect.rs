//! When a thread works on the clock and disposes of garbage, and how much.
//!
//! Retiring earns credit, and so does unpinning while garbage is waiting. A
//! collection spends it, a few records at a time, which keeps pauses short.

use llx_sync::atomic::Ordering::Relaxed;

use crate::domain::Slot;
use crate::pool::Pool;
use crate::reclaimer::GRACE;
use crate::{Domain, Local, Reclaimer};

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
struct Collection<'d, R: Reclaimer> {
    domain: &'d Domain<R>,
    local: Local<'d, R>,
}

impl<R: Reclaimer> Domain<R> {
    /// To be called when a pin has ended.
    #[inline]
    pub(crate) fn after_unpin(&self, slot: &Slot<'_, R>) {
        let credit = &slot.private().credit;
        if credit.get() != 0 {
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
        private.spent.set(spent % CREDIT_PER_TICK);
        let ticks = spent / CREDIT_PER_TICK;
        if ticks > 0 {
            collection.adopt_from_idle_threads();
            collection.advance(ticks, ticks.saturating_mul(THREADS_PER_TICK));
        }
        collection.dispose(credit);
    }

    pub(crate) fn collect_everything(&self) {
        let Some(mut collection) = Collection::begin(self) else { return };
        for (_, thread) in self.threads.iter() {
            thread.merge_into(&mut collection.local.limbo());
        }
        collection.advance(usize::MAX, usize::MAX);
        collection.dispose(usize::MAX);
        collection.local.limbo().pool = Pool::default();
    }
}

impl<'d, R: Reclaimer> Collection<'d, R> {
    /// `None` inside a destructor that a collection is running, so that
    /// collections never nest.
    fn begin(domain: &'d Domain<R>) -> Option<Self> {
        let slot = domain.slot();
        let nested = slot.private().collecting.replace(true);
        (!nested).then(|| Self { domain, local: Local::new(slot) })
    }

    fn adopt_from_idle_threads(&mut self) {
        let now = R::now(&self.domain.clock);
        let slot = &self.local.slot;
        slot.shared().last_active.store(now, Relaxed);
        if slot.private().last_sweep.get() + IDLE_TICKS > now {
            return;
        }
        slot.private().last_sweep.set(now);
        for (_, thread) in self.domain.threads.iter() {
            if thread.last_active.load(Relaxed) + IDLE_TICKS <= now {
                thread.merge_into(&mut self.local.limbo());
            }
        }
    }

    /// Dates the newest garbage, and tries for up to `ticks` ticks.
    fn advance(&mut self, ticks: usize, effort: usize) {
        let Domain { threads, clock } = self.domain;
        self.local.limbo().seal(|| R::now(clock));
        let list = |resume: Option<usize>| {
            let slots = resume.map_or_else(|| threads.iter(), |id| threads.iter_from(id));
            slots.map(|(id, thread)| (id, &thread.clock))
        };
        for _ in 0..ticks.min(GRACE as usize) {
            if !R::advance(clock, &self.local.slot.private().clock, list, effort) {
                break;
            }
        }
    }

    /// Disposes of up to `limit` expired records. Each leaves the limbo first,
    /// so its destructor may panic or come back into the domain.
    fn dispose(&mut self, limit: usize) {
        let now = R::now(&self.domain.clock);
        for _ in 0..limit {
            let Some(record) = self.local.limbo().pop_expired(now) else { break };
            // SAFETY: `retire`'s caller vouched for the record, and the clock
            // shows that every pin which could reach it has ended.
            unsafe { record.dispose(|block, layout| self.local.deallocate(block, layout)) };
        }
        self.local.limbo().shrink();
    }
}

impl<R: Reclaimer> Drop for Collection<'_, R> {
    fn drop(&mut self) {
        let private = self.local.slot.private();
        private.collecting.set(false);
        if !self.local.limbo().is_empty() {
            private.credit.set(private.credit.get().max(1));
        }
    }
}
