//! What it means for memory to be flat.
//!
//! A pinned thread that loses its core holds back garbage until it runs again, so
//! the heap has spikes whose height is the scheduler's doing. They are no fault,
//! provided that they pass. So there are two rules:
//!
//! 1. The level does not rise. The median of the last quarter of the run is at most
//!    [`MAX_RISE`] times the highest median among the parts of the first quarter,
//!    both for the heap and for resident memory. Nothing is flushed meanwhile.
//! 2. Nothing stays behind. Emptied and flushed, the maps hold at most [`max_left`]
//!    bytes more at the end than after the warm-up. This finds a leak that is far
//!    too slow for the first rule.

use llx_harness::Result;

pub const MIB: f64 = (1 << 20) as f64;

const PARTS: usize = 20;
const SAMPLES_PER_PART: usize = 60;
pub const SAMPLES: usize = PARTS * SAMPLES_PER_PART;

const MAX_RISE: f64 = 1.5;

/// Room for buffers to reach their final size. In a bounded map each thread keeps a
/// list of every thread's reservations, which never shrinks.
fn max_left(threads: usize) -> f64 {
    1024.0 * threads.max(8).pow(2) as f64
}

/// Bytes, at even intervals.
pub struct Samples {
    heap: Vec<f64>,
    /// NaN where the system does not tell.
    resident: Vec<f64>,
}

impl Samples {
    /// Takes all its memory now, so that it does not look like a leak.
    pub fn new() -> Self {
        Self { heap: Vec::with_capacity(SAMPLES), resident: Vec::with_capacity(SAMPLES) }
    }

    /// Prints a line if this completes a part.
    pub fn add(&mut self, heap: f64, resident: f64) {
        self.heap.push(heap);
        self.resident.push(resident);
        if self.heap.len().is_multiple_of(SAMPLES_PER_PART) {
            let start = self.heap.len() - SAMPLES_PER_PART;
            println!(
                "{:4} {:12.1} {:13.1} {:16.1}",
                self.heap.len() / SAMPLES_PER_PART,
                median(&self.heap[start..]) / MIB,
                highest(self.heap[start..].iter().copied()) / MIB,
                median(&self.resident[start..]) / MIB,
            );
        }
    }

    pub fn heap_levels(&self) -> (f64, f64) {
        levels(&self.heap)
    }
}

fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

fn highest(samples: impl Iterator<Item = f64>) -> f64 {
    samples.fold(f64::NAN, f64::max)
}

/// The early and the late level of rule 1.
fn levels(samples: &[f64]) -> (f64, f64) {
    let (first, last) = (&samples[..SAMPLES / 4], &samples[SAMPLES - SAMPLES / 4..]);
    (highest(first.chunks(SAMPLES_PER_PART).map(median)), median(last))
}

/// Applies the rules. The emptied maps have grown by `left` bytes.
pub fn judge(samples: &Samples, left: f64, threads: usize) -> Result {
    for (name, samples) in [("the heap", &samples.heap), ("resident memory", &samples.resident)] {
        let (early, late) = levels(samples);
        if late > MAX_RISE * early {
            return Err(format!("{name} rose from {:.1} to {:.1} MiB", early / MIB, late / MIB));
        }
    }
    if left > max_left(threads) {
        return Err(format!("{left} bytes stayed behind in the emptied maps"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(heap: fn(usize) -> f64, resident: fn(usize) -> f64) -> Samples {
        let mut samples = Samples::new();
        (0..SAMPLES).for_each(|time| samples.add(heap(time) * MIB, resident(time) * MIB));
        samples
    }

    #[test]
    fn spikes_that_pass_are_flat() {
        let spiky = |time| if time % 7 == 0 { time as f64 } else { 10.0 };
        assert_eq!(judge(&run(spiky, |_| f64::NAN), 0.0, 16), Ok(()));
    }

    #[test]
    fn a_rising_level_is_not() {
        let (rising, level) = (|time| 10.0 + time as f64 / 100.0, |_| 10.0);
        assert!(judge(&run(rising, level), 0.0, 16).unwrap_err().starts_with("the heap rose"));
        assert!(
            judge(&run(level, rising), 0.0, 16).unwrap_err().starts_with("resident memory rose")
        );
    }

    #[test]
    fn nor_is_a_slow_leak() {
        let level = run(|_| 10.0, |_| 10.0);
        assert!(judge(&level, 270_000.0, 16).unwrap_err().contains("stayed behind"));
    }
}
