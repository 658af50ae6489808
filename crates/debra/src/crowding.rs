//! Yielding the processor when there are more writers than cores.
//!
//! A busy thread is nearly always pinned, so it is usually pinned when its time slice ends. It then
//! holds up the epoch until its next turn, some milliseconds later. Meanwhile the other threads can
//! reuse no memory, and each of their updates writes to memory that is not in any cache.
//!
//! So a writer that finds the epoch stuck yields, just after it has unpinned. The pinned thread gets
//! a core sooner, and the writer holds nothing back while it is off its own. The writer waits for no
//! thread, and nothing relies on the yield having any effect.
//!
//! A yield can cost a whole time slice, and threads that only read never yield in return. They would
//! take the writers' share of the processor. So writers yield only while every thread that is using
//! the domain is a writer.

use std::num::NonZero;
use std::ops::Range;
#[cfg(not(all(test, not(loom))))]
use std::thread::yield_now;

use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::atomic::unchecked::AtomicU32;
#[cfg(all(test, not(loom)))]
use tests::yield_now;

use crate::domain::{Domain, Slot};
use crate::manager::Manager;
use crate::scheme::Protocol;

/// A writer yields at each tick while the credit that it has spent in one epoch is in this range:
/// from about a hundred updates to a thousand. Less is normal when every thread is running. If it
/// comes to more, yielding has not helped, and the pin is probably one that is being kept.
const STUCK_CREDIT: Range<u16> = 288..3072;

impl<R: Manager> Domain<R> {
    /// Called after a writer has tried to advance the epoch. It yields if that may help.
    #[inline]
    pub(crate) fn yield_if_stuck(&self, slot: &Slot<'_, R>) {
        // The checkers choose which thread runs. Only DEBRA keeps a roster of the active threads.
        if !cfg!(any(loom, llx_steps))
            && R::Scheme::SKIPS_DORMANT
            && STUCK_CREDIT.contains(&slot.private().spent_in_epoch.get())
            && slot.private().pins.get() == 0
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

/// How many threads the process can run at once.
fn cores() -> usize {
    // It is 0 until it is known, and is kept because finding out takes system calls.
    // Relaxed: it publishes nothing.
    static CORES: AtomicU32 = AtomicU32::new(0);

    if CORES.load(Relaxed) == 0 {
        let cores = std::thread::available_parallelism().map_or(usize::MAX, NonZero::get);
        CORES.store(cores.try_into().unwrap_or(u32::MAX), Relaxed);
    }
    CORES.load(Relaxed) as usize
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::alloc::Layout;
    use std::cell::Cell;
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
        let (domain, barrier) = (&Domain::new(), &Barrier::new(writers + readers + 1));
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
        assert!((1..=64).contains(&yields(cores(), 0, many_updates)));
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
