//! Writing inside a transaction.

use std::fmt;
use std::marker::PhantomData;

use llx_sync::atomic::Ordering::{Relaxed, Release};
use llx_sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};

/// A running transaction, which writes to memory that lives for `'t`.
///
/// Read with ordinary loads. Write shared memory only through this, since the
/// emulation undoes nothing else. On hardware each method is a plain store.
///
/// A transaction that allocates, frees or makes a system call is safe, but may
/// never commit.
pub struct Tx<'t> {
    #[cfg(any(loom, llx_steps))]
    pub(crate) log: crate::emulated::Log<'t>,
    /// Invariant, and tied to its thread.
    lifetime: PhantomData<*mut &'t ()>,
}

impl<'t> Tx<'t> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            #[cfg(any(loom, llx_steps))]
            log: Default::default(),
            lifetime: PhantomData,
        }
    }

    /// Writes to an atomic.
    #[inline(always)]
    pub fn store<A: Atomic>(&self, atomic: &'t A, value: A::Value) {
        #[cfg(any(loom, llx_steps))]
        {
            let old = atomic.get();
            self.log.push(move || atomic.set(old));
        }
        atomic.set(value);
    }

    /// Writes to plain memory.
    ///
    /// # Safety
    ///
    /// `place` is aligned, and valid for reads and writes until the transaction has
    /// ended. It need not be initialised. Other threads access it meanwhile only in
    /// transactions, or after a write to an atomic that this one has read.
    #[inline(always)]
    pub unsafe fn write<T: Copy + 't>(&self, place: *mut T, value: T) {
        #[cfg(any(loom, llx_steps))]
        {
            let place = place.cast::<std::mem::MaybeUninit<T>>();
            // SAFETY: by the caller's promise.
            let old = unsafe { place.read() };
            // SAFETY: as above; the log is undone before the transaction ends.
            self.log.push(move || unsafe { place.write(old) });
        }
        // SAFETY: by the caller's promise.
        unsafe { place.write(value) };
    }
}

impl fmt::Debug for Tx<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tx").finish_non_exhaustive()
    }
}

/// One of the atomics of [`llx_sync::atomic`]. The trait is sealed.
pub trait Atomic: Access {}

/// The sealed part of [`Atomic`].
pub trait Access {
    type Value: Copy;

    fn get(&self) -> Self::Value;
    fn set(&self, value: Self::Value);
}

macro_rules! atomics {
    ($($name:ident $(<$t:ident>)? holds $value:ty;)*) => {$(
        impl $(<$t>)? Atomic for $name $(<$t>)? {}

        impl $(<$t>)? Access for $name $(<$t>)? {
            type Value = $value;

            fn get(&self) -> $value {
                // Relaxed: the value is only ever put back.
                self.load(Relaxed)
            }

            #[inline(always)]
            fn set(&self, value: $value) {
                // Release: pairs with the `Acquire` loads of threads that are in no
                // transaction, and publishes what the value points to.
                self.store(value, Release);
            }
        }
    )*};
}

atomics! {
    AtomicBool holds bool;
    AtomicPtr<T> holds *mut T;
    AtomicU64 holds u64;
    AtomicUsize holds usize;
}
