//! How often a thread collects, and how much free memory it keeps.
//!
//! Batching makes reclamation cheap, but every batch is memory that is not in use. So a small
//! structure gets small batches, shared out among its writers, and its unused memory stays in
//! proportion to its size. Records are counted and not weighed: a box may own any amount of memory
//! that the domain cannot see, but the garbage is still a bounded share of the entries.

use crate::pool::caching::BYTES_PER_BATCH;

/// A structure with this many entries gets the full pace.
const FULL_ENTRIES: usize = 1 << 10;
/// A structure with fewer entries than this pools nothing.
const POOLED_ENTRIES: usize = 64;
/// The least credit between ticks, for all writers together. It is high enough that a structure
/// which gets only three updates never collects.
const LEAST_CREDIT: usize = 12;
/// The least credit between one writer's ticks, which is about what a small update earns. Ticking
/// more often would free nothing sooner.
const LEAST_CREDIT_EACH: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Pace {
    /// The credit that starts a collection.
    pub(crate) credit_per_collection: u16,
    /// The credit spent between attempts to advance the clock. Each tick costs
    /// every thread a cache miss, and garbage waits for `GRACE` of them.
    pub(crate) credit_per_tick: u16,
    /// The size of the pool's batches.
    pub(crate) bytes_per_batch: u16,
}

impl Pace {
    /// The pace for a large structure, or one of unknown size. The credits are tiny under
    /// loom, so that models reach them.
    pub(crate) const FULL: Self = Self {
        credit_per_collection: if cfg!(loom) { 2 } else { 24 },
        credit_per_tick: if cfg!(loom) { 1 } else { 96 },
        bytes_per_batch: BYTES_PER_BATCH,
    };

    /// The pace for a structure of `entries` entries, to which `writers` threads write.
    #[inline]
    pub(crate) fn of(entries: usize, writers: usize) -> Self {
        if entries >= FULL_ENTRIES {
            return Self::FULL;
        }
        let credit = ((entries / 2).max(LEAST_CREDIT) / writers.max(1)).max(LEAST_CREDIT_EACH);
        // A power of two, so that the pool is seldom resized.
        let pooled = if entries < POOLED_ENTRIES { 0 } else { 1 << entries.ilog2() };
        Self {
            credit_per_collection: Self::FULL.credit_per_collection.min(credit as u16),
            credit_per_tick: Self::FULL.credit_per_tick.min(credit as u16),
            bytes_per_batch: pooled * (BYTES_PER_BATCH / FULL_ENTRIES as u16),
        }
    }

    /// How many records' worth of unused room a limbo list keeps.
    #[inline]
    pub(crate) fn spare_records(self) -> u16 {
        self.bytes_per_batch / 64
    }
}
