//! The set of thread ids in use.

use crate::atomic::AtomicU64;
use crate::atomic::Ordering::{Acquire, Relaxed, Release};

/// How many threads can hold an id at once.
pub const MAX_THREADS: usize = 1 << 14;

const BITS: usize = u64::BITS as usize;
const WORDS: usize = if cfg!(loom) { 1 } else { MAX_THREADS / BITS };

/// One bit for each id, set while a thread holds it.
pub(crate) struct Registry {
    taken: [AtomicU64; WORDS],
}

impl Registry {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        Self { taken: [const { AtomicU64::new(0) }; WORDS] }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        Self { taken: std::array::from_fn(|_| AtomicU64::new(0)) }
    }

    /// Takes the lowest free id, so that tables indexed by id stay short.
    pub(crate) fn acquire(&self) -> usize {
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
        panic!("more than {MAX_THREADS} live threads are using llx data structures");
    }

    pub(crate) fn release(&self, id: usize) {
        // Release: pairs with the exchange in `acquire`.
        self.taken[id / BITS].fetch_and(!(1 << (id % BITS)), Release);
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
    #[should_panic(expected = "more than 16384 live threads")]
    fn one_thread_too_many_is_a_clear_panic() {
        let registry = Registry::new();
        assert!((0..MAX_THREADS).all(|id| registry.acquire() == id));
        registry.acquire();
    }
}
