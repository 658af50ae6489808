//! Yielding the processor when there are more writers than cores.
//!
//! A busy thread is nearly always pinned, so it is usually pinned when its time slice ends. It then
//! holds up the epoch until its next turn, some milliseconds later. Meanwhile the other threads can
//! reuse no memory, and each of their updates writes to memory that is not in any cache.
//!
//! So a writer that finds the epoch stuck yields, just after it has unpinned. The pinned thread gets
//! a core sooner, and the writer is descheduled while unpinned. The writer waits for no thread, and
//! nothing relies on the yield having any effect.
//!
//! A yield can cost a whole time slice, and threads that only read never yield in return. They would
//! take the writers' share of the processor. So writers yield only if the domain has no more active
//! threads than writers. A *writer* here is a thread that has a store, its pool and list of garbage
//! (see `store`). It keeps that for a while after its last update.

use std::cell::Cell;
use std::num::NonZero;
use std::ops::Range;
#[cfg(not(all(test, not(loom))))]
use std::thread::yield_now;

use llx_sync::atomic::Ordering::Relaxed;
#[cfg(all(test, not(loom)))]
use tests::yield_now;

use crate::domain::{Domain, Slot};
use crate::manager::Manager;
use crate::scheme::Protocol;

/// While the epoch is stuck, a writer's work is counted in *rounds* of this much credit, which is
/// about 32 updates. Ticks would not do, since a small structure has one after nearly every update.
const CREDIT_PER_ROUND: u16 = 96;

/// The rounds at whose start a writer yields. An epoch often lasts a round or two when every thread
/// is running. Beyond these, yielding has not helped, so a pin is probably being kept on purpose.
const YIELDING_ROUNDS: Range<u16> = 3..32;

impl<R: Manager> Domain<R> {
    /// Notes a tick that took `credit`, and yields if that may let the epoch advance. `is_stuck` says
    /// that the epoch is the same as after the thread's previous tick.
    #[inline]
    pub(crate) fn yield_if_stuck(&self, slot: &Slot<'_, R>, credit: usize, is_stuck: bool) {
        // The checkers choose which thread runs. Only DEBRA keeps a roster of the active threads.
        if cfg!(any(loom, llx_steps)) || !R::Scheme::SKIPS_DORMANT {
            return;
        }
        let (private, credit) = (slot.private(), credit.try_into().unwrap_or(u16::MAX));
        let before = private.spent_in_epoch.get();
        private.spent_in_epoch.set(if is_stuck { before.saturating_add(credit) } else { 0 });
        let round = private.spent_in_epoch.get() / CREDIT_PER_ROUND;
        if round > before / CREDIT_PER_ROUND
            && YIELDING_ROUNDS.contains(&round)
            && private.pins.get() == 0
            && self.is_crowded()
        {
            yield_now();
        }
    }

    /// Whether there are more writers than cores, and no other active threads.
    #[cold]
    fn is_crowded(&self) -> bool {
        let writers = self.stores.load(Relaxed);
        writers > 1 && self.roster.ids(None).nth(writers).is_none() && writers > cores()
    }
}

/// How many cores the calling thread may run on. It is kept, because finding out takes system calls.
fn cores() -> usize {
    thread_local! {
        static CORES: Cell<Option<usize>> = const { Cell::new(None) };
    }

    let ask = || std::thread::available_parallelism().map_or(usize::MAX, NonZero::get);
    let cores = CORES.get().unwrap_or_else(ask);
    CORES.set(Some(cores));
    cores
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::alloc::Layout;
    use std::sync::Barrier;
    use std::thread;

    use super::*;
    use crate::Retired;

    thread_local! {
        static YIELDS: Cell<usize> = const { Cell::new(0) };
    }

    pub(super) fn yield_now() {
        YIELDS.set(YIELDS.get() + 1);
    }

    fn update(domain: &Domain) {
        let (_guard, mut local, layout) = (domain.pin(), domain.local(), Layout::new::<u64>());
        let block = local.allocate(layout);
        // SAFETY: the block is from this domain, and was never shared.
        unsafe { local.retire(Retired::memory(block, layout)) };
    }

    /// How often `work` yields while so many other `writers` and `readers` stay pinned.
    fn yields(writers: usize, readers: usize, work: fn(&Domain)) -> usize {
        yields_in(&Domain::new(), writers, readers, work)
    }

    fn yields_in(domain: &Domain, writers: usize, readers: usize, work: fn(&Domain)) -> usize {
        let barrier = &Barrier::new(writers + readers + 1);
        thread::scope(|scope| {
            for thread in 0..writers + readers {
                scope.spawn(move || {
                    (thread < writers).then(|| update(domain));
                    let _guard = domain.pin();
                    (0..2).for_each(|_| _ = barrier.wait());
                });
            }
            barrier.wait();
            work(domain);
            barrier.wait();
        });
        YIELDS.take()
    }

    fn many_updates(domain: &Domain) {
        (0..20_000).for_each(|_| update(domain));
    }

    #[test]
    fn a_writer_among_more_writers_than_cores_yields_a_few_times_to_a_pin() {
        assert_eq!(yields(cores(), 0, many_updates), YIELDING_ROUNDS.len());
    }

    #[test]
    fn it_yields_no_more_often_in_a_small_structure() {
        let mut empty = Domain::new();
        empty.start_counting();
        assert_eq!(yields_in(&empty, cores(), 0, many_updates), YIELDING_ROUNDS.len());
    }

    #[test]
    fn it_does_not_yield_if_there_is_a_core_for_each_or_if_a_thread_only_reads() {
        assert_eq!(yields(cores() - 1, 0, many_updates), 0);
        assert_eq!(yields(cores(), 1, many_updates), 0);
    }

    #[test]
    fn it_does_not_yield_while_it_is_pinned() {
        let pinned = |domain: &Domain| {
            let _guard = domain.pin();
            for _ in 0..2_000 {
                update(domain);
                domain.collect();
            }
        };
        assert_eq!(yields(cores(), 0, pinned), 0);
    }
}
