//! What a map must offer to be measured.

use std::ops::Deref;

use super::locked::Locked;
use super::{Footprint, Key, Keys, Workload, memory, throughput};
use crate::Result;

/// The peer that every table has a ratio to.
pub const BASELINE: &str = "crossbeam-skiplist";

/// A concurrent ordered map from `K` to `u64`. Each method is one operation,
/// and pins or locks for itself.
pub trait Subject<K>: Sized {
    /// An empty map, configured as a user gets it.
    fn new() -> Self;

    /// What one thread uses to reach the map: for most maps, `self`.
    fn handle(&self) -> impl Deref<Target = Self> + Send;

    /// Reads a key's value.
    fn get(&self, key: &K) -> Option<u64>;

    /// Inserts or overwrites, and says whether the key was new if the map tells.
    fn insert(&self, key: K, value: u64) -> Option<bool>;

    /// Removes a key, and says whether it was there.
    fn remove(&self, key: &K) -> bool;

    /// Visits the entries in `start..end`, in order.
    fn scan(&self, start: &K, end: &K, visit: impl FnMut(&K, u64));

    /// Visits every entry, in order, to validate a trial. All are below `end`.
    fn scan_all(&self, end: &K, visit: impl FnMut(&K, u64))
    where
        K: Default,
    {
        self.scan(&K::default(), end, visit);
    }

    /// Asks the map to free its garbage, if it has a way to.
    fn flush(&self) {}
}

/// What a map is compared as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    /// One of this workspace's.
    Ours,
    /// A peer that takes any `K: Ord`.
    General,
}

/// A map's name, with the trials compiled for it.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    /// What the user types.
    pub name: &'static str,
    /// What it is compared as.
    pub class: Class,
    integers: Trials,
    strings: Option<Trials>,
    empty: fn() -> [f64; 2],
}

#[derive(Clone, Copy, Debug)]
struct Trials {
    throughput: fn(&Workload, u64) -> Result<f64>,
    footprint: fn(&Footprint, u64) -> Result<[f64; 2]>,
}

impl Trials {
    fn of<K: Key, M: Subject<K>>() -> Self {
        Self { throughput: throughput::trial::<K, M>, footprint: memory::trial::<K, M> }
    }
}

impl Contender {
    /// A map that is `I` with integer keys and `S` with strings.
    pub fn new<I: Subject<u64>, S: Subject<String>>(name: &'static str, class: Class) -> Self {
        Self { strings: Some(Trials::of::<String, S>()), ..Self::for_integers::<I>(name, class) }
    }

    /// A map that cannot hold strings.
    pub fn for_integers<I: Subject<u64>>(name: &'static str, class: Class) -> Self {
        let integers = Trials::of::<u64, I>();
        Self { name, class, integers, strings: None, empty: memory::empty::<I> }
    }

    /// Whether it can hold these keys.
    pub fn takes(&self, keys: &Keys) -> bool {
        self.trials(keys).is_ok()
    }

    /// One trial's millions of operations a second, or how the map went wrong.
    pub fn throughput(&self, workload: &Workload, seed: u64) -> Result<f64> {
        (self.trials(&workload.keys)?.throughput)(workload, seed)
    }

    /// One trial's allocated and resident bytes per entry.
    pub fn footprint(&self, footprint: &Footprint, seed: u64) -> Result<[f64; 2]> {
        (self.trials(&footprint.keys)?.footprint)(footprint, seed)
    }

    /// The nanoseconds to create and drop an empty map, and its bytes.
    pub fn empty(&self) -> [f64; 2] {
        (self.empty)()
    }

    fn trials(&self, keys: &Keys) -> Result<Trials> {
        let trials = if keys.is_text() { self.strings } else { Some(self.integers) };
        trials.ok_or_else(|| format!("{} takes only integer keys", self.name))
    }
}

/// The peers in this build. Without the `peers` feature, only the standard
/// library's map behind a lock.
// Not inlined, so that their trials are compiled here and not in each caller.
#[inline(never)]
pub fn peers() -> Vec<Contender> {
    let mut peers = Vec::new();
    #[cfg(feature = "peers")]
    peers.extend(super::peers::all());
    peers.extend([Contender::new::<Locked<_>, Locked<_>>("rwlock-btreemap", Class::General)]);
    peers
}
