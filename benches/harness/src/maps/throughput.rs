//! The throughput trial, by the method of Brown's thesis.
//!
//! The map is filled with a random half of the key range. Threads then draw
//! keys and operations until the limit. Afterwards the sum of the keys in the
//! map must equal that of the successful inserts less the successful removals.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, mem};

use fastrand::Rng;

use super::keys::{hash, scale};
use super::{Key, Keys, Subject, shuffled};
use crate::{Limit, Named, Race, Rate, Result, race};

/// The operations between two looks at the stop flag.
const BATCH: u64 = 64;

/// The skewed ids that a thread draws beforehand, and then cycles through.
const SKEWED_DRAWS: usize = 1 << 20;

/// A mix of operations. What a mix does not name is `get`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mix {
    /// Only gets.
    Read,
    /// 20% inserts and 10% removals.
    Mixed,
    /// 50% inserts and 50% removals.
    Write,
    /// 5% inserts, 5% removals, and 40% scans over 100 keys of the key range.
    Scan,
    /// Only inserts, of ascending keys above all others.
    Append,
}

impl Named for Mix {
    const ALL: &[Self] = &[Self::Read, Self::Mixed, Self::Write, Self::Scan, Self::Append];

    fn name(&self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Mixed => "mixed",
            Self::Write => "write",
            Self::Scan => "scan",
            Self::Append => "append",
        }
    }
}

impl Mix {
    /// A roll of 16 bits below the first is an insert, else below the second a
    /// removal, else below the third a scan.
    fn thresholds(self) -> [u32; 3] {
        let percent = match self {
            Self::Read => [0, 0, 0],
            Self::Mixed => [20, 30, 30],
            Self::Write => [50, 100, 100],
            Self::Scan => [5, 10, 50],
            Self::Append => [100, 100, 100],
        };
        percent.map(|percent| (percent << 16) / 100)
    }
}

/// One cell of the benchmark.
#[derive(Clone, Debug)]
pub struct Workload {
    /// The keys. Those of a file cannot be appended to.
    pub keys: Keys,
    /// The operations.
    pub mix: Mix,
    /// The number of threads.
    pub threads: usize,
    /// The exponent of a Zipf distribution of keys, instead of a uniform one.
    pub zipf: Option<f64>,
    /// When to stop.
    pub limit: Limit,
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} t={}", self.keys, self.mix.name(), self.threads)
    }
}

pub(super) fn trial<K: Key, M: Subject<K>>(workload: &Workload, seed: u64) -> Result<f64> {
    let &Workload { mix, threads, zipf, limit, .. } = workload;
    let keys = &if mix == Mix::Append { workload.keys.endless() } else { workload.keys.clone() };
    let ids = shuffled(keys.range(), seed);
    let prefill = &ids[..ids.len() / 2];
    let zipf = &zipf.map(|exponent| Zipf::new(keys.range(), exponent, !seed));
    // The next id to append. Threads claim a batch at a time, so they all stay
    // at the map's end without fighting over this counter.
    let frontier = &Apart(AtomicU64::new(keys.range()));

    let map = Apart(M::new());
    let workers = (0..threads).map(|thread| {
        let map = map.0.handle();
        move |race: &Race| {
            let mut rng = Rng::with_seed(hash(seed) ^ hash(!(thread as u64)));
            let mut worker = Worker::new(&*map, keys);
            for &id in prefill.iter().skip(thread).step_by(threads) {
                worker.insert_new(id.into());
            }
            let skewed = zipf.as_ref().map(|zipf| zipf.draw(&mut rng, SKEWED_DRAWS));
            let mut drawn = 0;
            let thresholds = mix.thresholds();
            let rate = race.run(|| {
                if mix == Mix::Append {
                    let first = frontier.0.fetch_add(BATCH, Relaxed);
                    (first..first + BATCH).for_each(|id| worker.insert_new(id));
                    return BATCH;
                }
                for _ in 0..BATCH {
                    let word = rng.u64(..);
                    let id = match &skewed {
                        None => scale(word, keys.range()),
                        Some(ids) => ids[drawn % SKEWED_DRAWS].into(),
                    };
                    drawn += 1;
                    worker.operate(id, (word as u16).into(), thresholds);
                }
                BATCH
            });
            black_box(worker.seen);
            (rate, worker.sum)
        }
    });
    let (rates, sums): (Vec<_>, Vec<_>) = race(limit, workers).into_iter().unzip();
    let expected = sums.into_iter().try_fold(0u64, |total, sum| Some(total.wrapping_add(sum?)));
    validate(&map.0, keys, expected)?;
    // The process is about to exit, and a large map is slow to drop.
    mem::forget(map);
    Ok(Rate::total(rates).mops())
}

/// Keeps what threads write off the cache lines of the harness's own data.
#[repr(align(128))]
struct Apart<T>(T);

/// One thread's use of a map. Each key's value is its id.
pub(super) struct Worker<'a, K, M> {
    map: &'a M,
    keys: &'a Keys,
    key: K,
    end: K,
    /// The sum of the hashed ids that it added, less those that it removed.
    /// `None` once the map has not said whether a key was new.
    pub sum: Option<u64>,
    /// Depends on all that was read, so that no read can be optimised away.
    seen: u64,
}

impl<'a, K: Key, M: Subject<K>> Worker<'a, K, M> {
    pub fn new(map: &'a M, keys: &'a Keys) -> Self {
        Self { map, keys, key: K::default(), end: K::default(), sum: Some(0), seen: 0 }
    }

    #[inline]
    fn operate(&mut self, id: u64, roll: u32, [insert, remove, scan]: [u32; 3]) {
        if roll >= scan {
            self.get(id);
        } else if roll >= remove {
            self.scan(id);
        } else if roll >= insert {
            self.remove(id);
        } else {
            match self.insert(id) {
                Some(new) => self.add(hash(id) * u64::from(new)),
                None => self.sum = None,
            }
        }
    }

    #[inline]
    pub fn get(&mut self, id: u64) {
        self.key.set(self.keys, id);
        self.seen = self.seen.wrapping_add(self.map.get(&self.key).unwrap_or(0));
    }

    #[inline]
    fn scan(&mut self, id: u64) {
        self.key.set(self.keys, id);
        self.end.set_scan_end(self.keys, id);
        let mut seen = self.seen;
        self.map.scan(&self.key, &self.end, |key, value| {
            seen = seen.wrapping_add(key.touch()).wrapping_add(value);
        });
        self.seen = seen;
    }

    #[inline]
    fn insert(&mut self, id: u64) -> Option<bool> {
        self.key.set(self.keys, id);
        self.map.insert(self.key.clone(), id)
    }

    /// Inserts a key that is known to be absent.
    #[inline]
    pub fn insert_new(&mut self, id: u64) {
        self.insert(id);
        self.add(hash(id));
    }

    #[inline]
    pub fn remove(&mut self, id: u64) {
        self.key.set(self.keys, id);
        let removed = self.map.remove(&self.key);
        self.add((hash(id) * u64::from(removed)).wrapping_neg());
    }

    #[inline]
    fn add(&mut self, term: u64) {
        self.sum = self.sum.map(|sum| sum.wrapping_add(term));
    }
}

/// Checks that the keys ascend, that each has its own value, and that they
/// have the expected sum, if that is known.
pub(super) fn validate<K: Key>(
    map: &impl Subject<K>,
    keys: &Keys,
    expected: Option<u64>,
) -> Result {
    let (mut sum, mut fault) = (0u64, None);
    let (mut previous, mut proper) = (None, K::default());
    map.scan_all(&K::beyond(keys), |key, id| {
        proper.set(keys, id);
        if *key != proper {
            fault.get_or_insert_with(|| format!("key {key:?} has the value of {proper:?}"));
        } else if previous.as_ref().is_some_and(|previous| previous >= key) {
            fault.get_or_insert_with(|| format!("key {key:?} is out of order"));
        }
        mem::swap(previous.get_or_insert_default(), &mut proper);
        sum = sum.wrapping_add(hash(id));
    });
    match fault {
        Some(fault) => Err(fault),
        None if expected.is_some_and(|expected| expected != sum) => Err("wrong key sum".to_owned()),
        None => Ok(()),
    }
}

/// A Zipf distribution whose popular ids are scattered over the key range.
struct Zipf {
    by_rank: Vec<u32>,
    cumulative: Vec<f64>,
}

impl Zipf {
    fn new(range: u64, exponent: f64, seed: u64) -> Self {
        let cumulative = (1..=range).scan(0.0, |total, rank| {
            *total += (rank as f64).powf(-exponent);
            Some(*total)
        });
        Self { by_rank: shuffled(range, seed), cumulative: cumulative.collect() }
    }

    fn draw(&self, rng: &mut Rng, count: usize) -> Vec<u32> {
        let (total, others) = self.cumulative.split_last().expect("the range is not empty");
        let points = (0..count).map(|_| rng.f64() * total);
        points.map(|point| self.by_rank[others.partition_point(|&sum| sum <= point)]).collect()
    }
}

#[cfg(test)]
mod tests;
