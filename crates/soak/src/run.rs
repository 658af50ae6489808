//! The threads. Each *lane* is worked by one short-lived thread after another.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};
use std::{process, thread};

use fastrand::Rng;
use llx_harness::Result;

use crate::lane::{self, Share};
use crate::subject::Named;
use crate::views::{Ended, Views};

/// The steps on one map, before a thread picks another.
const BURST: usize = 64;
/// A thread lives for up to two to this power bursts.
const LONGEST_LIFE: u32 = 10;
/// The operations, among all maps, for which each lane's window stays in place.
const OPERATIONS_PER_SLIDE: u64 = 2_000;
/// How long a lane may go without finishing a burst.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Soak {
    maps: Vec<Named>,
    lanes: Vec<Lane>,
    /// For each lane. Like every atomic here it publishes nothing, so it is relaxed.
    operations: Vec<AtomicU64>,
    pub long_views: Ended,
}

struct Lane {
    /// One for each map.
    shares: Vec<Share>,
    rng: Rng,
    threads: u64,
}

/// What all threads see while they work.
struct SharedState<'a> {
    maps: &'a [Named],
    operations: &'a [AtomicU64],
    is_over: AtomicBool,
}

impl Soak {
    pub fn new(maps: Vec<Named>, lanes: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let lane = |index| Lane {
            shares: maps.iter().map(|_| Share::new(index, lanes)).collect(),
            rng: rng.fork(),
            threads: 0,
        };
        let operations = (0..lanes).map(|_| AtomicU64::new(0)).collect();
        Self {
            lanes: (0..lanes).map(lane).collect(),
            maps,
            operations,
            long_views: Ended::default(),
        }
    }

    pub fn names(&self) -> Vec<&str> {
        self.maps.iter().map(|(name, _)| *name).collect()
    }

    /// How many operations and threads there have been.
    pub fn totals(&self) -> (u64, u64) {
        (total(&self.operations), self.lanes.iter().map(|lane| lane.threads).sum())
    }

    /// Works for `time`, and meanwhile calls `sample` so many times, evenly spaced.
    /// A thread that is stuck cannot be joined, so that ends the process.
    pub fn work(&mut self, time: Duration, samples: usize, mut sample: impl FnMut()) -> Result {
        let shared =
            &SharedState { maps: &self.maps, operations: &self.operations, is_over: false.into() };
        let (mut views, mut verdict) = (Views::new(&self.maps, &mut self.long_views), Ok(()));
        thread::scope(|scope| {
            let lanes = self.lanes.iter_mut().enumerate();
            let relays = Vec::from_iter(
                lanes.map(|(index, lane)| scope.spawn(move || shared.relay(index, lane))),
            );
            let (start, mut taken) = (Instant::now(), 0);
            let mut latest = vec![(0, start); relays.len()];
            while !relays.iter().all(|relay| relay.is_finished()) {
                if taken == samples || verdict.is_err() {
                    shared.is_over.store(true, Relaxed);
                } else if start.elapsed() >= time.mul_f64((taken + 1) as f64 / samples as f64) {
                    sample();
                    verdict = views.tend(taken);
                    taken += 1;
                    continue;
                }
                shared.exit_if_stuck(&mut latest);
                thread::sleep(Duration::from_millis(10));
            }
            relays.into_iter().try_for_each(|relay| relay.join().expect("a relay only waits"))
        })?;
        verdict.and_then(|()| views.finish())
    }

    /// Checks each map against its lanes, empties it, and flushes it.
    pub fn check_and_empty(&mut self) -> Result {
        self.maps.iter_mut().enumerate().try_for_each(|(index, (name, map))| {
            let shares = self.lanes.iter_mut().map(|lane| &mut lane.shares[index]);
            lane::settle(&mut **map, shares).map_err(|error| format!("{name}: {error}"))
        })
    }
}

fn total(operations: &[AtomicU64]) -> u64 {
    operations.iter().map(|count| count.load(Relaxed)).sum()
}

impl SharedState<'_> {
    /// Starts each of the lane's threads when the one before has exited.
    fn relay(&self, index: usize, lane: &mut Lane) -> Result {
        let mut result = Ok(());
        while result.is_ok() && !self.is_over.load(Relaxed) {
            lane.threads += 1;
            let mut current = 0;
            let joined = thread::scope(|scope| {
                let life = || self.live(index, lane, &mut current);
                thread::Builder::new().spawn_scoped(scope, life).map(|life| life.join().is_ok())
            });
            result = match joined {
                Ok(true) => Ok(()),
                Ok(false) => Err(format!("{}: a thread panicked", self.maps[current].0)),
                Err(error) => Err(format!("cannot start a thread: {error}")),
            };
        }
        self.is_over.store(true, Relaxed);
        result
    }

    /// One thread's life. `current` tells which map it is in.
    fn live(&self, index: usize, Lane { shares, rng, .. }: &mut Lane, current: &mut usize) {
        for _ in 0..1 << rng.u32(..=LONGEST_LIFE) {
            *current = rng.usize(..self.maps.len());
            let (map, share) = (&*self.maps[*current].1, &mut shares[*current]);
            let start =
                total(self.operations) / self.operations.len() as u64 / OPERATIONS_PER_SLIDE;
            let done = (0..BURST).map(|_| share.step(map, rng, start)).sum();
            self.operations[index].fetch_add(done, Relaxed);
            if self.is_over.load(Relaxed) {
                break;
            }
        }
    }

    /// `latest` has each lane's count, and when that was first seen.
    fn exit_if_stuck(&self, latest: &mut [(u64, Instant)]) {
        for (count, (seen, since)) in self.operations.iter().zip(latest) {
            let count = count.load(Relaxed);
            if count != *seen {
                (*seen, *since) = (count, Instant::now());
            } else if since.elapsed() > PATIENCE {
                eprintln!("error: a thread has finished nothing in {} s", PATIENCE.as_secs());
                process::exit(1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::ops::Range;
    use std::sync::Mutex;

    use llx_map::CheckError;

    use super::*;
    use crate::subject::{Entry, Subject};

    /// A map whose `remove` leaves these keys in.
    struct Sticky(Mutex<BTreeMap<u64, u64>>, Range<u64>);

    impl Subject for Sticky {
        fn get(&self, key: u64) -> Option<u64> {
            self.0.lock().unwrap().get(&key).copied()
        }

        fn insert(&self, key: u64, value: u64) -> Option<u64> {
            self.0.lock().unwrap().insert(key, value)
        }

        fn remove(&self, key: u64) -> Option<u64> {
            if self.1.contains(&key) { self.get(key) } else { self.0.lock().unwrap().remove(&key) }
        }

        fn range(&self, keys: Range<u64>) -> Vec<Entry> {
            self.0.lock().unwrap().range(keys).map(|(&key, &value)| (key, value)).collect()
        }

        fn flush(&self) {}

        fn check(&mut self) -> std::result::Result<usize, CheckError> {
            Ok(self.0.lock().unwrap().len())
        }
    }

    fn soak(stuck: Range<u64>) -> Result {
        let mut soak = Soak::new(vec![("sticky", Box::new(Sticky(Mutex::default(), stuck)))], 3, 0);
        while soak.totals().0 < 20_000 {
            let mut samples = 0;
            soak.work(Duration::from_millis(10), 4, || samples += 1)?;
            assert_eq!(samples, 4);
        }
        soak.check_and_empty()
    }

    #[test]
    fn a_right_map_passes() {
        assert_eq!(soak(0..0), Ok(()));
    }

    #[test]
    fn a_wrong_answer_in_any_region_fails() {
        assert!(soak(0..1 << 56).unwrap_err().contains("given out twice"));
        assert!(soak(1 << 56..1 << 57).unwrap_err().contains("given out twice"));
        assert_eq!(soak(1 << 57..u64::MAX).unwrap_err(), "sticky: a thread panicked");
    }
}
