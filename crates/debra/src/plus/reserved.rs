//! A thread's private copy of every thread's reservations, which it checks before freeing a
//! record (DEBRA+ rule 6).

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use crate::retired::Retired;

/// One pass could miss a record whose protection passes from an operation's owner to a
/// helper, by reading the helper too early and the owner too late.
const PASSES: usize = 2;

#[derive(Debug, Default)]
pub(super) struct ReservedSet {
    /// The epoch that was read before the addresses were collected. It starts at 0, when
    /// nothing can have expired, so the initial empty set is never consulted.
    epoch: u64,
    /// The reserved addresses, sorted and without duplicates.
    addresses: Vec<usize>,
}

impl ReservedSet {
    /// Collects the reservations again, unless that has already been done in `epoch`.
    /// `copy_all` appends those of every thread.
    pub(super) fn refresh(&mut self, epoch: u64, copy_all: impl Fn(&mut Vec<usize>)) {
        if self.epoch == epoch {
            return;
        }
        self.addresses.clear();
        for _ in 0..PASSES {
            // Pairs with the fence in `Reservations::add`. If that fence comes first, this
            // pass sees the reservation. If not, the reserving thread's next check fails:
            // it sees the unlink, or the end of the owner's reservation that the first pass
            // saw.
            fence(SeqCst);
            copy_all(&mut self.addresses);
        }
        self.addresses.sort_unstable();
        self.addresses.dedup();
        self.epoch = epoch;
    }

    /// Whether the record's address is reserved. For plain memory, whose size is known, any
    /// address inside it counts.
    #[inline]
    pub(super) fn contains(&self, record: &Retired) -> bool {
        let start = record.address().addr().get();
        let size = record.as_memory().map_or(1, |(_, layout)| layout.size().max(1));
        let next = self.addresses.partition_point(|&address| address < start);
        self.addresses.get(next).is_some_and(|address| address - start < size)
    }
}
