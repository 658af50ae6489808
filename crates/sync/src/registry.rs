//! The set of thread ids in use, and the number of *holds* (live `Thread` values) on each.

use crate::atomic::AtomicU64;
use crate::atomic::Ordering::{Acquire, Relaxed, Release};

/// How many threads can hold an id at once.
///
/// On Linux and Android, the id of a thread that leaked a [`Thread`](crate::Thread) and
/// then exited is recovered. On other systems, and in the child of a later `fork`, it still
/// counts towards this limit.
pub const MAX_THREADS: usize = 1 << 14;

const BITS: usize = u64::BITS as usize;
const WORDS: usize = if cfg!(loom) { 1 } else { MAX_THREADS / BITS };
const IDS: usize = WORDS * BITS;

/// How far apart the entries of consecutive ids are in `Registry::entries`. It is odd, so
/// that no two ids map to the same element, and large enough that the first 1,800 threads
/// share no pair of cache lines.
const STRIDE: usize = 9;

/// The state of one id. A `Thread` points to it, so that counting a hold needs no look-up.
///
/// Only the id's owner uses it, so it need not have instrumented atomics. `acquire_or` and
/// `release` order one owner's accesses before the next owner's, and so does
/// `inheritance::inherit`.
pub(crate) struct Entry {
    holds: std::sync::atomic::AtomicU64,
    /// Written by `Registry::entry`, so that an unused registry is all zeros and takes no
    /// room in the executable.
    id: std::sync::atomic::AtomicUsize,
}

impl Entry {
    const fn new() -> Self {
        use std::sync::atomic;
        Self { holds: atomic::AtomicU64::new(0), id: atomic::AtomicUsize::new(0) }
    }

    #[inline]
    pub(crate) fn id(&self) -> usize {
        self.id.load(Relaxed)
    }

    /// Adds `change` to the number of holds, and returns the new number.
    #[inline]
    pub(crate) fn add_holds(&self, change: i64) -> u64 {
        let count = self.holds.load(Relaxed).wrapping_add_signed(change);
        self.holds.store(count, Relaxed);
        count
    }
}

#[repr(C, align(128))]
pub(crate) struct Registry {
    entries: [Entry; IDS],
    /// One bit for each id, set while a thread holds it.
    taken: [AtomicU64; WORDS],
}

impl Registry {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        Self { entries: [const { Entry::new() }; IDS], taken: [const { AtomicU64::new(0) }; WORDS] }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        let taken = std::array::from_fn(|_| AtomicU64::new(0));
        Self { entries: [const { Entry::new() }; IDS], taken }
    }

    /// Takes the lowest free id, so that tables indexed by id stay short. If none is free,
    /// it calls `inherit`, which may return an id whose thread has ended.
    pub(crate) fn acquire_or(&self, inherit: impl FnOnce() -> Option<usize>) -> usize {
        for (index, word) in self.taken.iter().enumerate() {
            let mut seen = word.load(Relaxed);
            while seen != u64::MAX {
                let bit = seen.trailing_ones() as usize;
                // Acquire: pairs with `release`, so the new holder sees all
                // that earlier holders wrote to this id's slots.
                match word.compare_exchange(seen, seen | 1 << bit, Acquire, Relaxed) {
                    Ok(_) => return index * BITS + bit,
                    Err(now) => seen = now,
                }
            }
        }
        inherit().unwrap_or_else(|| {
            panic!("more than {MAX_THREADS} live threads are using llx data structures")
        })
    }

    #[cfg(any(test, loom, llx_steps))]
    pub(crate) fn acquire(&self) -> usize {
        self.acquire_or(|| None)
    }

    pub(crate) fn release(&self, id: usize) {
        // Release: pairs with the exchange in `acquire_or`.
        self.taken[id / BITS].fetch_and(!(1 << (id % BITS)), Release);
    }

    /// The entry of `id`, which the calling thread owns.
    pub(crate) fn entry(&self, id: usize) -> &Entry {
        let entry = &self.entries[id * STRIDE % IDS];
        entry.id.store(id, Relaxed);
        entry
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_free_id_is_reused() {
        let registry = Registry::new();
        assert!((0..200).all(|id| registry.acquire() == id));
        registry.release(130);
        registry.release(7);
        assert_eq!([(); 3].map(|()| registry.acquire()), [7, 130, 200]);
    }

    #[test]
    fn each_id_has_its_own_count() {
        let registry = Registry::new();
        (0..MAX_THREADS).for_each(|id| _ = registry.entry(id).add_holds(1));
        assert!((0..MAX_THREADS).all(|id| registry.entry(id).add_holds(-1) == 0));
    }

    #[test]
    #[should_panic(expected = "more than 16384 live threads")]
    fn one_thread_too_many_is_a_clear_panic() {
        let registry = Registry::new();
        assert!((0..MAX_THREADS).all(|id| registry.acquire() == id));
        registry.acquire();
    }
}
