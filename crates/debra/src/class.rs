//! Size classes. A record's size is rounded up to that of its class, so that a freed block
//! can be reused for any record of the class.

use std::alloc::Layout;

const ALIGN: usize = 16;
/// Classes are `ALIGN` bytes apart up to here, and `COARSE_STEP` beyond.
const FINE_LIMIT: usize = 128;
const COARSE_STEP: usize = 64;
const LARGEST: usize = 2048;
/// The number of extra classes that come from using fine steps below `FINE_LIMIT`.
const EXTRA: usize = FINE_LIMIT / ALIGN - FINE_LIMIT / COARSE_STEP;
pub(crate) const CLASSES: usize = LARGEST / COARSE_STEP + EXTRA;

/// The class of `layout`, unless it is too large or too aligned to have one.
#[inline]
pub(crate) fn class_of(layout: Layout) -> Option<usize> {
    let last = layout.size().wrapping_sub(1);
    if layout.align() > ALIGN {
        None
    } else if last < FINE_LIMIT {
        Some(last / ALIGN)
    } else if last < LARGEST {
        Some(last / COARSE_STEP + EXTRA)
    } else {
        None
    }
}

/// The layout of the blocks in `class`.
#[inline]
pub(crate) fn block_of(class: usize) -> Layout {
    assert!(class < CLASSES);
    let is_fine = class < FINE_LIMIT / ALIGN;
    let size = if is_fine { (class + 1) * ALIGN } else { (class + 1 - EXTRA) * COARSE_STEP };
    // SAFETY: `ALIGN` is a power of two, and `size` is at most `LARGEST`.
    unsafe { Layout::from_size_align_unchecked(size, ALIGN) }
}

/// The layout of the block that is allocated for a record of `layout`. Its size is never
/// zero.
#[inline]
pub(crate) fn block_for(layout: Layout) -> Layout {
    match class_of(layout) {
        Some(class) => block_of(class),
        None if layout.size() > 0 => layout,
        None => Layout::from_size_align(1, layout.align()).expect("the alignment fits in memory"),
    }
}

/// The number of bytes that the allocator is asked for, to hold a record of this `layout`.
pub fn allocated_size(layout: Layout) -> usize {
    block_for(layout).size()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_class_has_one_block_size_that_fits_its_layouts() {
        let mut used = [false; CLASSES];
        for size in 1..=LARGEST {
            let layout = Layout::from_size_align(size, 1).unwrap();
            let (block, class) = (block_for(layout), class_of(layout).unwrap());
            assert!((size.max(ALIGN)..size + COARSE_STEP).contains(&block.size()));
            assert_eq!((block_for(block), class_of(block)), (block, Some(class)));
            assert_eq!(allocated_size(layout.align_to(ALIGN).unwrap()), block.size());
            used[class] = true;
        }
        assert_eq!(used, [true; CLASSES]);
    }
}
