//! The cost of a small map that lives briefly: it is made, gets three entries and is dropped.

use std::hint::black_box;

use super::Subject;
use crate::{Limit, Race, Rate, race};

/// The maps between two looks at the stop flag.
const BATCH: u64 = 16;

/// Gives the millions of maps a second that some threads get through. They share none.
pub type Trial = fn(usize, Limit) -> f64;

/// The [`Trial`] of `M`.
pub fn trial<M: Subject<u64>>(threads: usize, limit: Limit) -> f64 {
    let worker = |race: &Race| {
        race.run(|| {
            for _ in 0..BATCH {
                let map = M::new();
                for key in black_box([2, 1, 3]) {
                    map.insert(key, key);
                }
                black_box(&map);
            }
            BATCH
        })
    };
    Rate::total(race(limit, (0..threads).map(|_| &worker))).mops()
}

/// The trial of `SkipMap`, in a build with the peers.
// Not inlined, so that the trial is compiled here and not in the caller.
#[inline(never)]
pub fn skip_map() -> Option<Trial> {
    #[cfg(feature = "peers")]
    return Some(trial::<crossbeam_skiplist::SkipMap<u64, u64>>);
    #[cfg(not(feature = "peers"))]
    None
}
