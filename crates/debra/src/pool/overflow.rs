//! A few places in which threads leave whole batches for each other.
//!
//! # Protocol
//!
//! 1. A place is null or owns one batch. A batch goes in by an exchange from
//!    null, and out by a swap with null.
//! 2. Nobody reads a batch before owning it. So there is no ABA problem, and
//!    each call takes a bounded number of steps.

use std::ptr::{self, NonNull};

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Up to `N` batches. Whoever drops it takes them out first.
pub(crate) struct Overflow<T, const N: usize>([AtomicPtr<T>; N]);

impl<T, const N: usize> Overflow<T, N> {
    pub(crate) fn new() -> Self {
        Self(std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())))
    }

    /// Gives `batch` away, unless no place is free.
    pub(crate) fn put(&self, batch: NonNull<T>) -> bool {
        self.0.iter().filter(|place| place.load(Relaxed).is_null()).any(|place| {
            // Release: pairs with the swap in `take`, whose caller reads the batch.
            place.compare_exchange(ptr::null_mut(), batch.as_ptr(), Release, Relaxed).is_ok()
        })
    }

    /// A batch that is now the caller's alone.
    pub(crate) fn take(&self) -> Option<NonNull<T>> {
        let mut taken = self.0.iter().filter(|place| !place.load(Relaxed).is_null());
        // Acquire: pairs with the exchange in `put`.
        taken.find_map(|place| NonNull::new(place.swap(ptr::null_mut(), Acquire)))
    }
}
