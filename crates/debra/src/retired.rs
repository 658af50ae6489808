//! An unlinked record, together with the way to dispose of it.

use std::alloc::Layout;
use std::ptr::NonNull;

/// An unlinked record, to be passed to [`Local::retire`](crate::Local::retire).
/// Dropping it leaks the record.
#[derive(Debug)]
#[must_use]
pub struct Retired {
    record: NonNull<u8>,
    disposal: Disposal,
}

#[derive(Debug)]
enum Disposal {
    Recycle(Layout),
    Call(unsafe fn(NonNull<u8>)),
}

impl Retired {
    /// Memory from the domain's [`Heap`](crate::Heap) or from
    /// [`Local::allocate`](crate::Local::allocate), with this `layout`. It goes
    /// back to the pool, and no destructor runs.
    #[inline]
    pub fn memory(record: NonNull<u8>, layout: Layout) -> Self {
        Self { record, disposal: Disposal::Recycle(layout) }
    }

    /// A pointer from [`Box::into_raw`]. The box is dropped.
    #[inline]
    pub fn boxed<T>(record: NonNull<T>) -> Self {
        /// # Safety
        ///
        /// `record` is a `Box<T>` that the caller owns.
        unsafe fn drop_box<T>(record: NonNull<u8>) {
            // SAFETY: the caller guarantees that `record` came from `Box::<T>::into_raw`
            // and that it owns the box.
            drop(unsafe { Box::from_raw(record.cast::<T>().as_ptr()) });
        }
        Self::custom(record.cast(), drop_box::<T>)
    }

    /// Any record. It is disposed of by calling `dispose(record)`.
    #[inline]
    pub fn custom(record: NonNull<u8>, dispose: unsafe fn(NonNull<u8>)) -> Self {
        Self { record, disposal: Disposal::Call(dispose) }
    }

    #[inline]
    pub(crate) fn address(&self) -> NonNull<u8> {
        self.record
    }

    /// The record and its layout, if it has no destructor.
    #[inline]
    pub(crate) fn as_memory(&self) -> Option<(NonNull<u8>, Layout)> {
        match self.disposal {
            Disposal::Recycle(layout) => Some((self.record, layout)),
            Disposal::Call(_) => None,
        }
    }

    /// Runs the record's destructor, or passes its memory to `recycle`.
    ///
    /// # Safety
    ///
    /// The record is what its constructor describes, and nothing can reach it.
    #[inline]
    pub(crate) unsafe fn dispose(self, recycle: impl FnOnce(NonNull<u8>, Layout)) {
        match self.disposal {
            Disposal::Recycle(layout) => recycle(self.record, layout),
            // SAFETY: the caller guarantees that nothing can reach the record, and that it
            // is what `dispose` was supplied for. `self` is consumed, so this runs once.
            Disposal::Call(dispose) => unsafe { dispose(self.record) },
        }
    }
}
