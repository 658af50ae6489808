//! A global allocator that lets a model see a use after free.
//!
//! It overwrites each small block that is freed, and keeps it from being reused for a while. A
//! search reads a node's stamp first, and loom panics on an atomic that has been overwritten.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// No node of a model is larger.
const MAX_BYTES: usize = 256;
/// More than one execution of a model frees between a node's end and a late use of it.
const KEPT: usize = 512;

thread_local! {
    static KEPT_BLOCKS: [Cell<Option<(*mut u8, Layout)>>; KEPT] =
        const { [const { Cell::new(None) }; KEPT] };
    static OLDEST: Cell<usize> = const { Cell::new(0) };
}

struct Poisoning;

#[global_allocator]
static ALLOCATOR: Poisoning = Poisoning;

// SAFETY: each block is from `System`, and goes back to it at most once, with its layout.
unsafe impl GlobalAlloc for Poisoning {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller guarantees the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        let mut block = Some((start, layout));
        if layout.size() <= MAX_BYTES {
            // SAFETY: the caller has given up these bytes.
            unsafe { start.write_bytes(0x5A, layout.size()) };
            let place = OLDEST.replace((OLDEST.get() + 1) % KEPT);
            block = KEPT_BLOCKS.with(|kept| kept[place].replace(block));
        }
        if let Some((start, layout)) = block {
            // SAFETY: this call or an earlier one was given the block, and it is no longer kept.
            unsafe { System.dealloc(start, layout) };
        }
    }
}
