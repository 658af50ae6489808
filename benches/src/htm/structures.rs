//! The structures that transactions accelerate, each with its plain twin.

use std::hint::black_box;
use std::ops::Range;

use crossbeam_utils::CachePadded;
use fastrand::Rng;
use htm_x86::{Policy, Rtm, Stats};
use llx_abtree::AbTree;
use llx_bst::Bst;
use llx_citrus::CitrusMap;
use llx_harness::maps::shuffled;
use llx_kcas::{HtmWords, Words};
use llx_map::{Accelerable, Balance, HtmMap, Map};

use super::trial::Subject;

/// The words in a k-CAS.
const K: usize = 4;

/// The fewest keys or words: enough for the longest read of an array.
pub const LEAST_RANGE: u64 = Words::MAX_ENTRIES as u64;

#[derive(Clone, Copy)]
pub struct Structure {
    pub name: &'static str,
    pub size: Size,
    /// Whether the plain side is the same code, with transactions turned off.
    pub is_its_own_twin: bool,
    /// Whether it heeds [`Policy::searches_outside`].
    pub can_search_outside: bool,
    /// The accelerated structure, or with no policy the plain one. It takes a seed.
    pub make: fn(Option<Policy>, Size, u64) -> Box<dyn Subject>,
}

#[derive(Clone, Copy)]
pub struct Size {
    /// How many keys there are to draw from, or how many words.
    pub range: u64,
    /// How many of them the longest query covers.
    longest: u64,
}

pub const STRUCTURES: &[Structure] = &[
    tree::<Bst>("bst", BINARY),
    tree::<AbTree>("abtree", MULTIWAY),
    #[cfg(feature = "baselines")]
    tree::<AbTree<6, 16>>("abtree-16", MULTIWAY),
    Structure {
        name: "citrus",
        size: BINARY,
        is_its_own_twin: true,
        can_search_outside: false,
        make: |policy, size, seed| {
            let htm = if policy.is_some() { Rtm::detect() } else { Rtm::disabled() };
            filled(CitrusMap::<u64, u64>::with_htm(policy.unwrap_or_default(), htm), size, seed)
        },
    },
    Structure {
        name: "kcas",
        size: Size { range: 100_000, longest: LEAST_RANGE },
        is_its_own_twin: false,
        can_search_outside: false,
        make: |policy, size, _| match policy {
            Some(policy) => Box::new(Array(
                CachePadded::new(HtmWords::with_policy(size.range as usize, policy)),
                size,
            )),
            None => Box::new(Array(CachePadded::new(Words::new(size.range as usize)), size)),
        },
    },
];

const BINARY: Size = Size { range: 10_000, longest: 1_000 };
const MULTIWAY: Size = Size { range: 1_000_000, longest: 10_000 };

const fn tree<T: Accelerable>(name: &'static str, size: Size) -> Structure {
    Structure {
        name,
        size,
        is_its_own_twin: false,
        can_search_outside: true,
        make: |policy, size, seed| match policy {
            Some(policy) => {
                filled(HtmMap::<u64, u64, T>::with_htm(policy, Rtm::detect()), size, seed)
            }
            None => filled(Map::<u64, u64, T>::default(), size, seed),
        },
    }
}

impl Size {
    /// The thesis's distribution: many short ranges, and a few long ones.
    fn draw_span(self, rng: &mut Rng) -> Range<u64> {
        let start = rng.u64(..self.range);
        start..start + (rng.f64().powi(2) * self.longest as f64) as u64 + 1
    }
}

/// A map, each of whose methods is one operation.
trait Dictionary: Sync + 'static {
    /// Whether the key is new.
    fn add(&self, key: u64) -> bool;

    /// Whether the key was there.
    fn take(&self, key: u64) -> bool;

    /// The sum of the keys in an atomic range.
    fn sum(&self, keys: Range<u64>) -> u64;

    fn paths(&self) -> Stats;
}

impl<T: Balance> Dictionary for Map<u64, u64, T> {
    fn add(&self, key: u64) -> bool {
        self.pin().insert(key, key).is_none()
    }

    fn take(&self, key: u64) -> bool {
        self.pin().remove(&key).is_some()
    }

    fn sum(&self, keys: Range<u64>) -> u64 {
        self.pin().atomic_range(keys).into_iter().map(|(key, _)| key).sum()
    }

    fn paths(&self) -> Stats {
        Stats::default()
    }
}

impl<T: Accelerable> Dictionary for HtmMap<u64, u64, T> {
    fn add(&self, key: u64) -> bool {
        self.insert(key, key).is_none()
    }

    fn take(&self, key: u64) -> bool {
        self.remove(&key).is_some()
    }

    fn sum(&self, keys: Range<u64>) -> u64 {
        self.range(keys).into_iter().map(|(key, _)| key).sum()
    }

    fn paths(&self) -> Stats {
        self.stats()
    }
}

impl Dictionary for CitrusMap<u64, u64> {
    fn add(&self, key: u64) -> bool {
        self.pin().insert(key, key).is_none()
    }

    fn take(&self, key: u64) -> bool {
        self.pin().remove(&key).is_some()
    }

    fn sum(&self, keys: Range<u64>) -> u64 {
        self.pin().atomic_range(keys).into_iter().map(|(key, _)| key).sum()
    }

    fn paths(&self) -> Stats {
        self.stats()
    }
}

/// A map and its size. It is padded, so that both sides lie alike across cache lines.
struct Keyed<D>(CachePadded<D>, Size);

/// With a random half of the keys, which is where the updates keep it.
fn filled(map: impl Dictionary, size: Size, seed: u64) -> Box<dyn Subject> {
    let keys = shuffled(size.range, seed);
    keys[..keys.len() / 2].iter().for_each(|&key| _ = map.add(key.into()));
    Box::new(Keyed(CachePadded::new(map), size))
}

impl<D: Dictionary> Subject for Keyed<D> {
    fn update(&self, rng: &mut Rng, count: u64) -> u64 {
        let Self(map, size) = self;
        (0..count).fold(0, |added: u64, _| {
            let key = rng.u64(..size.range);
            if rng.bool() {
                added.wrapping_add(key * u64::from(map.add(key)))
            } else {
                added.wrapping_sub(key * u64::from(map.take(key)))
            }
        })
    }

    fn query(&self, rng: &mut Rng) {
        black_box(self.0.sum(self.1.draw_span(rng)));
    }

    fn sum(&self) -> u64 {
        self.0.sum(0..u64::MAX)
    }

    fn stats(&self) -> Stats {
        self.0.paths()
    }
}

/// An array of words and its size, padded as [`Keyed`] is.
struct Array<W>(CachePadded<W>, Size);

/// An update adds 1 to a word in each of `K` equal parts, and tries until it has.
macro_rules! array {
    ($type:ty, $stats:expr) => {
        impl Subject for Array<$type> {
            fn update(&self, rng: &mut Rng, count: u64) -> u64 {
                let (words, part) = (&self.0, self.0.len() / K);
                let increment = |index| {
                    let value = words.load(index);
                    (index, value, value + 1)
                };
                for _ in 0..count {
                    let indices: [_; K] = std::array::from_fn(|i| i * part + rng.usize(..part));
                    while !words.compare_exchange(&indices.map(increment)).expect("it is valid") {}
                }
                count * K as u64
            }

            fn query(&self, rng: &mut Rng) {
                let Range { start, end } = self.1.draw_span(rng);
                let len = (end.min(self.1.range) - start) as usize;
                let indices: [_; Words::MAX_ENTRIES] = std::array::from_fn(|i| start as usize + i);
                let mut values = [0; Words::MAX_ENTRIES];
                self.0.load_into(&indices[..len], &mut values[..len]).expect("it is valid");
                black_box(&values);
            }

            fn sum(&self) -> u64 {
                (0..self.0.len()).map(|index| self.0.load(index)).sum()
            }

            fn stats(&self) -> Stats {
                $stats(&self.0)
            }
        }
    };
}

array!(Words, |_| Stats::default());
array!(HtmWords, HtmWords::stats);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_the_ranges_are_within_a_quarter_of_the_longest() {
        let rng = &mut Rng::with_seed(1);
        let mut lens = Vec::from_iter((0..10_000).map(|_| BINARY.draw_span(rng).count()));
        lens.sort_unstable();
        assert!(lens[0] == 1 && (235..265).contains(&lens[5_000]), "{}", lens[5_000]);
        assert!((990..=1000).contains(&lens[9_999]));
    }
}
