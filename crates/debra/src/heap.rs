//! Allocating and freeing records directly, without a thread's pool.

use std::alloc::Layout;
use std::ptr::NonNull;

use crate::allocator::Source;
use crate::announcements::Debra;
use crate::class::block_for;
use crate::manager::Manager;

/// A domain's allocator, without its pool, from
/// [`Domain::heap`](crate::Domain::heap).
///
/// A record stays allocated only while its domain or a clone of the domain's heap lives. So
/// a structure whose records outlive its domain, such as a consuming iterator, keeps a
/// clone.
pub struct Heap<R: Manager = Debra>(<R::Allocator as Source>::State);

impl<R: Manager> Heap<R> {
    pub(crate) fn new() -> Self {
        Self(Default::default())
    }

    /// Uninitialised memory for a record, which the domain's pool can recycle.
    #[inline]
    pub fn allocate(&self, layout: Layout) -> NonNull<u8> {
        // SAFETY: `block_for` never returns a size of zero.
        unsafe { R::Allocator::obtain(&self.0, block_for(layout)) }
    }

    /// Frees a record at once.
    ///
    /// # Safety
    ///
    /// `record` came from this heap or from a [`Local`](crate::Local) of its
    /// domain, with this `layout`, and nothing will use it again.
    #[inline]
    pub unsafe fn deallocate(&self, record: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller guarantees that `record` is unused and was allocated for
        // `layout`. Every allocation path rounds that up to `block_for(layout)`.
        unsafe { R::Allocator::free(record, block_for(layout)) }
    }
}

impl<R: Manager> Clone for Heap<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

llx_sync::opaque_debug!([R: Manager] Heap<R>);

/// Like [`Heap::allocate`], for any domain whose allocator is [`Global`](crate::Global).
#[inline]
pub fn allocate(layout: Layout) -> NonNull<u8> {
    Heap::<Debra>::new().allocate(layout)
}

/// Like [`Heap::deallocate`], for any domain whose allocator is [`Global`](crate::Global).
///
/// # Safety
///
/// `record` came from [`allocate`] or from such a domain, with this `layout`,
/// and nothing will use it again.
#[inline]
pub unsafe fn deallocate(record: NonNull<u8>, layout: Layout) {
    // SAFETY: `Global` has no state, so this heap is interchangeable with the one that the
    // caller guarantees `record` came from, with this `layout`. The caller also guarantees
    // that it is not used again.
    unsafe { Heap::<Debra>::new().deallocate(record, layout) }
}
