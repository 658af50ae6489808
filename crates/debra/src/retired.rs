//! An unlinked record, together with the way to dispose of it.

use std::alloc::Layout;
use std::ptr::NonNull;

/// An unlinked record, to be passed to [`Local::retire`](crate::Local::retire).
/// Dropping it leaks the record.
#[derive(Debug)]
#[must_use]
pub struct Retired {
    record: NonNull<u8>,
    /// `None` for plain memory, which is recycled.
    dispose: Option<unsafe fn(NonNull<u8>)>,
    /// The record's size, shifted left by `ALIGN_BITS`, and the logarithm of its alignment.
    /// Packing them keeps this struct at four words.
    layout: u64,
    born: u64,
}

const ALIGN_BITS: u32 = 6;

impl Retired {
    /// Memory from the domain's [`Heap`](crate::Heap) or from
    /// [`Local::allocate`](crate::Local::allocate), with this `layout`. It goes
    /// back to the pool, and no destructor runs.
    #[inline]
    pub fn memory(record: NonNull<u8>, layout: Layout) -> Self {
        let layout = (layout.size() as u64) << ALIGN_BITS | u64::from(layout.align().ilog2());
        Self { record, dispose: None, layout, born: 0 }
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
        Self::sized(record.cast(), drop_box::<T>, size_of::<T>())
    }

    /// Any record. It is disposed of by calling `dispose(record)`.
    #[inline]
    pub fn custom(record: NonNull<u8>, dispose: unsafe fn(NonNull<u8>)) -> Self {
        Self::sized(record, dispose, 0)
    }

    /// As [`custom`](Self::custom), for a record that counts as `bytes` of garbage.
    #[doc(hidden)]
    #[inline]
    pub fn sized(record: NonNull<u8>, dispose: unsafe fn(NonNull<u8>), bytes: usize) -> Self {
        Self { record, dispose: Some(dispose), layout: (bytes as u64) << ALIGN_BITS, born: 0 }
    }

    /// Says in which generation the record was born. The default is generation 0, which every pin
    /// can reach.
    #[doc(hidden)]
    #[inline]
    pub fn born_in(self, generation: u64) -> Self {
        Self { born: generation, ..self }
    }

    #[inline]
    pub(crate) fn born(&self) -> u64 {
        self.born
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        (self.layout >> ALIGN_BITS) as usize
    }

    #[inline]
    fn layout(&self) -> Layout {
        let align = 1 << (self.layout % (1 << ALIGN_BITS));
        // SAFETY: it is called only for plain memory, so these are the parts of a valid layout.
        // A size that lost high bits in packing is smaller, and still valid.
        unsafe { Layout::from_size_align_unchecked(self.bytes(), align) }
    }

    #[inline]
    pub(crate) fn address(&self) -> NonNull<u8> {
        self.record
    }

    /// The record and its layout, if it has no destructor.
    #[inline]
    pub(crate) fn as_memory(&self) -> Option<(NonNull<u8>, Layout)> {
        self.dispose.is_none().then(|| (self.record, self.layout()))
    }

    /// Runs the record's destructor, or passes its memory to `recycle`.
    ///
    /// # Safety
    ///
    /// The record is what its constructor describes, and nothing can reach it.
    #[inline]
    pub(crate) unsafe fn dispose(self, recycle: impl FnOnce(NonNull<u8>, Layout)) {
        match self.dispose {
            None => recycle(self.record, self.layout()),
            // SAFETY: the caller guarantees that nothing can reach the record, and that it
            // is what `dispose` was supplied for. `self` is consumed, so this runs once.
            Some(dispose) => unsafe { dispose(self.record) },
        }
    }
}
