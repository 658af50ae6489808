//! Threads that start together and work until a limit.

use std::num::NonZero;
use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

/// The number of threads that can run at once.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// When a race ends.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    /// After this long.
    Time(Duration),
    /// When each thread has done this many operations.
    Operations(u64),
}

/// What the threads of a [`race`] share.
#[derive(Debug)]
pub struct Race {
    start: Barrier,
    stop: AtomicBool,
    limit: Limit,
}

/// The operations done in a span of time.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    operations: u64,
    start: Instant,
    end: Instant,
}

impl Rate {
    /// The span of time.
    pub fn elapsed(&self) -> Duration {
        self.end - self.start
    }

    /// Millions of operations a second.
    pub fn mops(&self) -> f64 {
        self.operations as f64 / self.elapsed().as_secs_f64() / 1e6
    }

    /// The joint rate of threads, from the first start to the last end.
    pub fn total(rates: impl IntoIterator<Item = Self>) -> Self {
        let join = |a: Self, b: Self| Self {
            operations: a.operations + b.operations,
            start: a.start.min(b.start),
            end: a.end.max(b.end),
        };
        rates.into_iter().reduce(join).expect("a race has a thread")
    }
}

impl Race {
    /// Waits for the other threads, then calls `batch` until the race ends.
    /// `batch` does some operations and says how many.
    #[inline]
    pub fn run(&self, mut batch: impl FnMut() -> u64) -> Rate {
        let quota = match self.limit {
            Limit::Time(_) => u64::MAX,
            Limit::Operations(quota) => quota,
        };
        self.start.wait();
        let (start, mut operations) = (Instant::now(), 0);
        loop {
            operations += batch();
            if operations >= quota || self.stop.load(Relaxed) {
                return Rate { operations, start, end: Instant::now() };
            }
        }
    }
}

/// Runs each of `workers` on a thread of its own, and returns their results.
/// A worker prepares, untimed, and then must call [`Race::run`] once.
pub fn race<T: Send>(
    limit: Limit,
    workers: impl IntoIterator<Item = impl FnOnce(&Race) -> T + Send>,
) -> Vec<T> {
    let workers: Vec<_> = workers.into_iter().collect();
    let start = Barrier::new(workers.len() + 1);
    // Every worker reads it in its loop, so it must share no cache line with what they write.
    let race = CachePadded::new(Race { start, stop: AtomicBool::new(false), limit });
    thread::scope(|scope| {
        let threads: Vec<_> = workers.into_iter().map(|work| scope.spawn(|| work(&race))).collect();
        race.start.wait();
        if let Limit::Time(time) = limit {
            thread::sleep(time);
            race.stop.store(true, Relaxed);
        }
        threads.into_iter().map(|thread| thread.join().expect("a worker panicked")).collect()
    })
}
