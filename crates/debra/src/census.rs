//! The number of entries in a domain's data structure, if the structure counts them.
//!
//! A thread with a low id counts in its own slot, with no atomic addition. The others add to
//! a few shared *stripes*. So the cost of a sum is bounded, however many threads have written.
//! All counters wrap, and are `Relaxed` because they publish nothing.

use std::{iter, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::atomic::{AtomicPtr, AtomicU64};

/// Threads with lower ids than this have their own counters.
const OWN_COUNTERS: usize = u64::BITS as usize;
const STRIPES: usize = 16;

#[derive(Default)]
#[repr(align(64))]
struct Stripe(AtomicU64);

#[derive(Default)]
pub(crate) struct Census {
    /// A bit for each thread id whose own counter has been used, and so is part of the sum.
    owners: AtomicU64,
    /// A box, or null until a thread needs a stripe.
    stripes: AtomicPtr<[Stripe; STRIPES]>,
}

impl Census {
    /// Adds `added` to the count. `id` and `own` are the calling thread's id and counter.
    #[inline]
    pub(crate) fn add(&self, id: usize, own: &AtomicU64, added: isize) {
        // If the counter is not zero, this thread's bit in `owners` is already set.
        match own.load(Relaxed) {
            0 => self.add_from_zero(id, own, added as u64),
            count => own.store(count.wrapping_add(added as u64), Relaxed),
        }
    }

    #[inline(never)]
    fn add_from_zero(&self, id: usize, own: &AtomicU64, added: u64) {
        if id >= OWN_COUNTERS {
            let stripes = self.stripes().unwrap_or_else(|| self.add_stripes());
            stripes[id % STRIPES].0.fetch_add(added, Relaxed);
            return;
        }
        if self.owners.load(Relaxed) & 1 << id == 0 {
            self.owners.fetch_or(1 << id, Relaxed);
        }
        own.store(added, Relaxed);
    }

    /// The sum of all counters, or 0 if that is negative. `own` reads the counter of an id.
    pub(crate) fn sum(&self, own: &dyn Fn(usize) -> u64) -> usize {
        let mut owners = self.owners.load(Relaxed);
        let ids = iter::from_fn(|| {
            let id = owners.checked_ilog2()?;
            owners ^= 1 << id;
            Some(id as usize)
        });
        let stripes = self.stripes().into_iter().flatten().map(|stripe| stripe.0.load(Relaxed));
        let sum = ids.map(own).chain(stripes).fold(0, u64::wrapping_add);
        usize::try_from(sum.cast_signed()).unwrap_or(0)
    }

    fn stripes(&self) -> Option<&[Stripe; STRIPES]> {
        // Acquire: pairs with the exchange in `add_stripes`.
        // SAFETY: the box lives as long as `self`.
        unsafe { self.stripes.load(Acquire).as_ref() }
    }

    #[cold]
    fn add_stripes(&self) -> &[Stripe; STRIPES] {
        let new = Box::into_raw(Box::default());
        // Release, and Acquire on failure: they pair with each other, and with `stripes`.
        let found = self.stripes.compare_exchange(ptr::null_mut(), new, Release, Acquire).err();
        // SAFETY: if another box got there first, `new` was never shared. The box that is
        // there lives as long as `self`.
        unsafe {
            found.inspect(|_| drop(Box::from_raw(new)));
            &*found.unwrap_or(new)
        }
    }
}

impl Drop for Census {
    #[inline]
    fn drop(&mut self) {
        let stripes = self.stripes.load(Relaxed);
        if !stripes.is_null() {
            // SAFETY: `add_stripes` stored a box, and nothing borrows it.
            drop(unsafe { Box::from_raw(stripes) });
        }
    }
}
