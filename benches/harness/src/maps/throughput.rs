//! The throughput trial, by the method of Brown's thesis.
//!
//! The map is filled with a random half of the key range. Threads then draw
//! keys and operations until the limit, and may go on to time some one by one.
//! Afterwards the sum of the keys in the map must equal that of the successful
//! inserts less the successful removals.

use std::hint::black_box;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, OnceLock};
use std::time::{Duration, Instant};
use std::{fmt, mem};

use crossbeam_utils::CachePadded;
use fastrand::Rng;
use hdrhistogram::Histogram;

use super::keys::{hash, scale};
use super::worker::{Worker, validate};
use super::{Key, Keys, Mix, Subject, shuffled};
use crate::alloc::Meter;
use crate::{Limit, Race, Rate, Result, race, watchdog};

/// The operations between two looks at the stop flag.
const BATCH: u64 = 64;

/// The skewed ids that a thread draws beforehand, and then cycles through.
const SKEWED_DRAWS: usize = 1 << 20;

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
        write!(f, "{} {} t={}", self.keys, self.mix, self.threads)
    }
}

/// What one trial found.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// Millions of operations a second.
    pub mops: f64,
    /// The 50th, 99th and 99.9th percentiles of an operation's nanoseconds,
    /// with one reading of the clock. NaN unless they were asked for.
    pub latency: [f64; 3],
    /// The bytes allocated for each entry when the map had been filled.
    pub bytes: f64,
    /// Millions of inserts a second while it was filled.
    pub fill_mops: f64,
}

impl Measurement {
    /// The names of the [`figures`](Self::figures).
    pub const NAMES: [&str; 6] =
        ["mops", "p50_ns", "p99_ns", "p99.9_ns", "bytes_per_entry", "fill_mops"];

    /// The fields, in order.
    pub fn figures(self) -> [f64; 6] {
        let [p50, p99, p999] = self.latency;
        [self.mops, p50, p99, p999, self.bytes, self.fill_mops]
    }
}

/// A [`Worker`] on any map. It hides the map's type from the code that
/// directs the trial, which is then compiled once.
trait AnyWorker {
    fn fill(&mut self, ids: &[u32]);

    /// Draws `count` operations and does them.
    fn run_operations(&mut self, draws: &mut Draws<'_>, count: u64);

    /// As [`Worker::sum`].
    fn sum(&self) -> Option<u64>;
}

impl<K: Key, M: Subject<K>> AnyWorker for Worker<'_, K, M> {
    fn fill(&mut self, ids: &[u32]) {
        self.fill(ids);
    }

    fn run_operations(&mut self, draws: &mut Draws<'_>, count: u64) {
        if let Some(frontier) = draws.frontier {
            for _ in 0..count {
                self.insert_new(draws.next_to_append(frontier));
            }
        } else {
            for _ in 0..count {
                let (id, roll) = draws.next();
                self.operate(id, roll, draws.thresholds);
            }
        }
        black_box(self.seen);
    }

    fn sum(&self) -> Option<u64> {
        self.sum
    }
}

/// One thread's source of keys and operations.
struct Draws<'a> {
    rng: Rng,
    range: u64,
    thresholds: [u32; 3],
    skewed: Option<Vec<u32>>,
    drawn: usize,
    /// The next id to append. Threads claim a batch at a time, so they all stay
    /// at the map's end without fighting over this counter.
    frontier: Option<&'a AtomicU64>,
    claimed: Range<u64>,
}

impl Draws<'_> {
    /// An id, and a roll for the operation.
    #[inline]
    fn next(&mut self) -> (u64, u32) {
        let word = self.rng.u64(..);
        let id = match &self.skewed {
            None => scale(word, self.range),
            Some(ids) => {
                self.drawn += 1;
                ids[self.drawn % SKEWED_DRAWS].into()
            }
        };
        (id, (word as u16).into())
    }

    #[inline]
    fn next_to_append(&mut self, frontier: &AtomicU64) -> u64 {
        self.claimed.next().unwrap_or_else(|| {
            let first = frontier.fetch_add(BATCH, Relaxed);
            self.claimed = first + 1..first + BATCH;
            first
        })
    }
}

/// What the threads of a trial share, the map apart.
struct TrialState<'a> {
    workload: &'a Workload,
    latency: Option<Duration>,
    seed: u64,
    prefill: Vec<u32>,
    zipf: Option<Zipf>,
    frontier: CachePadded<AtomicU64>,
    phase: Barrier,
    meter: Meter,
    start: Instant,
    /// The bytes and the time that filling took.
    filled: OnceLock<(f64, Duration)>,
}

/// What one thread brings back.
struct Tally {
    rate: Rate,
    nanoseconds: Option<Histogram<u64>>,
    sum: Option<u64>,
}

pub(super) fn trial<K: Key, M: Subject<K>>(
    workload: &Workload,
    latency: Option<Duration>,
    seed: u64,
) -> Result<Measurement> {
    let is_append = workload.mix == Mix::Append;
    let keys = &if is_append { workload.keys.endless() } else { workload.keys.clone() };
    let state = &TrialState::new(workload, latency, seed);
    let map = CachePadded::new(M::new());
    let workers = (0..workload.threads).map(|thread| -> ThreadBody<'_> {
        let map = map.handle();
        Box::new(move |race| state.run_thread(&mut Worker::new(&*map, keys), thread, race))
    });
    let (measurement, expected) = state.run_threads(workers.collect());
    validate(&*map, keys, expected)?;
    // The process is about to exit, and a large map is slow to drop.
    mem::forget(map);
    Ok(measurement)
}

type ThreadBody<'a> = Box<dyn FnOnce(&Race) -> Tally + Send + 'a>;

impl<'a> TrialState<'a> {
    fn new(workload: &'a Workload, latency: Option<Duration>, seed: u64) -> Self {
        let range = workload.keys.range();
        let mut prefill = shuffled(range, seed);
        prefill.truncate(workload.mix.prefill(range) as usize);
        Self {
            workload,
            latency,
            seed,
            prefill,
            zipf: workload.zipf.map(|exponent| Zipf::new(range, exponent, !seed)),
            frontier: CachePadded::new(AtomicU64::new(range)),
            phase: Barrier::new(workload.threads),
            meter: Meter::start(),
            start: Instant::now(),
            filled: OnceLock::new(),
        }
    }

    /// Runs the threads. Gives what they measured, and the sum that the keys should have.
    fn run_threads(&self, bodies: Vec<ThreadBody<'_>>) -> (Measurement, Option<u64>) {
        let tallies = race(self.workload.limit, bodies);
        let rate = Rate::total(tallies.iter().map(|tally| tally.rate));
        let sum = tallies.iter().try_fold(0u64, |sum, tally| Some(sum.wrapping_add(tally.sum?)));
        let nanoseconds = tallies.into_iter().filter_map(|tally| tally.nanoseconds);
        let nanoseconds = nanoseconds.reduce(|all, more| all + more);
        let latency = [0.5, 0.99, 0.999].map(|quantile| {
            nanoseconds.as_ref().map_or(f64::NAN, |all| all.value_at_quantile(quantile) as f64)
        });
        let (bytes, time) = self.filled.get().expect("the map was filled");
        let entries = if self.prefill.is_empty() { f64::NAN } else { self.prefill.len() as f64 };
        let (bytes, fill_mops) = (bytes / entries, entries / time.as_secs_f64() / 1e6);
        (Measurement { mops: rate.mops(), latency, bytes, fill_mops }, sum)
    }

    fn run_thread(&self, worker: &mut dyn AnyWorker, thread: usize, race: &Race) -> Tally {
        let Workload { keys, mix, threads, .. } = self.workload;
        let boundary = |thread| self.prefill.len() * thread / threads;
        worker.fill(&self.prefill[boundary(thread)..boundary(thread + 1)]);
        self.phase.wait();
        self.filled.get_or_init(|| (self.meter.stop(), self.start.elapsed()));

        let mut rng = Rng::with_seed(hash(self.seed) ^ hash(!(thread as u64)));
        let draws = &mut Draws {
            skewed: self.zipf.as_ref().map(|zipf| zipf.draw(&mut rng, SKEWED_DRAWS)),
            rng,
            range: keys.range(),
            thresholds: mix.thresholds(),
            drawn: 0,
            frontier: (*mix == Mix::Append).then_some(&*self.frontier),
            claimed: 0..0,
        };
        let rate = race.run(|| {
            worker.run_operations(draws, BATCH);
            watchdog::beat();
            BATCH
        });
        let nanoseconds = self.latency.map(|span| {
            self.phase.wait();
            time_each(span, || worker.run_operations(draws, 1))
        });
        Tally { rate, nanoseconds, sum: worker.sum() }
    }
}

/// The nanoseconds of each call of `operation`, for `span`.
fn time_each(span: Duration, mut operation: impl FnMut()) -> Histogram<u64> {
    let mut nanoseconds = Histogram::new_with_max(1 << 40, 3).expect("the bounds are valid");
    let deadline = Instant::now() + span;
    loop {
        let start = Instant::now();
        operation();
        let end = Instant::now();
        nanoseconds.saturating_record((end - start).as_nanos() as u64);
        watchdog::beat();
        if end >= deadline {
            return nanoseconds;
        }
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
        let points = (0..count).map(|_| rng.f64() * total).inspect(|_| watchdog::beat());
        points.map(|point| self.by_rank[others.partition_point(|&sum| sum <= point)]).collect()
    }
}

#[cfg(test)]
mod tests;
