//! One trial: threads add 1 to k random words at a time, and the sum is checked.

use std::sync::Barrier;

use fastrand::Rng;
use llx_harness::alloc::{Meter, allocations};
use llx_harness::{Limit, Race, Rate, Result, race};

/// Operations between two looks at the clock or the meter.
const BATCH: u64 = 32;
const WORDS_IN_A_PAGE: usize = 512;

/// An array of words with some k-CAS.
pub trait Array: Sync {
    fn zeroed(len: usize) -> Self;

    fn read(&self, index: usize) -> u64;

    /// Makes what this thread keeps for all its operations, before any has run.
    fn prepare(&self) {}

    /// Reads the words, and tries once to add 1 to them all.
    fn increment<const K: usize>(&self, indices: &[usize; K]) -> bool;
}

#[derive(Clone, Copy)]
pub struct Workload {
    /// There are 2 to this power of words.
    pub log_len: u64,
    pub threads: usize,
    pub limit: Limit,
}

/// What a trial measures. Counting bytes would slow a timed one down.
#[derive(Clone, Copy, PartialEq)]
pub enum Figure {
    /// Millions of attempts a second.
    Throughput,
    /// The most bytes that were allocated at once, the array apart.
    PeakBytes,
    /// The allocations of all threads, once each has its descriptors.
    Allocations,
}

/// An instance of [`run`].
pub type Trial = fn(Workload, Figure, u64) -> Result<f64>;

pub fn run<A: Array, const K: usize>(workload: Workload, figure: Figure, seed: u64) -> Result<f64> {
    let len = 1 << workload.log_len;
    let array = &A::zeroed(len);
    // One word from each of K equal parts: distinct and in order at no cost.
    // `mwcas` needs the order, since it does not sort.
    let part = len / K;

    let mut successes = 0;
    if figure == Figure::Throughput {
        // Take the page faults before the clock starts.
        for offset in (0..part).step_by(WORDS_IN_A_PAGE) {
            successes +=
                u64::from(array.increment::<K>(&std::array::from_fn(|i| i * part + offset)));
        }
    }

    let meter = &(figure != Figure::Throughput).then(Meter::start);
    let allocated = || meter.as_ref().map_or(0.0, Meter::allocated);
    let all_spawned = &Barrier::new(workload.threads);
    let mut seeds = Rng::with_seed(seed);
    let workers = (0..workload.threads).map(|_| {
        let mut random = seeds.fork();
        move |race: &Race| {
            if figure == Figure::Allocations {
                array.prepare();
            }
            all_spawned.wait();
            let (before, mut peak, mut successes) = (allocated(), 0.0_f64, 0);
            let earlier = allocations();
            let rate = race.run(|| {
                for _ in 0..BATCH {
                    let indices =
                        std::array::from_fn(|i| i * part + (random.usize(..) & (part - 1)));
                    successes += u64::from(array.increment::<K>(&indices));
                }
                peak = peak.max(allocated() - before);
                BATCH
            });
            (rate, peak, allocations() - earlier, successes)
        }
    });
    let results = race(workload.limit, workers);

    successes += results.iter().map(|&(.., successes)| successes).sum::<u64>();
    let sum: u64 = (0..len).map(|index| array.read(index)).sum();
    if sum != successes * K as u64 || successes == 0 {
        return Err(format!("the sum is {sum} after {successes} successes of {K} words"));
    }
    Ok(match figure {
        Figure::Throughput => Rate::total(results.iter().map(|&(rate, ..)| rate)).mops(),
        Figure::PeakBytes => results.iter().map(|&(_, peak, ..)| peak).fold(0.0, f64::max),
        Figure::Allocations => results.iter().map(|&(.., count, _)| count as f64).sum(),
    })
}

#[cfg(test)]
mod tests {
    use llx_kcas::Words;

    use super::*;

    /// Forgets all but the first word.
    struct Lossy(Words);

    impl Array for Lossy {
        fn zeroed(len: usize) -> Self {
            Self(Words::new(len))
        }

        fn read(&self, index: usize) -> u64 {
            self.0.load(index)
        }

        fn increment<const K: usize>(&self, indices: &[usize; K]) -> bool {
            self.0.increment(&[indices[0]])
        }
    }

    #[test]
    fn a_wrong_sum_gets_no_figure() {
        let workload = Workload { log_len: 4, threads: 1, limit: Limit::Operations(BATCH) };
        let error = run::<Lossy, 2>(workload, Figure::Throughput, 1).unwrap_err();
        assert_eq!(error, "the sum is 33 after 33 successes of 2 words");
    }
}
