//! What a thread last found reserved (rule 6).

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use super::Shared;
use crate::Retired;

/// One pass could miss a reservation that a helper takes over from an owner.
const PASSES: usize = 2;

#[derive(Debug, Default)]
pub(super) struct Survey {
    /// The epoch that was read before it. Nothing has expired in epoch 0.
    epoch: u64,
    /// Sorted.
    addresses: Vec<usize>,
}

impl Survey {
    /// Surveys `threads`, unless that has been done in `epoch`.
    pub(super) fn bring_up_to<'a, I: Iterator<Item = &'a Shared>>(
        &mut self,
        epoch: u64,
        threads: impl Fn() -> I,
    ) {
        if self.epoch == epoch {
            return;
        }
        self.addresses.clear();
        for _ in 0..PASSES {
            // Pairs with the fence in `Reservations::add`. If that comes first, this
            // pass sees the reservation. If not, the check that follows it sees the
            // unlink, or the end of the owner's reservation that the first pass saw.
            fence(SeqCst);
            for thread in threads() {
                thread.reservations.copy_to(&mut self.addresses);
                thread.shields.copy_to(&mut self.addresses);
            }
        }
        self.addresses.sort_unstable();
        self.addresses.dedup();
        self.epoch = epoch;
    }

    /// Whether it found the record's address, or for plain memory one inside it.
    #[inline]
    pub(super) fn found(&self, record: &Retired) -> bool {
        let start = record.address().addr().get();
        let size = record.as_memory().map_or(1, |(_, layout)| layout.size().max(1));
        let next = self.addresses.partition_point(|&address| address < start);
        self.addresses.get(next).is_some_and(|address| address - start < size)
    }
}
