//! Writing inside a transaction.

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
    /// Makes the type invariant in `'t`, and neither `Send` nor `Sync`.
    lifetime: PhantomData<*mut &'t ()>,
}

impl<'t> Tx<'t> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            #[cfg(any(loom, llx_steps))]
            log: Default::default(),
            lifetime: PhantomData,
        }
    }

    /// Writes to an atomic.
    #[inline]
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
    #[inline]
    pub unsafe fn write<T: Copy + 't>(&self, place: *mut T, value: T) {
        #[cfg(any(loom, llx_steps))]
        {
            let place = place.cast::<std::mem::MaybeUninit<T>>();
            // SAFETY: the caller guarantees that `place` is aligned and readable, with no
            // concurrent access. Reading it as `MaybeUninit` allows it to be uninitialised.
            let old = unsafe { place.read() };
            // SAFETY: the caller guarantees that `place` is writable until the transaction
            // has ended, and the log is undone before then.
            self.log.push(move || unsafe { place.write(old) });
        }
        // SAFETY: the caller guarantees that `place` is aligned and writable, and that any
        // other thread's access is either transactional or aborts this transaction first.
        unsafe { place.write(value) };
    }
}

llx_sync::opaque_debug!([] Tx<'_>);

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
                // Relaxed: the value is only used to undo an emulated transaction's write.
                self.load(Relaxed)
            }

            #[inline]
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
