//! Hazard pointers, after Maged Michael's "Hazard Pointers: Safe Memory
//! Reclamation for Lock-Free Objects".
//!
//! # Protocol
//!
//! 1. Only a slot's thread writes its cells, and adds to their list. A cell is
//!    null exactly when no shield has it.
//! 2. A shield writes an address to its cell, then a `SeqCst` fence, and may use
//!    the record only if the source still holds that address.
//! 3. A scan has a `SeqCst` fence after the unlinks of its records, and then
//!    reads every cell. A record that is in none expires at once.
//!
//! If a shield's fence comes before a scan's, the scan sees the address or a
//! later value of the cell. If it comes after, the shield sees the unlink.

use std::{iter, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicPtr, AtomicU64, fence};
use llx_sync::cell::Cell;

use crate::limbo::Limbo;
use crate::reclaimer::{GRACE, Protect, Protocol, Scheme};

/// A [`Scheme`] under which a [`Shield`](crate::Shield) protects one record.
/// A stalled thread holds back only the records that its shields name.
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

/// A thread's cells. The list grows to the most shields that it has had at once.
#[derive(Debug, Default)]
pub struct Cells {
    cells: [AtomicPtr<u8>; CELLS_PER_GROUP],
    /// Null, or a box.
    more: AtomicPtr<Cells>,
}

impl Cells {
    fn groups(&self) -> impl Iterator<Item = &Self> {
        // Acquire: pairs with the store in `grow`.
        // SAFETY: a group lives as long as the first.
        iter::successors(Some(self), |group| unsafe { group.more.load(Acquire).as_ref() })
    }

    /// Appends the addresses in the cells, and tells how many groups there are.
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
        // Relaxed: only this thread writes them (rule 1).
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

/// A cell that a shield has.
#[derive(Debug)]
pub struct Hazard<'s>(&'s AtomicPtr<u8>);

impl Hazard<'_> {
    /// Keeps the cell from being null (rule 1). No record is at this address.
    const NOTHING: *mut u8 = ptr::without_provenance_mut(usize::MAX);

    #[inline]
    fn set(&self, address: *mut u8) {
        // Release: pairs with the load in `seal`, so the reads of the previous
        // record happen before its disposal.
        self.0.store(address, Release);
    }
}

impl Protect for Hazard<'_> {
    #[inline]
    fn protect<T>(&self, load: impl Fn() -> *mut T) -> *mut T {
        let mut record = load();
        while !record.is_null() {
            self.set(record.cast());
            // Pairs with the fence in `seal` (rule 2).
            fence(SeqCst);
            // The second pointer is the one to use: the address may have been
            // freed and allocated again.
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

// SAFETY: by the module's protocol.
unsafe impl Protocol for HazardPointers {
    /// Counts attempts to scan, only so that idle threads can be told.
    type Global = AtomicU64;
    type Shared = Cells;
    /// The effort that the last scan has still to be paid with.
    type Private = Cell<usize>;
    type Hazard<'s> = Hazard<'s>;

    const PINS_HOLD_BACK: bool = false;

    fn register(_: &AtomicU64) -> Cell<usize> {
        Cell::new(0)
    }

    #[inline]
    fn pin(_: &AtomicU64, _: &Cells, _: &Cell<usize>) {}

    #[inline]
    fn unpin(_: &Cells, _: &Cell<usize>) {}

    #[inline]
    fn hazard(mine: &Cells) -> Hazard<'_> {
        let hazard = Hazard(mine.unused().unwrap_or_else(|| mine.grow()));
        hazard.set(Hazard::NOTHING);
        hazard
    }

    #[inline]
    fn now(attempts: &AtomicU64) -> u64 {
        attempts.load(Relaxed) + GRACE
    }

    fn seal<'a, I: Iterator<Item = (usize, &'a Cells)>>(
        _: &AtomicU64,
        debt: &Cell<usize>,
        limbo: &mut Limbo,
        threads: impl FnOnce(Option<usize>) -> I,
        effort: usize,
    ) {
        debt.set(debt.get().saturating_sub(effort));
        if debt.get() > 0 || limbo.unsealed() == 0 {
            return;
        }
        // Pairs with the fence in `protect` (rule 3).
        fence(SeqCst);
        let mut named = Vec::new();
        debt.set(threads(None).map(|(_, cells)| cells.copy_to(&mut named)).sum());
        named.sort_unstable();
        limbo.expire_unless(|record| named.binary_search(&record.addr().get()).is_ok());
    }

    fn advance<'a, I: Iterator<Item = (usize, &'a Cells)>>(
        attempts: &AtomicU64,
        _: &Cell<usize>,
        _: impl FnOnce(Option<usize>) -> I,
        _: usize,
    ) -> bool {
        attempts.fetch_add(1, Relaxed);
        false
    }
}
