//! The memory trials. They run on one thread, and count all that the process
//! gained: nodes, keys, pools and garbage that the map would not free.

use std::hint::black_box;
use std::time::Instant;
use std::{fmt, mem};

use super::worker::{Worker, validate};
use super::{Key, Keys, Subject, shuffled};
use crate::alloc::Meter;
use crate::{Named, Result, watchdog};

/// How a map comes by its entries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fill {
    /// Inserts in key order.
    Ascending,
    /// Inserts in random order.
    Random,
    /// Inserts in random order, then removal of a random 90%.
    Thinned,
}

impl Named for Fill {
    const ALL: &[Self] = &[Self::Ascending, Self::Random, Self::Thinned];

    fn name(&self) -> &'static str {
        match self {
            Self::Ascending => "ascending",
            Self::Random => "random",
            Self::Thinned => "thinned",
        }
    }
}

/// One cell of the memory benchmark.
#[derive(Clone, Debug)]
pub struct Footprint {
    /// The keys, all of which are inserted.
    pub keys: Keys,
    /// In what order, and what happens next.
    pub fill: Fill,
}

impl fmt::Display for Footprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.keys, self.fill.name())
    }
}

pub(super) fn trial<K: Key, M: Subject<K>>(footprint: &Footprint, seed: u64) -> Result<[f64; 2]> {
    let Footprint { keys, fill } = footprint;
    let mut inserts = shuffled(keys.range(), seed);
    let mut removals = Vec::new();
    let keys = &match fill {
        Fill::Ascending => {
            inserts.sort_unstable();
            keys.endless()
        }
        Fill::Random => keys.clone(),
        Fill::Thinned => {
            removals = shuffled(keys.range(), !seed);
            removals.truncate(removals.len() * 9 / 10);
            keys.clone()
        }
    };

    let meter = Meter::start();
    let map = M::new();
    let mut worker = Worker::new(&map, keys);
    worker.fill(&inserts);
    watchdog::each(&removals, |id| worker.remove(id.into()));
    // Most maps free their garbage only in the course of later operations.
    for _ in 0..16 {
        map.flush();
        for _ in 0..keys.range() / 64 + 1024 {
            worker.get(0);
            watchdog::beat();
        }
    }
    let entries = (inserts.len() - removals.len()) as f64;
    let figures = [meter.allocated() / entries, meter.resident() / entries];

    validate(&map, keys, worker.sum)?;
    mem::forget(map);
    Ok(figures)
}

pub(super) fn empty<M: Subject<u64>>() -> [f64; 2] {
    const TIMED: usize = 100_000;
    const COUNTED: usize = 1000;

    let start = Instant::now();
    for _ in 0..TIMED {
        black_box(&M::new());
    }
    let nanoseconds = start.elapsed().as_nanos() as f64 / TIMED as f64;

    let meter = Meter::start();
    let maps: Vec<_> = (0..COUNTED).map(|_| M::new()).collect();
    black_box(&maps);
    [nanoseconds, meter.allocated() / COUNTED as f64]
}
