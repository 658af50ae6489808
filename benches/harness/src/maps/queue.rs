//! A map used as a queue: each thread appends a key, and then removes the least.

use std::mem;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::keys::hash;
use super::worker::validate;
use super::{KeyKind, Keys, Subject};
use crate::{Limit, Race, Rate, Result, race, watchdog};

/// The keys that a thread claims at once, so that threads seldom touch the counter.
const BATCH: u64 = 64;

/// A map that can remove its least key.
pub trait Queue: Subject<u64> {
    /// Removes the least key, and returns it.
    fn pop_first(&self) -> Option<u64>;
}

/// One cell of the benchmark.
#[derive(Clone, Copy, Debug)]
pub struct QueueWorkload {
    /// The entries that the queue starts with. Its length stays about the same.
    pub length: u64,
    /// The number of threads.
    pub threads: usize,
    /// When to stop.
    pub limit: Limit,
}

/// Millions of operations a second, of which half are appends. Afterwards the map must
/// hold the keys that were appended and not removed.
pub(super) fn trial<M: Queue>(workload: QueueWorkload) -> Result<f64> {
    let QueueWorkload { length, threads, limit } = workload;
    let map = CachePadded::new(M::new());
    let mut expected = 0_u64;
    for key in 0..length {
        map.insert(key, key);
        expected = expected.wrapping_add(hash(key));
        watchdog::beat();
    }
    let next_key = &CachePadded::new(AtomicU64::new(length));
    let workers = (0..threads).map(|_| {
        let map = map.handle();
        move |race: &Race| {
            let (mut gain, mut was_empty) = (0_u64, false);
            let rate = race.run(|| {
                let first = next_key.fetch_add(BATCH, Relaxed);
                for key in first..first + BATCH {
                    map.insert(key, key);
                    let popped = map.pop_first();
                    was_empty |= popped.is_none();
                    gain = gain.wrapping_add(hash(key)).wrapping_sub(popped.map_or(0, hash));
                }
                watchdog::beat();
                2 * BATCH
            });
            (rate, gain, was_empty)
        }
    });
    let tallies = race(limit, workers);
    if tallies.iter().any(|&(.., was_empty)| was_empty) {
        return Err("a pop found the queue empty".to_owned());
    }
    let expected = tallies.iter().fold(expected, |sum, &(_, gain, _)| sum.wrapping_add(gain));
    validate(&*map, &Keys::new(KeyKind::Dense, length), Some(expected))?;
    // The process is about to exit, and a large map is slow to drop.
    mem::forget(map);
    Ok(Rate::total(tallies.iter().map(|&(rate, ..)| rate)).mops())
}

/// A pop for a map that has none: it reads the least key with `first` and removes it,
/// and starts again if another thread removed it sooner.
#[cfg(feature = "peers")]
#[inline]
pub(super) fn find_and_remove(
    map: &impl Subject<u64>,
    first: impl Fn() -> Option<u64>,
) -> Option<u64> {
    loop {
        let key = first()?;
        if map.remove(&key) {
            return Some(key);
        }
    }
}
