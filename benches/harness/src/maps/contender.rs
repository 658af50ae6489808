//! What a map must offer to be measured.

use std::ops::Deref;
use std::time::Duration;

use super::locked::Locked;
use super::queue::{self, Queue, QueueWorkload};
use super::{
    Composite, Footprint, Key, KeyKind, Keys, Measurement, Newtype, Workload, memory, throughput,
};
use crate::{Named, Result};

/// The peer that every table has a ratio to: that crate's `SkipMap`.
pub const BASELINE: &str = "crossbeam-skiplist";

/// The same crate's `SkipList`, whose caller brings the epoch guard.
pub const GUARDED: &str = "crossbeam-guarded";

/// The peer to beat.
pub const BBTREE: &str = "bbtree";

/// The standard library's map behind a lock.
pub const LOCKED: &str = "rwlock-btreemap";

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

    /// As `insert`, for a caller that keeps its key. A map that only reads the
    /// key's bytes is spared the clone.
    #[inline]
    fn insert_copy(&self, key: &K, value: u64) -> Option<bool>
    where
        K: Clone,
    {
        self.insert(key.clone(), value)
    }

    /// Removes a key, and says whether it was there.
    fn remove(&self, key: &K) -> bool;

    /// Visits the entries in `start..end`, in order.
    fn scan(&self, start: &K, end: &K, visit: impl FnMut(&K, u64));

    /// The scan that is timed: it reads each key and value, and adds them up. A
    /// map that holds no `K` is spared making one.
    #[inline]
    fn scan_sum(&self, start: &K, end: &K) -> u64
    where
        K: Key,
    {
        let mut sum = 0_u64;
        self.scan(start, end, |key, value| sum = sum.wrapping_add(key.touch()).wrapping_add(value));
        sum
    }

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
    /// The closest rival: a B+ tree that takes integers, bytes and keys that opt in.
    ToBeat,
    /// A peer that takes any `K: Ord`.
    General,
    /// A peer that takes only integers or bytes.
    Specialised,
}

impl Class {
    /// What the user types for all the maps of this class.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ours => "ours",
            Self::ToBeat => "to-beat",
            Self::General => "general",
            Self::Specialised => "specialised",
        }
    }
}

/// A map's name, with the trials compiled for it.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    /// What the user types.
    pub name: &'static str,
    /// What it is compared as.
    pub class: Class,
    /// Indexed by [`KeyKind`]. A kind that the map is not compiled for has none.
    trials: [Option<Trials>; KeyKind::ALL.len()],
    /// Whether it can hold a line of a file.
    admits: fn(&str) -> bool,
    empty: fn() -> [f64; 2],
    queue: Option<fn(QueueWorkload) -> Result<f64>>,
}

#[derive(Clone, Copy, Debug)]
struct Trials {
    throughput: fn(&Workload, Option<Duration>, u64) -> Result<Measurement>,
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
        Self::for_integers::<I>(name, class).with_keys::<String, S>()
    }

    /// A map that cannot hold strings.
    pub fn for_integers<I: Subject<u64>>(name: &'static str, class: Class) -> Self {
        let (trials, empty) = ([None; KeyKind::ALL.len()], memory::empty::<I>);
        Self { name, class, trials, admits: |_| true, empty, queue: None }.with_keys::<u64, I>()
    }

    /// The same map, which is `M` with keys of type `K`. Each call compiles the map
    /// once more, so give a map only the keys that some report needs.
    pub fn with_keys<K: Key, M: Subject<K>>(mut self) -> Self {
        for &kind in K::KINDS {
            self.trials[kind as usize] = Some(Trials::of::<K, M>());
        }
        self
    }

    /// The same map, which is `Q` as a queue.
    pub fn with_queue<Q: Queue>(self) -> Self {
        Self { queue: Some(queue::trial::<Q>), ..self }
    }

    /// The same map, for one that cannot hold every string.
    #[cfg(feature = "peers")]
    pub(super) fn admitting(self, admits: fn(&str) -> bool) -> Self {
        Self { admits, ..self }
    }

    /// Whether it can hold these keys.
    pub fn takes(&self, keys: &Keys) -> bool {
        self.trials(keys).is_ok()
    }

    /// One trial's millions of operations a second, or how the map went wrong.
    pub fn throughput(&self, workload: &Workload, seed: u64) -> Result<f64> {
        self.measure(workload, None, seed).map(|measurement| measurement.mops)
    }

    /// One trial, which goes on for `latency` to time operations one by one.
    pub fn measure(
        &self,
        workload: &Workload,
        latency: Option<Duration>,
        seed: u64,
    ) -> Result<Measurement> {
        (self.trials(&workload.keys)?.throughput)(workload, latency, seed)
    }

    /// One trial's allocated and resident bytes per entry.
    pub fn footprint(&self, footprint: &Footprint, seed: u64) -> Result<[f64; 2]> {
        (self.trials(&footprint.keys)?.footprint)(footprint, seed)
    }

    /// The nanoseconds to create and drop an empty map, and its bytes.
    pub fn empty(&self) -> [f64; 2] {
        (self.empty)()
    }

    /// Its trial as a queue, if it has one. That gives millions of operations a second.
    pub fn queue_trial(&self) -> Option<fn(QueueWorkload) -> Result<f64>> {
        self.queue
    }

    fn trials(&self, keys: &Keys) -> Result<Trials> {
        let trials = self.trials[keys.family() as usize];
        let admits_all = keys.lines().iter().all(|line| (self.admits)(line));
        trials.filter(|_| admits_all).ok_or_else(|| format!("{} cannot hold {keys}", self.name))
    }
}

/// The peers in this build. Without the `peers` feature, only the standard
/// library's map behind a lock.
// Not inlined, so that their trials are compiled here and not in each caller.
#[inline(never)]
pub fn peers() -> Vec<Contender> {
    let mut peers = Vec::new();
    #[cfg(feature = "peers")]
    peers.extend([super::to_beat::contender()].into_iter().chain(super::peers::all()));
    let locked = Contender::new::<Locked<_>, Locked<_>>(LOCKED, Class::General);
    peers.extend([locked
        .with_keys::<Composite, Locked<_>>()
        .with_keys::<(u64, u64), Locked<_>>()
        .with_keys::<Newtype, Locked<_>>()
        .with_queue::<Locked<_>>()]);
    #[cfg(feature = "peers")]
    peers.extend(super::tries::all());
    peers
}
