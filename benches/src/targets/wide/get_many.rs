//! Looking up sixteen keys together, against looking them up one at a time.
//!
//! Both ways pin once for the sixteen keys, so the ratio shows only what the search
//! gains. They read the same map in one trial, because a large map is slow to fill.

use std::hint::black_box;
use std::{array, mem};

use fastrand::Rng;
use llx_abtree::AbTreeMap;
use llx_harness::maps::shuffled;
use llx_harness::{Limit, Race, Rate, Result, race};

use super::THREADS;

pub const KEYS: usize = 16;

/// The names of the figures that [`trial`] returns.
pub const FIGURES: [&str; 2] = ["together_mops", "one_by_one_mops"];

type Map = AbTreeMap<u64, u64>;

#[inline]
fn together(map: &Map, keys: [&u64; KEYS]) -> [Option<u64>; KEYS] {
    let pinned = map.pin();
    pinned.get_many(keys).map(|value| value.copied())
}

#[inline]
fn one_by_one(map: &Map, keys: [&u64; KEYS]) -> [Option<u64>; KEYS] {
    let pinned = map.pin();
    keys.map(|key| pinned.get(key).copied())
}

/// Millions of keys a second each way, in a map that holds a random half of `range`.
pub fn trial(range: u64, limit: Limit, seed: u64) -> Result<[f64; 2]> {
    let (map, ids) = (Map::new(), shuffled(range, seed));
    let (present, absent) = ids.split_at(ids.len() / 2);
    present.iter().for_each(|&id| _ = map.pin().insert(id.into(), id.into()));

    let rng = &mut Rng::with_seed(!seed);
    // Whichever runs first warms the caches for the other, so they take turns.
    let early = (seed % 2 == 1).then(|| time(&map, one_by_one, range, limit, rng));
    let together_mops = time(&map, together, range, limit, rng);
    let one_by_one_mops = early.unwrap_or_else(|| time(&map, one_by_one, range, limit, rng));

    for _ in 0..1000 {
        let expected: [_; KEYS] = array::from_fn(|_| {
            let is_present = rng.bool();
            let ids = if is_present { present } else { absent };
            let key = u64::from(ids[rng.usize(..ids.len())]);
            (key, is_present.then_some(key))
        });
        let keys = expected.map(|(key, _)| key);
        if together(&map, keys.each_ref()) != expected.map(|(_, value)| value) {
            return Err(format!("wrong answer for the keys {keys:?}"));
        }
    }
    // The process is about to exit, and a large map is slow to drop.
    mem::forget(map);
    Ok([together_mops, one_by_one_mops])
}

fn time(
    map: &Map,
    look_up: impl Fn(&Map, [&u64; KEYS]) -> [Option<u64>; KEYS] + Sync,
    range: u64,
    limit: Limit,
    rng: &mut Rng,
) -> f64 {
    let readers = (0..THREADS).map(|_| {
        let (look_up, mut rng) = (&look_up, rng.fork());
        move |race: &Race| {
            race.run(|| {
                let keys: [u64; KEYS] = array::from_fn(|_| rng.u64(..range));
                black_box(look_up(map, keys.each_ref()));
                KEYS as u64
            })
        }
    });
    Rate::total(race(limit, readers)).mops()
}
