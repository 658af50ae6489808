//! One trial: a plain structure and its accelerated twin take turns, and the sum
//! of each is checked.
//!
//! Separate trials differ by more than the 10% that is to be judged. Here both
//! sides share a process and its threads, which all change sides by the clock.

use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use htm_x86::{PathStats, Stats};
use llx_harness::Result;

/// Short beside a noisy spell, and long beside refilling a core's caches.
const SLICE: Duration = Duration::from_millis(5);
/// Updates between two looks at the clock.
const BATCH: u64 = 64;

/// A filled structure, with the operations of a workload.
pub trait Subject: Sync {
    /// Does `count` random updates, and gives what they added to the sum, wrapping.
    fn update(&self, rng: &mut Rng, count: u64) -> u64;

    /// Reads a random range atomically.
    fn query(&self, rng: &mut Rng);

    /// The sum of the keys or words, at rest.
    fn sum(&self) -> u64;

    /// What has happened on each path.
    fn stats(&self) -> Stats;
}

/// The threads of a trial.
#[derive(Clone, Copy)]
pub struct ThreadSetup {
    pub threads: usize,
    /// Whether one of them does only range queries.
    pub is_heavy: bool,
    /// How long they work on each side.
    pub duration: Duration,
}

/// The names of a trial's figures. One that does not apply is NaN.
pub const FIGURES: [&str; 15] = [
    "plain_update_mops",
    "update_mops",
    "update_ratio",
    "plain_query_mops",
    "query_mops",
    "query_ratio",
    "fast_percent",
    "middle_percent",
    "fallback_percent",
    "fast_abort_percent",
    "middle_abort_percent",
    "conflict_percent",
    "capacity_percent",
    "explicit_percent",
    "spurious_percent",
];

/// One thread's work on one side.
#[derive(Clone, Copy, Default)]
struct Tally {
    operations: u64,
    time: Duration,
    added: u64,
}

/// `sides` has the plain structure first.
pub fn run(
    sides: [&dyn Subject; 2],
    setup: ThreadSetup,
    seed: u64,
) -> Result<[f64; FIGURES.len()]> {
    let (sums, earlier) = (sides.map(Subject::sum), sides[1].stats());
    let (queriers, mut seeds) = (usize::from(setup.is_heavy), Rng::with_seed(seed));
    let start = Instant::now();
    let tallies: Vec<_> = thread::scope(|scope| {
        let threads = Vec::from_iter((0..setup.threads).map(|thread| {
            let rng = seeds.fork();
            scope.spawn(move || work(sides, thread < queriers, rng, start, setup.duration))
        }));
        threads.into_iter().map(|thread| thread.join().expect("a worker panicked")).collect()
    });
    let stats = sides[1].stats().since(&earlier);

    for (side, name) in ["plain", "accelerated"].into_iter().enumerate() {
        let added = tallies.iter().map(|tally| tally[side].added);
        if sides[side].sum() != added.fold(sums[side], u64::wrapping_add) {
            return Err(format!("the {name} structure has the wrong sum"));
        }
    }
    let (queries, updates) = tallies.split_at(queriers);
    let figures = [&speeds(updates)[..], &speeds(queries), &percentages(stats)].concat();
    Ok(figures.try_into().expect("each figure has a name"))
}

fn work(
    sides: [&dyn Subject; 2],
    is_querier: bool,
    rng: Rng,
    start: Instant,
    duration: Duration,
) -> [Tally; 2] {
    let (mut tallies, mut rngs) = ([Tally::default(); 2], [rng.clone(), rng]);
    let mut now = start.elapsed();
    loop {
        let side = if now < 2 * duration {
            side_at(now)
        } else {
            // A very short trial may have missed a side.
            let Some(side) = tallies.iter().position(|tally| tally.operations == 0) else {
                return tallies;
            };
            side
        };
        let (tally, rng) = (&mut tallies[side], &mut rngs[side]);
        if is_querier {
            sides[side].query(rng);
            tally.operations += 1;
        } else {
            tally.added = tally.added.wrapping_add(sides[side].update(rng, BATCH));
            tally.operations += BATCH;
        }
        // A stall is charged to the side that it began on, however long it lasts.
        let began = std::mem::replace(&mut now, start.elapsed());
        tally.time += now - began;
    }
}

/// The Thue-Morse sequence, ABBA BAAB and so on. It cancels a steady drift, and
/// has no period to share with the scheduler's tick.
fn side_at(time: Duration) -> usize {
    (time.as_nanos() / SLICE.as_nanos()).count_ones() as usize % 2
}

/// Millions of operations a second on each side, and their ratio.
fn speeds(threads: &[[Tally; 2]]) -> [f64; 3] {
    let mops = |tally: Tally| tally.operations as f64 / tally.time.as_secs_f64() / 1e6;
    let [plain, accelerated] = [0, 1].map(|side| {
        threads.iter().map(|tally| mops(tally[side])).reduce(|a, b| a + b).unwrap_or(f64::NAN)
    });
    [plain, accelerated, accelerated / plain]
}

/// Of operations, those that finished on each path. Of each path's transactions,
/// those that aborted. Of all transactions, those that aborted for each cause.
fn percentages(stats: Stats) -> [f64; 9] {
    let Stats { fast, middle, fallback, .. } = stats;
    let tried = |path: PathStats| path.commits + path.aborts();
    let (operations, transactions) = (stats.completed(), tried(fast) + tried(middle));
    let fractions = [
        (fast.completed, operations),
        (middle.completed, operations),
        (fallback.completed, operations),
        (fast.aborts(), tried(fast)),
        (middle.aborts(), tried(middle)),
        (fast.conflict + middle.conflict, transactions),
        (fast.capacity + middle.capacity, transactions),
        (fast.explicit + middle.explicit, transactions),
        (fast.spurious + middle.spurious, transactions),
    ];
    fractions.map(|(part, whole)| 100.0 * part as f64 / whole as f64)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;

    /// Adds `step` for each update, and claims to have added 1.
    #[derive(Default)]
    struct Counter {
        step: u64,
        sum: AtomicU64,
        queries: AtomicU64,
    }

    impl Subject for Counter {
        fn update(&self, _: &mut Rng, count: u64) -> u64 {
            self.sum.fetch_add(self.step * count, Relaxed);
            count
        }

        fn query(&self, _: &mut Rng) {
            self.queries.fetch_add(1, Relaxed);
        }

        fn sum(&self) -> u64 {
            self.sum.load(Relaxed)
        }

        /// Filling took the fallback path, and updates take the fast one.
        fn stats(&self) -> Stats {
            let mut stats = Stats::default();
            (stats.fast.completed, stats.fallback.completed) = (self.sum(), 1000);
            stats
        }
    }

    fn trial(steps: [u64; 2], is_heavy: bool) -> Result<([f64; 15], [u64; 2])> {
        let sides = steps.map(|step| Counter { step, ..Counter::default() });
        let setup = ThreadSetup { threads: 2, is_heavy, duration: Duration::ZERO };
        let figures = run([&sides[0], &sides[1]], setup, 1)?;
        Ok((figures, sides.map(|side| side.queries.into_inner())))
    }

    #[test]
    fn a_wrong_sum_on_either_side_gets_no_figure() {
        assert_eq!(trial([2, 1], false).unwrap_err(), "the plain structure has the wrong sum");
        assert!(trial([1, 0], true).unwrap_err().contains("accelerated"));
    }

    #[test]
    fn only_a_heavy_workload_has_queries_and_filling_is_not_counted() {
        let (light, queries) = trial([1, 1], false).unwrap();
        assert!(light[5].is_nan() && queries == [0, 0]);
        assert_eq!(light[6..9], [100.0, 0.0, 0.0]);
        let (heavy, queries) = trial([1, 1], true).unwrap();
        assert!(heavy[3] > 0.0 && queries == [1, 1]);
    }

    #[test]
    fn the_sides_take_balanced_turns() {
        let sides = Vec::from_iter((0..8).map(|slice| side_at(SLICE * slice + SLICE / 2)));
        assert_eq!(sides, [0, 1, 1, 0, 1, 0, 0, 1]);
    }

    #[test]
    fn the_ratio_is_of_the_accelerated_side_to_the_plain() {
        let tally = |operations, seconds| Tally {
            operations,
            time: Duration::from_secs(seconds),
            added: 0,
        };
        let thread = [tally(4_000_000, 2), tally(1_000_000, 1)];
        assert_eq!(speeds(&[thread, thread]), [4.0, 2.0, 0.5]);
    }

    #[test]
    fn shares_are_of_operations_and_abort_rates_of_transactions() {
        let mut stats = Stats::default();
        let Stats { fast, middle, fallback, .. } = &mut stats;
        (fast.completed, middle.completed, fallback.completed) = (45, 4, 1);
        (fast.commits, fast.conflict, fast.capacity, fast.explicit) = (45, 8, 4, 3);
        (middle.commits, middle.conflict, middle.spurious) = (4, 30, 6);
        assert_eq!(percentages(stats), [90.0, 8.0, 2.0, 25.0, 90.0, 38.0, 4.0, 3.0, 6.0]);
        assert!(percentages(Stats::default()).iter().all(|percent| percent.is_nan()));
    }
}
