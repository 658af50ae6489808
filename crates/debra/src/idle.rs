//! Clearing up after idle and exited threads, which look the same from outside.
//!
//! A *sweep* goes through the roster, a few threads at a time. It adopts the garbage of each
//! thread that has been idle for some ticks, and takes that thread off the roster.
//!
//! A thread that has a backlog adopts nothing more. Each thread frees only about twice what it
//! retires. So if one thread adopted from many, they could make garbage faster than it freed it.

use llx_sync::atomic::Ordering::Relaxed;

use crate::domain::{Domain, Shared, Slot};
use crate::local::Local;
use crate::manager::Manager;
use crate::scheme::Protocol;

/// A thread is idle if it has shown no activity for this many ticks. Sweeps begin this far
/// apart. It is tiny under loom, so that models reach it.
const IDLE_TICKS: u64 = if cfg!(loom) { 4 } else { 16 };
/// The most threads that one call looks at.
const THREADS_PER_STEP: usize = 16;

impl<R: Manager> Domain<R> {
    /// Does the next step of the calling thread's sweep, if one is under way or due.
    pub(crate) fn sweep(&self, slot: &Slot<'_, R>, now: u64) {
        let private = slot.private();
        let resume = private.next_to_sweep.take().map(usize::from);
        if resume.is_none() {
            if private.last_sweep.get() + IDLE_TICKS > now {
                return;
            }
            private.last_sweep.set(now);
        }
        for (swept, id) in self.roster.ids(resume).enumerate() {
            if swept == THREADS_PER_STEP {
                const { assert!(llx_sync::MAX_THREADS <= 1 << u16::BITS) };
                return private.next_to_sweep.set(Some(id as u16));
            }
            if let Some(thread) = self.threads.get(id)
                && thread.last_active.load(Relaxed) + IDLE_TICKS <= now
            {
                if thread.has_store() && self.has_backlog(slot) {
                    return private.next_to_sweep.set(Some(id as u16));
                }
                self.relieve(id, thread);
            }
        }
    }

    fn has_backlog(&self, slot: &Slot<'_, R>) -> bool {
        slot.shared().has_store() && self.local().limbo().has_backlog()
    }

    /// Adopts the garbage of thread `id` unless that thread is using its store, and takes it off
    /// the roster if it has no pin and no store.
    pub(crate) fn relieve(&self, id: usize, thread: &Shared<R>) {
        if let Some(store) = thread.steal() {
            Local::adopt(self, store);
        }
        // Check for pins before checking for a store. A pinned thread takes a store without a fence
        // or a check of the roster, so its store is sure to be visible only once its pin has ended.
        let is_unused = || R::Scheme::is_quiescent(&thread.clock) && !thread.has_store();
        if is_unused() {
            self.roster.dismiss(id, &thread.mark, is_unused);
        }
    }
}
