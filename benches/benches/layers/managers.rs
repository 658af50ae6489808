//! A record's whole life under each record manager: it is allocated, published,
//! protected, read and retired.

use std::alloc::Layout;
use std::hint::black_box;
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::AcqRel;

use criterion::Criterion;
use debra::{
    Bump, CrossbeamEpoch, Debra, Domain, HazardPointers, Manager, NoPool, NoReclamation,
    RecordManager, Retired, ThreadPool,
};

use crate::bench;

/// One pointer that all threads share. It is null, or points to a record of `domain`.
struct Slot<R: Manager> {
    record: AtomicPtr<usize>,
    domain: Domain<R>,
}

impl<R: Manager> Slot<R> {
    const RECORD: Layout = Layout::new::<usize>();

    fn new() -> Self {
        Self { record: AtomicPtr::default(), domain: Domain::new() }
    }

    /// Reads the current record, and replaces it with a new one that holds `value`.
    fn read_and_replace(&self, value: usize) -> Option<usize> {
        let new = self.domain.local().allocate(Self::RECORD).cast::<usize>();
        // SAFETY: the block has the layout of a `usize`, and is not shared yet.
        unsafe { new.write(value) };
        let mut shield = self.domain.shield();
        // SAFETY: a record is retired only after it has left the slot for good, so the
        // shield protects it. No thread writes to a record that has been published.
        let seen = unsafe { shield.protect(&self.record).as_ref() }.copied();
        self.swap_and_retire(new.as_ptr());
        seen
    }

    fn swap_and_retire(&self, new: *mut usize) {
        // Release: publishes the new record to the load in `protect`. Acquire: pairs with
        // the swap that published the old one, so that it is written before it is reused.
        if let Some(old) = NonNull::new(self.record.swap(new, AcqRel)) {
            // SAFETY: this domain allocated it with this layout. This thread's swap
            // unlinked it, so no other thread retires it.
            unsafe { self.domain.local().retire(Retired::memory(old.cast(), Self::RECORD)) };
        }
    }
}

impl<R: Manager> Drop for Slot<R> {
    fn drop(&mut self) {
        let _shield = self.domain.shield();
        self.swap_and_retire(ptr::null_mut());
    }
}

pub fn read_and_replace(criterion: &mut Criterion) {
    under::<Debra>(criterion, "debra");
    under::<RecordManager<Debra, NoPool>>(criterion, "debra-unpooled");
    under::<RecordManager<Debra, ThreadPool, Bump>>(criterion, "debra-bump");
    under::<CrossbeamEpoch>(criterion, "crossbeam-epoch");
    under::<HazardPointers>(criterion, "hazard-pointers");
    under::<RecordManager<NoReclamation, NoPool, Bump>>(criterion, "none-bump");
}

fn under<R: Manager>(criterion: &mut Criterion, name: &str) {
    bench(criterion, ("managers", name), Slot::<R>::new, |slot, thread| {
        black_box(slot.read_and_replace(thread));
    });
}
