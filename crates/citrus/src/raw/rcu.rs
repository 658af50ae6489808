//! Read-copy-update. A search runs in a *read-side section*, and a writer can wait for all
//! current sections to end.
//!
//! Each thread has a counter, which is odd while it is in a section. A section begins with
//! a store and a fence. A wait begins with a fence, and then reads the counters. If the
//! section's fence comes first, the wait sees the odd counter or a later value. If it comes
//! second, the section sees every write that preceded the wait.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use llx_sync::{Backoff, Claim, PerThread};

/// The readers of one tree.
#[derive(Default)]
pub(super) struct Rcu(PerThread<AtomicU64>);

/// The calling thread, as a reader.
pub(super) struct Reader<'r>(Claim<'r, AtomicU64>);

/// A read-side section, which ends when this is dropped.
pub(super) struct ReadSection<'r> {
    counter: &'r AtomicU64,
    odd: u64,
}

impl Rcu {
    #[inline]
    pub(super) fn reader(&self) -> Reader<'_> {
        Reader(self.0.claim(Default::default))
    }

    /// Returns once every section that might have missed the caller's earlier writes has
    /// ended. The caller must not be in a section, or it would wait for itself.
    pub(super) fn wait_for_readers(&self) {
        // Pairs with the fence in `enter`.
        fence(SeqCst);
        for (_, counter) in self.0.iter() {
            // Acquire: pairs with the stores in `enter` and `ReadSection::drop`, so an
            // ended section cannot have read what the caller writes next.
            let read = || counter.load(Acquire);
            let (first, mut backoff) = (read(), Backoff::default());
            while first % 2 == 1 && read() == first {
                backoff.snooze();
            }
        }
    }
}

impl Reader<'_> {
    /// Begins a read-side section. The thread must not be in one already.
    #[inline]
    pub(super) fn enter(&self) -> ReadSection<'_> {
        let counter = self.0.shared();
        // Relaxed: only this thread writes it.
        let odd = counter.load(Relaxed) + 1;
        debug_assert!(odd % 2 == 1, "the thread is in a section already");
        // Release: pairs with `wait_for_readers`, which may read this in place of the
        // store that ended the last section.
        counter.store(odd, Release);
        // Pairs with the fence in `wait_for_readers`.
        fence(SeqCst);
        ReadSection { counter, odd }
    }
}

impl Drop for ReadSection<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with the loads in `wait_for_readers`.
        self.counter.store(self.odd + 1, Release);
    }
}
