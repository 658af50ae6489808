//! Where a domain's memory comes from.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// The source of a domain's records: [`Global`] or [`Bump`](crate::Bump). The
/// trait is sealed.
pub trait Allocator: Source {}

/// The sealed part of [`Allocator`].
///
/// # Safety
///
/// Each block that `obtain` returns must fit its layout, and stay valid and exclusively the
/// caller's until it is freed or the last clone of the state is dropped.
pub unsafe trait Source: 'static {
    /// The state of one domain. Clones share it.
    type State: Clone + Default + Send + Sync;

    /// Whether `free` releases memory. If not, a pool must keep every block, or it would
    /// never be reused.
    const FREES: bool;

    /// Allocates a block with the layout `block`.
    ///
    /// # Safety
    ///
    /// The size of `block` must not be zero.
    unsafe fn obtain(state: &Self::State, block: Layout) -> NonNull<u8>;

    /// Frees a block.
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

// SAFETY: the global allocator returns a distinct block that fits the layout, and keeps it
// valid until `dealloc`.
unsafe impl Source for Global {
    type State = ();

    const FREES: bool = true;

    #[inline]
    unsafe fn obtain((): &(), block: Layout) -> NonNull<u8> {
        // SAFETY: `alloc` needs a nonzero size, which `obtain`'s caller guarantees.
        let start = unsafe { alloc::alloc(block) };
        NonNull::new(start).unwrap_or_else(|| alloc::handle_alloc_error(block))
    }

    #[inline]
    unsafe fn free(start: NonNull<u8>, block: Layout) {
        // SAFETY: the caller guarantees that `start` came from `obtain`, and so from
        // `alloc`, with this layout, and that it is not used again.
        unsafe { alloc::dealloc(start.as_ptr(), block) }
    }
}
