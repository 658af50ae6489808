//! An allocator that holds on to what a run frees.
//!
//! Under [`holding`] the contents stay as they were. So a use after free cannot crash the test,
//! and is reported with its seed. Under [`poisoning`] they are overwritten, so that a plain read
//! goes wrong too. All of a run's tasks are on one real thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;

#[global_allocator]
static ALLOCATOR: Quarantining = Quarantining;

thread_local! {
    /// Null outside [`holding`], and while the quarantine is borrowed.
    static HELD: Cell<*mut Quarantine> = const { Cell::new(ptr::null_mut()) };
}

const MARKS: usize = 1 << 20;
/// Larger blocks are not nodes, and are freed at once.
const MAX_SIZE: usize = 1 << 10;

struct Quarantine {
    blocks: Vec<(*mut u8, Layout)>,
    /// A filter: set for each eight bytes of the blocks, by address modulo its length.
    marks: Vec<bool>,
    has_double_free: bool,
    poisons: bool,
}

fn mark(address: usize) -> usize {
    address / 8 % MARKS
}

impl Quarantine {
    fn holds(&self, address: usize) -> bool {
        let covers = |(start, layout): &(*mut u8, Layout)| {
            address.wrapping_sub(start.addr()) < layout.size()
        };
        self.marks[mark(address)] && self.blocks.iter().any(covers)
    }

    fn add(&mut self, start: *mut u8, layout: Layout) {
        if self.holds(start.addr()) {
            self.has_double_free = true;
            return;
        }
        if self.poisons {
            // SAFETY: the block's owner has given it up, and it is still allocated.
            unsafe { start.write_bytes(0xdd, layout.size()) };
        }
        self.blocks.push((start, layout));
        let mut offset = 0;
        while offset < layout.size() {
            self.marks[mark(start.addr() + offset)] = true;
            offset += 8;
        }
    }
}

fn with<T>(work: impl FnOnce(&mut Quarantine) -> T) -> Option<T> {
    let held = HELD.replace(ptr::null_mut());
    // SAFETY: `holding` is further up some stack of this thread, and taking the
    // pointer out makes this the only borrow.
    let result = unsafe { held.as_mut() }.map(work);
    HELD.set(held);
    result
}

struct Quarantining;

// SAFETY: it is the system's allocator, with some frees put off.
unsafe impl GlobalAlloc for Quarantining {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise, passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        if layout.size() > MAX_SIZE || with(|held| held.add(start, layout)).is_none() {
            // SAFETY: as above.
            unsafe { System.dealloc(start, layout) }
        }
    }
}

/// Whether `address` is in a block that has been freed within [`holding`].
pub fn is_freed(address: usize) -> bool {
    with(|held| held.holds(address)) == Some(true)
}

/// Runs `body`, and only then frees what this thread freed meanwhile.
pub fn holding(body: impl FnOnce()) {
    hold(false, body);
}

/// As [`holding`], but overwrites each block as it is freed.
pub fn poisoning(body: impl FnOnce()) {
    hold(true, body);
}

fn hold(poisons: bool, body: impl FnOnce()) {
    // Leaked if `body` never returns, so the pointer cannot dangle.
    let marks = vec![false; MARKS];
    HELD.set(Box::leak(Box::new(Quarantine {
        blocks: Vec::new(),
        marks,
        has_double_free: false,
        poisons,
    })));
    body();
    // SAFETY: it is the box from above, which nothing else points to now.
    let held = unsafe { Box::from_raw(HELD.replace(ptr::null_mut())) };
    for &(start, layout) in &held.blocks {
        // SAFETY: its owner has freed it, and it is listed once.
        unsafe { System.dealloc(start, layout) }
    }
    assert!(!held.has_double_free, "a block was freed twice");
}

#[test]
fn a_block_counts_as_freed_from_its_drop_on() {
    holding(|| {
        let block = std::hint::black_box(Box::new([0u64; 4]));
        let last = (&raw const block[3]).addr();
        assert!(!is_freed(last));
        drop(block);
        assert!(is_freed(last));
    });
}
