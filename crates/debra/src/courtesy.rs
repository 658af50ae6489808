//! Yielding the processor when there are more threads than cores.
//!
//! A busy thread is nearly always pinned, so that is how the scheduler finds it when its time slice
//! ends. It then holds up the epoch until its next turn, some milliseconds later. Meanwhile the
//! other threads can reuse no memory, and each of their updates writes to memory that is not in any
//! cache.
//!
//! So a writer that finds the epoch stuck yields, just after it has unpinned. The pinned thread gets
//! a core sooner, and the writer now waits for one without holding anything back. It waits for no
//! thread, and nothing relies on the yield having any effect.

use std::num::NonZero;
use std::ops::Range;

use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::atomic::unchecked::AtomicU32;

use crate::domain::{Domain, Slot};
use crate::manager::Manager;

/// A writer yields at each tick while the epoch holds up this many of its records. Fewer are normal
/// when every thread is running. If there are more, yielding has not helped: the pin is probably one
/// that is being kept, such as a snapshot.
const HELD_RECORDS: Range<usize> = 96..1024;

impl<R: Manager> Domain<R> {
    /// Yields if that may let the epoch advance. `held` is how many records the calling thread has
    /// sealed since it last did.
    pub(crate) fn yield_if_stuck(&self, slot: &Slot<'_, R>, held: usize) {
        // The checkers choose which thread runs, and would gain nothing.
        if !cfg!(any(loom, llx_steps))
            && HELD_RECORDS.contains(&held)
            && slot.private().pins.get() == 0
            && self.roster.ids(None).nth(cores()).is_some()
        {
            std::thread::yield_now();
        }
    }
}

/// How many threads the process can run at once.
fn cores() -> usize {
    // 0 until it is known. It is kept because finding out takes system calls.
    // Relaxed: it publishes nothing.
    static CORES: AtomicU32 = AtomicU32::new(0);

    if CORES.load(Relaxed) == 0 {
        let cores = std::thread::available_parallelism().map_or(usize::MAX, NonZero::get);
        CORES.store(cores.try_into().unwrap_or(u32::MAX), Relaxed);
    }
    CORES.load(Relaxed) as usize
}
