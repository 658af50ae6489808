//! Size classes, and a thread's bounded cache of free blocks in each.
//!
//! Every block is its own allocation from the global allocator. So a block may
//! be freed by any thread, and a structure that shrinks gives its memory back.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// A pool would hide a use after free from a checker.
const ENABLED: bool = !cfg!(any(llx_no_pool, loom, miri));

const ALIGN: usize = 16;
/// Classes are `ALIGN` bytes apart up to here, and `COARSE_STEP` beyond.
const FINE_LIMIT: usize = 128;
const COARSE_STEP: usize = 64;
const LARGEST: usize = 2048;
const CLASSES: usize = class_of(LARGEST) + 1;
/// The most that a thread keeps in one class.
const BYTES_PER_CLASS: usize = 16 << 10;

/// The class of a size that `block_for` has rounded.
const fn class_of(size: usize) -> usize {
    if size <= FINE_LIMIT {
        size / ALIGN - 1
    } else {
        (size - FINE_LIMIT) / COARSE_STEP + FINE_LIMIT / ALIGN - 1
    }
}

/// The block that serves `layout`, and its class if such blocks are pooled.
#[inline]
fn block_for(layout: Layout) -> (Layout, Option<usize>) {
    let size = layout.size().max(1);
    if size > LARGEST || layout.align() > ALIGN {
        let block = Layout::from_size_align(size, layout.align());
        return (block.expect("the alignment fits in an allocation"), None);
    }
    let step = if size <= FINE_LIMIT { ALIGN } else { COARSE_STEP };
    let size = (size + step - 1) & !(step - 1);
    // SAFETY: `ALIGN` is a power of two, and `size` is at most `LARGEST`.
    let block = unsafe { Layout::from_size_align_unchecked(size, ALIGN) };
    (block, ENABLED.then_some(class_of(size)))
}

/// The bytes that [`allocate`] asks of the global allocator for `layout`.
pub fn allocated_size(layout: Layout) -> usize {
    block_for(layout).0.size()
}

/// Allocates a record that a pool can later recycle, without using a pool.
#[inline]
pub fn allocate(layout: Layout) -> NonNull<u8> {
    let (block, _) = block_for(layout);
    // SAFETY: a block's size is never zero.
    NonNull::new(unsafe { alloc::alloc(block) }).unwrap_or_else(|| alloc::handle_alloc_error(block))
}

/// Frees a record at once, without using a pool.
///
/// # Safety
///
/// `record` came from [`allocate`] or [`Local::allocate`](crate::Local::allocate)
/// with this `layout`, and nothing will use it again.
#[inline]
pub unsafe fn deallocate(record: NonNull<u8>, layout: Layout) {
    // SAFETY: the same layout gives the same block.
    unsafe { alloc::dealloc(record.as_ptr(), block_for(layout).0) }
}

/// The start of a block while it is in a pool.
struct Free {
    next: Option<NonNull<Free>>,
    size: usize,
}

#[derive(Clone, Copy)]
struct Class {
    first: Option<NonNull<Free>>,
    bytes: usize,
}

pub(crate) struct Pool {
    classes: [Class; CLASSES],
}

impl Default for Pool {
    fn default() -> Self {
        Self { classes: [Class { first: None, bytes: 0 }; CLASSES] }
    }
}

impl Pool {
    #[inline]
    pub(crate) fn take(&mut self, layout: Layout) -> NonNull<u8> {
        if let (block, Some(class)) = block_for(layout)
            && let class = &mut self.classes[class]
            && let Some(first) = class.first
        {
            // SAFETY: the pool owns its blocks, and `give` wrote the link.
            class.first = unsafe { first.as_ref() }.next;
            class.bytes -= block.size();
            return first.cast();
        }
        allocate(layout)
    }

    /// # Safety
    ///
    /// As [`deallocate`].
    #[inline]
    pub(crate) unsafe fn give(&mut self, record: NonNull<u8>, layout: Layout) {
        if let (block, Some(class)) = block_for(layout)
            && let class = &mut self.classes[class]
            && class.bytes < BYTES_PER_CLASS
        {
            let free = record.cast::<Free>();
            // SAFETY: the block is ours now, and the smallest has room for this.
            unsafe { free.write(Free { next: class.first, size: block.size() }) };
            class.first = Some(free);
            class.bytes += block.size();
        } else {
            // SAFETY: by the caller's promise.
            unsafe { deallocate(record, layout) }
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        for class in &mut self.classes {
            while let Some(first) = class.first {
                // SAFETY: the pool owns the block, which was allocated with
                // `ALIGN` and the size that `give` wrote into it.
                unsafe {
                    let Free { next, size } = first.read();
                    class.first = next;
                    deallocate(first.cast(), Layout::from_size_align_unchecked(size, ALIGN));
                }
            }
        }
    }
}

#[cfg(all(test, not(any(llx_no_pool, loom, miri))))]
mod tests {
    use super::*;

    fn layout(size: usize, align: usize) -> Layout {
        Layout::from_size_align(size, align).unwrap()
    }

    fn held(pool: &Pool) -> usize {
        pool.classes.iter().map(|class| class.bytes).sum()
    }

    #[test]
    fn each_class_has_one_block_size_that_fits_its_layouts() {
        let mut sizes = [None; CLASSES];
        for size in 0..=LARGEST {
            let (block, class) = block_for(layout(size, 1));
            assert!((size.max(size_of::<Free>())..size + COARSE_STEP).contains(&block.size()));
            assert_eq!(*sizes[class.unwrap()].get_or_insert(block.size()), block.size());
            assert_eq!(block_for(block), (block, class));
            assert_eq!(allocated_size(layout(size, ALIGN)), block.size());
        }
        assert!(sizes.iter().all(Option::is_some));
    }

    #[test]
    fn a_block_is_reused_only_within_its_class() {
        let mut pool = Pool::default();
        let block = pool.take(layout(40, 8));
        // SAFETY: each block goes back once, with the layout that it was taken for.
        unsafe {
            pool.give(block, layout(40, 8));
            let larger = pool.take(layout(49, 8));
            assert_ne!(larger, block);
            assert_eq!(pool.take(layout(48, 16)), block);
            assert_eq!(held(&pool), 0);
            pool.give(larger, layout(49, 8));
            pool.give(block, layout(48, 16));
        }
    }

    #[test]
    fn the_pool_keeps_a_bounded_number_of_small_blocks_and_no_others() {
        for (layout, kept) in
            [(layout(64, 8), BYTES_PER_CLASS), (layout(64, 64), 0), (layout(LARGEST + 1, 8), 0)]
        {
            let mut pool = Pool::default();
            // SAFETY: each block was just allocated with this layout.
            (0..1000).for_each(|_| unsafe { pool.give(allocate(layout), layout) });
            assert_eq!(held(&pool), kept);
        }
    }
}
