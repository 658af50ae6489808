//! Hazard pointers, after Maged Michael's "Hazard Pointers: Safe Memory
//! Reclamation for Lock-Free Objects".
//!
//! # The hazard rules
//!
//! 1. Each hazard pointer is a *cell* in its thread's slot. Only that thread writes its
//!    cells or adds more. A cell is null exactly when no shield is using it.
//! 2. A shield writes a record's address to its cell and runs a `SeqCst` fence. It may use
//!    the record only if the pointer that it loaded the address from is then unchanged.
//! 3. A scan runs a `SeqCst` fence after its records have been unlinked, and then reads
//!    every cell. A record that is in no cell expires at once.
//!
//! If a shield's fence comes before a scan's, the scan sees the address or a
//! later value of the cell. If it comes after, the shield sees the unlink.

use std::{iter, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicPtr, AtomicU64, fence};
use llx_sync::cell::Cell;

use crate::limbo::{GRACE, Limbo};
use crate::scheme::{Protect, Protocol, Scheme, Threads};

/// A [`Scheme`] under which a [`Shield`](crate::Shield) protects one record.
/// A scheme that protects a single record cannot serve a search that passes through removed
/// records, or a thread that finishes another's operation. So it is not a
/// [`Reclaimer`](crate::Reclaimer), and has no pins:
///
/// A search that passes through removed records cannot use it, and nor can a
/// helper. So it is not a [`Reclaimer`](crate::Reclaimer), and has no pins:
///
/// ```compile_fail,E0599
/// debra::Domain::<debra::HazardPointers>::new().pin();
/// ```
///
/// ```compile_fail,E0599
/// debra::Domain::<debra::RecordManager<debra::HazardPointers>>::new().pin_owned();
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct HazardPointers;

/// Tiny under loom, so that models reach a second group.
const CELLS_PER_GROUP: usize = if cfg!(loom) { 1 } else { 4 };

/// A group of one thread's cells, and the head of a list of further groups. The list grows
/// to fit the most shields that the thread has had at once.
#[derive(Debug, Default)]
pub struct Cells {
    cells: [AtomicPtr<u8>; CELLS_PER_GROUP],
    /// The next group, which is boxed, or null.
    more: AtomicPtr<Cells>,
}

impl Cells {
    fn groups(&self) -> impl Iterator<Item = &Self> {
        // Acquire: pairs with the store in `grow`.
        // SAFETY: a group is freed only when the first group is dropped.
        iter::successors(Some(self), |group| unsafe { group.more.load(Acquire).as_ref() })
    }

    /// Appends the non-null addresses in all the groups to `named`, and returns the number
    /// of groups.
    pub(crate) fn copy_to(&self, named: &mut Vec<usize>) -> usize {
        let copy = |group: &Self| {
            // Acquire: pairs with the store in `Hazard::set`.
            let addresses = group.cells.iter().map(|cell| cell.load(Acquire).addr());
            named.extend(addresses.filter(|&address| address != 0));
        };
        self.groups().map(copy).count()
    }

    #[inline]
    fn unused(&self) -> Option<&AtomicPtr<u8>> {
        // Relaxed: only this thread writes them (hazard rule 1).
        self.cells.iter().find(|cell| cell.load(Relaxed).is_null())
    }

    /// An unused cell of a later group, which is added if need be.
    #[cold]
    fn grow(&self) -> &AtomicPtr<u8> {
        loop {
            if let Some(cell) = self.groups().find_map(Self::unused) {
                return cell;
            }
            let group = Box::into_raw(Box::default());
            // Release: pairs with the load in `groups`.
            self.groups().last().unwrap_or(self).more.store(group, Release);
        }
    }
}

impl Drop for Cells {
    fn drop(&mut self) {
        let mut next = self.more.load(Relaxed);
        while !next.is_null() {
            // SAFETY: `grow` stored a box, and nothing borrows it.
            next = unsafe { Box::from_raw(next) }.more.swap(ptr::null_mut(), Relaxed);
        }
    }
}

/// A cell that is in use by a shield.
#[derive(Debug)]
pub struct Hazard<'s>(&'s AtomicPtr<u8>);

impl Hazard<'_> {
    /// The value of a cell that is in use but protects nothing, since null means unused
    /// (hazard rule 1). No record has this address.
    const NOTHING: *mut u8 = ptr::without_provenance_mut(usize::MAX);

    #[inline]
    fn set(&self, address: *mut u8) {
        // Release: pairs with the load in `Cells::copy_to`, so this thread's reads of the
        // record that it protected before happen before that record is freed.
        self.0.store(address, Release);
    }
}

impl Protect for Hazard<'_> {
    #[inline]
    fn protect<T>(&self, load: impl Fn() -> *mut T) -> *mut T {
        let mut record = load();
        while !record.is_null() {
            self.set(record.cast());
            // Pairs with the fence in `seal` (hazard rule 2).
            fence(SeqCst);
            // Return the reloaded pointer, not the first. The address may have been freed
            // and allocated again, and only the second then has the right provenance.
            let (announced, current) = (record, load());
            if current == announced {
                return current;
            }
            record = current;
        }
        self.set(Self::NOTHING);
        record
    }
}

impl Drop for Hazard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.set(ptr::null_mut());
    }
}

impl Scheme for HazardPointers {}

// SAFETY: `seal` lets a record expire only if it was in no cell after the fence of
// hazard rule 3. A shield that the scan missed sees the unlink after its own fence, and so
// does not use the record (hazard rule 2).
unsafe impl Protocol for HazardPointers {
    /// Counts attempts to scan. It serves as a clock only for finding idle threads.
    type Global = AtomicU64;
    type Shared = Cells;
    /// The cost of the last scan, in groups of cells, less the effort offered since. The
    /// next scan waits until this is zero, which keeps the cost for each record constant.
    type Private = Cell<usize>;
    type Hazard<'s> = Hazard<'s>;

    const PINS_HOLD_BACK: bool = false;

    fn register(_: &AtomicU64) -> Cell<usize> {
        Cell::new(0)
    }

    #[inline]
    fn hazard(mine: &Cells) -> Hazard<'_> {
        let hazard = Hazard(mine.unused().unwrap_or_else(|| mine.grow()));
        hazard.set(Hazard::NOTHING);
        hazard
    }

    #[inline]
    fn now(attempts: &AtomicU64) -> u64 {
        // Adding `GRACE` makes the bags of time 0, from `Limbo::expire_unless`, expire at
        // once.
        attempts.load(Relaxed) + GRACE
    }

    fn seal(_: &AtomicU64, debt: &Cell<usize>, limbo: &mut Limbo, threads: &impl Threads<Self>) {
        debt.set(debt.get().saturating_sub(threads.effort()));
        if debt.get() > 0 || limbo.unsealed() == 0 {
            return;
        }
        // Pairs with the fence in `protect` (hazard rule 3).
        fence(SeqCst);
        let mut named = Vec::new();
        debt.set(threads.list(None).map(|(_, cells)| cells.copy_to(&mut named)).sum());
        named.sort_unstable();
        limbo.expire_unless(|record| named.binary_search(&record.addr().get()).is_ok());
    }

    fn advance(attempts: &AtomicU64, _: &Cell<usize>, _: &impl Threads<Self>) -> bool {
        attempts.fetch_add(1, Relaxed);
        false
    }
}
