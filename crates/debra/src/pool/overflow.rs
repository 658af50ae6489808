//! A small array through which threads pass whole batches of free blocks to each other.
//!
//! # The overflow rules
//!
//! 1. Each element is null or owns one batch. A batch goes in by a compare-and-swap from
//!    null, and comes out by a swap with null.
//! 2. Nobody reads a batch before owning it. So there is no ABA problem, and
//!    each call takes a bounded number of steps.

use std::ptr::{self, NonNull};

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Holds up to `N` batches. It does not free them, so empty it before dropping it.
pub(crate) struct Overflow<T, const N: usize>([AtomicPtr<T>; N]);

impl<T, const N: usize> Overflow<T, N> {
    pub(crate) fn new() -> Self {
        Self(std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())))
    }

    /// Stores `batch` in an empty element. Returns false, and leaves the batch with the
    /// caller, if there is none.
    pub(crate) fn put(&self, batch: NonNull<T>) -> bool {
        self.0.iter().filter(|place| place.load(Relaxed).is_null()).any(|place| {
            // Release: pairs with the swap in `take`, whose caller reads the batch.
            place.compare_exchange(ptr::null_mut(), batch.as_ptr(), Release, Relaxed).is_ok()
        })
    }

    /// Removes a batch, which then belongs to the caller alone.
    pub(crate) fn take(&self) -> Option<NonNull<T>> {
        let mut taken = self.0.iter().filter(|place| !place.load(Relaxed).is_null());
        // Acquire: pairs with the exchange in `put`.
        taken.find_map(|place| NonNull::new(place.swap(ptr::null_mut(), Acquire)))
    }
}
