//! A field whose references may be freed by the drop of the struct that it is in.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// A `T` that the compiler assumes nothing about while it is not being used.
///
/// The references in a function's argument must stay valid until the function
/// returns. A struct that owns what it refers to breaks that rule when it is
/// passed to a function such as `drop`. References in a `MaybeUninit` are exempt.
pub(crate) struct MaybeDangling<T>(MaybeUninit<T>);

impl<T> MaybeDangling<T> {
    #[inline]
    pub(crate) fn new(item: T) -> Self {
        Self(MaybeUninit::new(item))
    }
}

impl<T> Deref for MaybeDangling<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: `new` initialised it, and only `drop` undoes that.
        unsafe { self.0.assume_init_ref() }
    }
}

impl<T> DerefMut for MaybeDangling<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: `new` initialised it, and only `drop` undoes that.
        unsafe { self.0.assume_init_mut() }
    }
}

impl<T> Drop for MaybeDangling<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `new` initialised it, and it is not used again.
        unsafe { self.0.assume_init_drop() }
    }
}
