//! An allocator that carves records out of each thread's own chunks.

use std::alloc::Layout;
use std::cell::RefCell;
use std::ptr::NonNull;
use std::sync::Arc;

use llx_sync::PerThread;

use crate::allocator::{Allocator, Global, Source};

/// Each chunk is twice the size of the last, from `FIRST_CHUNK` up to `LARGEST_CHUNK`, so
/// that a small structure stays small.
const FIRST_CHUNK: usize = 1 << 10;
const LARGEST_CHUNK: usize = 1 << 20;
const CHUNK_ALIGN: usize = 64;

/// An [`Allocator`] that advances a pointer through each thread's own chunks,
/// and frees them only when the domain is dropped.
///
/// With [`ThreadPool`](crate::ThreadPool), records of up to 2 KiB that are
/// aligned to at most 16 bytes are reused. No others are.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bump;

/// One thread's chunks.
#[derive(Debug, Default)]
pub struct Arena {
    /// The start of the current chunk's unused part, which is `left` bytes long.
    next: *mut u8,
    left: usize,
    chunks: Vec<(NonNull<u8>, Layout)>,
}

// SAFETY: an arena owns its chunks, and the global allocator lets any thread free them.
unsafe impl Send for Arena {}

impl Arena {
    #[inline]
    fn carve(&mut self, block: Layout) -> Option<NonNull<u8>> {
        let padding = self.next.addr().wrapping_neg() & (block.align() - 1);
        self.left = self.left.checked_sub(padding + block.size())?;
        let start = self.next.wrapping_add(padding);
        self.next = start.wrapping_add(block.size());
        NonNull::new(start)
    }

    /// Allocates a new chunk, and returns its start as the memory for `block`.
    #[cold]
    fn grow(&mut self, block: Layout) -> NonNull<u8> {
        let doublings = self.chunks.len().min((LARGEST_CHUNK / FIRST_CHUNK).ilog2() as usize);
        let size = block.size().max(FIRST_CHUNK << doublings);
        let chunk = Layout::from_size_align(size, block.align().max(CHUNK_ALIGN))
            .expect("the record fits in memory");
        // SAFETY: `size` is at least `FIRST_CHUNK`, and so is not zero.
        let start = unsafe { Global::obtain(&(), chunk) };
        self.chunks.push((start, chunk));
        if size - block.size() > self.left {
            self.next = start.as_ptr().wrapping_add(block.size());
            self.left = size - block.size();
        }
        start
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        for &(start, chunk) in &self.chunks {
            // SAFETY: `grow` obtained the chunk with this layout. An arena is dropped with
            // the last clone of its heap, after which its records may not be used.
            unsafe { Global::free(start, chunk) };
        }
    }
}

impl Allocator for Bump {}

// SAFETY: blocks are aligned, disjoint parts of chunks that the state owns.
unsafe impl Source for Bump {
    type State = Arc<PerThread<(), RefCell<Arena>>>;

    const FREES: bool = false;

    #[inline]
    unsafe fn obtain(arenas: &Self::State, block: Layout) -> NonNull<u8> {
        let slot = arenas.claim(Default::default);
        let mut arena = slot.private().borrow_mut();
        arena.carve(block).unwrap_or_else(|| arena.grow(block))
    }

    #[inline]
    unsafe fn free(_: NonNull<u8>, _: Layout) {}
}
