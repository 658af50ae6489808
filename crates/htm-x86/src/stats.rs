//! Counting what happens on each path.

use std::array;

use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;

use crate::{Cause, Status};

/// What has happened on each path.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The fast path, whose transactions never overlap with the fallback.
    pub fast: PathStats,
    /// The middle path, whose transactions run alongside the fallback.
    pub middle: PathStats,
    /// The fallback, or TLE's lock. It has no transactions.
    pub fallback: PathStats,
}

/// What has happened on one path.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct PathStats {
    /// Operations that finished here.
    pub completed: u64,
    /// Transactions that committed. An operation may take several.
    pub commits: u64,
    /// Aborts by [`Cause::Conflict`].
    pub conflict: u64,
    /// Aborts by [`Cause::Capacity`].
    pub capacity: u64,
    /// Aborts by [`Cause::Explicit`].
    pub explicit: u64,
    /// Aborts by [`Cause::Spurious`].
    pub spurious: u64,
}

const EVENTS: usize = 6;

impl Stats {
    /// Operations that finished on any path.
    pub fn completed(&self) -> u64 {
        self.fast.completed + self.middle.completed + self.fallback.completed
    }

    /// What has happened since `earlier`.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        self.zip(earlier, u64::saturating_sub)
    }

    fn zip(&self, other: &Self, combine: fn(u64, u64) -> u64) -> Self {
        let zip = |a: PathStats, b: PathStats| {
            let (a, b) = (a.to_array(), b.to_array());
            PathStats::from_array(array::from_fn(|event| combine(a[event], b[event])))
        };
        Self {
            fast: zip(self.fast, other.fast),
            middle: zip(self.middle, other.middle),
            fallback: zip(self.fallback, other.fallback),
        }
    }
}

impl std::iter::Sum for Stats {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, stats| sum.zip(&stats, u64::saturating_add))
    }
}

impl PathStats {
    /// Aborts by any cause.
    pub fn aborts(&self) -> u64 {
        self.conflict + self.capacity + self.explicit + self.spurious
    }

    fn to_array(self) -> [u64; EVENTS] {
        [self.completed, self.commits, self.conflict, self.capacity, self.explicit, self.spurious]
    }

    fn from_array(counts: [u64; EVENTS]) -> Self {
        let [completed, commits, conflict, capacity, explicit, spurious] = counts;
        Self { completed, commits, conflict, capacity, explicit, spurious }
    }
}

/// One thread's [`Stats`]. They are written outside transactions, so that an abort does not
/// undo them.
#[derive(Debug, Default)]
pub(crate) struct Counters {
    pub(crate) fast: PathCounters,
    pub(crate) middle: PathCounters,
    pub(crate) fallback: PathCounters,
}

impl Counters {
    pub(crate) fn read(&self) -> Stats {
        Stats { fast: self.fast.read(), middle: self.middle.read(), fallback: self.fallback.read() }
    }
}

/// The counts for one path, in the order of [`PathStats::to_array`].
#[derive(Debug, Default)]
pub(crate) struct PathCounters([AtomicU64; EVENTS]);

impl PathCounters {
    #[inline]
    pub(crate) fn count_completion(&self) {
        self.count(0);
    }

    #[inline]
    pub(crate) fn count_transaction(&self, abort: Option<Status>) {
        self.count(match abort.map(Status::cause) {
            None => 1,
            Some(Cause::Conflict) => 2,
            Some(Cause::Capacity) => 3,
            Some(Cause::Explicit) => 4,
            Some(Cause::Spurious) => 5,
        });
    }

    #[inline]
    fn count(&self, event: usize) {
        // Relaxed: only this thread writes it, and it publishes nothing.
        self.0[event].store(self.0[event].load(Relaxed) + 1, Relaxed);
    }

    fn read(&self) -> PathStats {
        PathStats::from_array(self.0.each_ref().map(|count| count.load(Relaxed)))
    }
}
