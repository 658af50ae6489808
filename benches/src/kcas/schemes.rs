//! The ways in which the wasteful baseline reclaims its descriptors.

use std::alloc::Layout;
use std::cell::RefCell;
use std::ptr::NonNull;

use debra::{Domain, Guard, Local, Retired};

/// A reclamation scheme's state for one array.
pub trait Scheme: Default {
    type Access<'s>: Access
    where
        Self: 's;

    fn enter(&self) -> Self::Access<'_>;
}

/// One thread's use of a [`Scheme`] for one call. Records need no destructor.
pub trait Access {
    type Shield;

    fn allocate<T>(&self, value: T) -> NonNull<T>;

    /// Keeps `record` allocated while the shield lives, if it is not yet retired.
    fn protect<T>(&self, record: NonNull<T>) -> Self::Shield;

    /// # Safety
    ///
    /// `record` came from `allocate`, is retired once, and can no longer be found.
    unsafe fn retire<T: Send + 'static>(&self, record: NonNull<T>);
}

/// DEBRA, with its pool of records.
#[derive(Default)]
pub struct Debra(Domain);

pub struct Pinned<'d> {
    /// Dropped first, so that the guard's drop can collect garbage.
    local: RefCell<Local<'d>>,
    _guard: Guard<'d>,
}

impl Scheme for Debra {
    type Access<'s> = Pinned<'s>;

    #[inline]
    fn enter(&self) -> Pinned<'_> {
        Pinned { _guard: self.0.pin(), local: RefCell::new(self.0.local()) }
    }
}

impl Access for Pinned<'_> {
    type Shield = ();

    #[inline]
    fn allocate<T>(&self, value: T) -> NonNull<T> {
        let record = self.local.borrow_mut().allocate(Layout::new::<T>()).cast();
        // SAFETY: the memory is fresh, and has the layout of a `T`.
        unsafe { record.write(value) };
        record
    }

    /// The pin does it.
    fn protect<T>(&self, _: NonNull<T>) {}

    #[inline]
    unsafe fn retire<T>(&self, record: NonNull<T>) {
        let record = Retired::memory(record.cast(), Layout::new::<T>());
        // SAFETY: by the caller's promise, and the layout is that of `allocate`.
        unsafe { self.local.borrow_mut().retire(record) }
    }
}

/// Hazard pointers, in the global domain of the `haphazard` crate.
#[cfg(feature = "peers")]
#[derive(Default)]
pub struct Hazards;

#[cfg(feature = "peers")]
impl Scheme for Hazards {
    type Access<'s> = Self;

    fn enter(&self) -> Self {
        Self
    }
}

#[cfg(feature = "peers")]
impl Access for Hazards {
    type Shield = haphazard::HazardPointer<'static>;

    #[inline]
    fn allocate<T>(&self, value: T) -> NonNull<T> {
        Box::leak(Box::new(value)).into()
    }

    fn protect<T>(&self, record: NonNull<T>) -> Self::Shield {
        use std::sync::atomic::{Ordering::SeqCst, fence};

        let mut shield = haphazard::HazardPointer::new();
        shield.protect_raw(record.as_ptr());
        // Pairs with the fence before the domain's scan. Either the scan sees
        // the shield, or our caller sees that the mark has gone.
        fence(SeqCst);
        shield
    }

    #[inline]
    unsafe fn retire<T: Send + 'static>(&self, record: NonNull<T>) {
        // SAFETY: by the caller's promise, and `allocate` made it a box.
        unsafe { haphazard::Domain::global().retire_ptr::<T, Box<T>>(record.as_ptr()) };
    }
}
