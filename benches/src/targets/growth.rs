//! How time and memory grow from the large key range to ten times that.
//!
//! The yardstick is a bare `BTreeMap`. A lock around it would add the same time
//! at both sizes, and so hide part of its growth. All cores can read it, but
//! only one thread can write, so both maps are written by one.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::{mem, thread};

use fastrand::Rng;
use llx_abtree::AbTreeMap;
use llx_harness::alloc::Meter;
use llx_harness::maps::{KeyKind, shuffled};
use llx_harness::{Figure, Limit, Race, Rate, Result, cores, count, race};

use super::Row;
use super::goals::LARGE;
use crate::context::ReportContext;
use crate::trees::FLAGSHIP;
use crate::verdict::Bound::AtMost;

const BATCH: u64 = 64;
const YARDSTICK: &str = "BTreeMap";
const WHAT: [&str; 3] = ["time of read", "time of write (one thread)", "bytes"];

/// A map in which each key is its own value.
trait GrowthSubject: Send + Sync {
    /// Inserts one by one, and frees what garbage it can.
    fn fill(keys: &[u32]) -> Self;

    fn read(&self, key: u64) -> Option<u64>;

    /// Inserts or removes a key, and says whether it was there.
    fn write(&mut self, key: u64, is_in: bool) -> bool;

    fn key_sum(&self) -> u64;
}

impl GrowthSubject for AbTreeMap<u64, u64> {
    fn fill(keys: &[u32]) -> Self {
        let map = Self::new();
        thread::scope(|scope| {
            for share in keys.chunks(keys.len().div_ceil(cores())) {
                scope.spawn(|| {
                    share.iter().for_each(|&key| _ = map.pin().insert(key.into(), key.into()));
                    map.flush();
                });
            }
        });
        map.flush();
        map
    }

    fn read(&self, key: u64) -> Option<u64> {
        self.pin().get(&key).copied()
    }

    fn write(&mut self, key: u64, is_in: bool) -> bool {
        let pinned = self.pin();
        if is_in { pinned.insert(key, key) } else { pinned.remove(&key) }.is_some()
    }

    fn key_sum(&self) -> u64 {
        self.pin().keys().sum()
    }
}

impl GrowthSubject for BTreeMap<u64, u64> {
    fn fill(keys: &[u32]) -> Self {
        let mut map = Self::new();
        keys.iter().for_each(|&key| _ = map.insert(key.into(), key.into()));
        map
    }

    fn read(&self, key: u64) -> Option<u64> {
        self.get(&key).copied()
    }

    fn write(&mut self, key: u64, is_in: bool) -> bool {
        if is_in { self.insert(key, key) } else { self.remove(&key) }.is_some()
    }

    fn key_sum(&self) -> u64 {
        self.keys().sum()
    }
}

/// A thread's nanoseconds for a read and for a write, and the megabytes once filled.
fn trial<M: GrowthSubject>(range: u64, limit: Limit, seed: u64) -> Result<[f64; 3]> {
    let keys = &shuffled(range, seed)[..range as usize / 2];
    let meter = Meter::start();
    let mut map = M::fill(keys);
    let megabytes = meter.stop() / 1e6;

    let mut rng = Rng::with_seed(!seed);
    let readers = (0..cores()).map(|_| {
        let (map, mut rng) = (&map, rng.fork());
        move |race: &Race| {
            race.run(|| {
                black_box((0..BATCH).filter_map(|_| map.read(rng.u64(..range))).sum::<u64>());
                BATCH
            })
        }
    });
    let reads = Rate::total(race(limit, readers));

    let mut sum: u64 = keys.iter().copied().map(u64::from).sum();
    let writer = |race: &Race| {
        race.run(|| {
            for _ in 0..BATCH {
                let (key, is_in) = (rng.u64(..range), rng.bool());
                let was_in = map.write(key, is_in);
                sum = sum + key * u64::from(is_in) - key * u64::from(was_in);
            }
            BATCH
        })
    };
    let writes = Rate::total(race(limit, [writer]));
    if map.key_sum() != sum {
        return Err("wrong key sum".to_owned());
    }
    // The process is about to exit, and a large map is slow to drop.
    mem::forget(map);
    Ok([1e3 * cores() as f64 / reads.mops(), 1e3 / writes.mops(), megabytes])
}

pub fn rows(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let ranges = [LARGE, 10 * LARGE].map(|range| context.keys(KeyKind::Dense, range).range());
    let limit = context.limit();
    let mut growth = |name, trial: fn(u64, Limit, u64) -> Result<[f64; 3]>| {
        let [usual, large] = ranges.map(|range| {
            let job =
                (format!("growth of {name} at {}", count(range)), ["read_ns", "write_ns", "mb"]);
            let figures =
                context.cache.measure(job, range, true, move |seed| trial(range, limit, seed));
            for (unit, figure) in ["ns a read", "ns a write", "MB"].iter().zip(&figures) {
                context.plot(format!("{unit} at {}", count(range)), name, figure.clone());
            }
            figures
        });
        Vec::from_iter(
            large.into_iter().zip(usual).map(|(large, usual)| Figure::ratio(large, usual)),
        )
    };
    let ours = growth(FLAGSHIP, trial::<AbTreeMap<u64, u64>>);
    let theirs = growth(YARDSTICK, trial::<BTreeMap<u64, u64>>);
    let [from, to] = ranges.map(count);
    let rows = WHAT.iter().zip(ours.into_iter().zip(theirs)).map(|(what, sides)| {
        let work = format!("growth from {from} to {to}, {what}");
        Row::ratio(work, YARDSTICK, sides.into()).goal(AtMost(1.0))
    });
    rows.collect()
}
