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

/// How far apart the hold counts of consecutive ids are in `Registry::holds`. It is odd, so
/// that no two ids map to the same element, and large enough that the first 900 threads
/// share no pair of cache lines.
const STRIDE: usize = 17;

/// The number of holds on one id. Only the id's owner uses it, so it need not be an
/// instrumented atomic. `acquire_or` and `release` order one owner's accesses before the
/// next owner's, and so does `inheritance::inherit`.
type Count = std::sync::atomic::AtomicU64;

#[repr(C, align(128))]
pub(crate) struct Registry {
    holds: [Count; IDS],
    /// One bit for each id, set while a thread holds it.
    taken: [AtomicU64; WORDS],
}

impl Registry {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        Self { holds: [const { Count::new(0) }; IDS], taken: [const { AtomicU64::new(0) }; WORDS] }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        let taken = std::array::from_fn(|_| AtomicU64::new(0));
        Self { holds: [const { Count::new(0) }; IDS], taken }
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

    /// Counts one more hold on `id`, which the calling thread owns.
    #[inline]
    pub(crate) fn add_hold(&self, id: usize) {
        self.count(id, 1);
    }

    /// Counts one hold fewer on `id`, which the calling thread owns. Returns how many are
    /// left.
    #[inline]
    pub(crate) fn remove_hold(&self, id: usize) -> u64 {
        self.count(id, -1)
    }

    /// The number of holds on `id`, which the calling thread owns.
    #[cfg(not(loom))]
    pub(crate) fn holds(&self, id: usize) -> u64 {
        self.count(id, 0)
    }

    #[inline]
    fn count(&self, id: usize, change: i64) -> u64 {
        let holds = &self.holds[id * STRIDE % IDS];
        let count = holds.load(Relaxed).wrapping_add_signed(change);
        holds.store(count, Relaxed);
        count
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
        (0..MAX_THREADS).for_each(|id| registry.add_hold(id));
        assert!((0..MAX_THREADS).all(|id| registry.remove_hold(id) == 0));
    }

    #[test]
    #[should_panic(expected = "more than 16384 live threads")]
    fn one_thread_too_many_is_a_clear_panic() {
        let registry = Registry::new();
        assert!((0..MAX_THREADS).all(|id| registry.acquire() == id));
        registry.acquire();
    }
}
