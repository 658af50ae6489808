//! Where a domain's memory comes from.

use std::alloc::{self, Layout};
use std::fmt;
use std::ptr::NonNull;

use crate::class::block_for;
use crate::{Debra, Manager};

/// The source of a domain's records: [`Global`] or [`Bump`](crate::Bump). The
/// trait is sealed.
pub trait Allocator: Source {}

/// The sealed part of [`Allocator`].
///
/// # Safety
///
/// A block fits its layout, and is the caller's until it is freed or the last
/// clone of the state is dropped.
pub unsafe trait Source: 'static {
    /// The state of one domain. Clones share it.
    type State: Clone + Default + Send + Sync;

    /// Whether `free` does anything. If not, a pool lets go of nothing.
    const FREES: bool;

    /// A new block.
    ///
    /// # Safety
    ///
    /// Its size is not zero.
    unsafe fn obtain(state: &Self::State, block: Layout) -> NonNull<u8>;

    /// Gives a block back.
    ///
    /// # Safety
    ///
    /// `obtain` returned `start` for this layout, and nothing will use it again.
    unsafe fn free(start: NonNull<u8>, block: Layout);
}

/// The program's global allocator, the default [`Allocator`].
///
/// Each record is its own allocation, so a structure that shrinks gives its
/// memory back.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Global;

impl Allocator for Global {}

// SAFETY: by the global allocator's contract.
unsafe impl Source for Global {
    type State = ();

    const FREES: bool = true;

    #[inline]
    unsafe fn obtain((): &(), block: Layout) -> NonNull<u8> {
        // SAFETY: by the caller's promise.
        let start = unsafe { alloc::alloc(block) };
        NonNull::new(start).unwrap_or_else(|| alloc::handle_alloc_error(block))
    }

    #[inline]
    unsafe fn free(start: NonNull<u8>, block: Layout) {
        // SAFETY: by the caller's promise.
        unsafe { alloc::dealloc(start.as_ptr(), block) }
    }
}

/// A domain's allocator, without its pool, from
/// [`Domain::heap`](crate::Domain::heap).
///
/// Records stay allocated at most as long as the domain or a clone of its heap
/// lives. So a structure that hands out its records as it is dropped keeps one.
pub struct Heap<R: Manager = Debra>(<R::Allocator as Source>::State);

impl<R: Manager> Heap<R> {
    pub(crate) fn new() -> Self {
        Self(Default::default())
    }

    /// Uninitialised memory for a record, which the domain's pool can recycle.
    #[inline]
    pub fn allocate(&self, layout: Layout) -> NonNull<u8> {
        // SAFETY: a block's size is never zero.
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
        // SAFETY: the same layout gives the same block.
        unsafe { R::Allocator::free(record, block_for(layout)) }
    }
}

impl<R: Manager> Clone for Heap<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<R: Manager> fmt::Debug for Heap<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Heap").finish_non_exhaustive()
    }
}

/// As [`Heap::allocate`], for every domain whose allocator is [`Global`].
#[inline]
pub fn allocate(layout: Layout) -> NonNull<u8> {
    Heap::<Debra>::new().allocate(layout)
}

/// As [`Heap::deallocate`], for every domain whose allocator is [`Global`].
///
/// # Safety
///
/// `record` came from [`allocate`] or from such a domain, with this `layout`,
/// and nothing will use it again.
#[inline]
pub unsafe fn deallocate(record: NonNull<u8>, layout: Layout) {
    // SAFETY: all such domains share one heap.
    unsafe { Heap::<Debra>::new().deallocate(record, layout) }
}
