//! The global allocator: mimalloc or the system's, with optional counting.
//!
//! A process must free with the allocator that it allocated with, so the
//! choice comes from its environment and is made at its first allocation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::fs;
use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU8, AtomicUsize};

#[cfg(not(feature = "mimalloc"))]
use System as MiMalloc;
use crossbeam_utils::CachePadded;
#[cfg(feature = "mimalloc")]
use mimalloc::MiMalloc;

use crate::Named;

/// An allocator that a trial can run on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Allocator {
    /// The default, in a build with the `mimalloc` feature.
    Mimalloc = 1,
    /// The C library's.
    System = 2,
}

impl Named for Allocator {
    const ALL: &[Self] =
        if cfg!(feature = "mimalloc") { &[Self::Mimalloc, Self::System] } else { &[Self::System] };

    fn name(&self) -> &'static str {
        match self {
            Self::Mimalloc => "mimalloc",
            Self::System => "system",
        }
    }
}

const USE_SYSTEM: &CStr = c"LLX_SYSTEM_ALLOCATOR";

impl Allocator {
    /// Makes the process that `command` starts use this allocator.
    pub(crate) fn select_for(self, command: &mut Command) {
        let variable = USE_SYSTEM.to_str().expect("the name is ASCII");
        match self {
            Self::Mimalloc => command.env_remove(variable),
            Self::System => command.env(variable, "1"),
        };
    }
}

/// The [`Allocator`] in use, or 0 before the first allocation.
static CHOICE: AtomicU8 = AtomicU8::new(0);
static COUNTING: AtomicBool = AtomicBool::new(false);

/// The live bytes are the sum of these, so that threads count apart.
static SHARDS: [CachePadded<AtomicIsize>; 64] =
    [const { CachePadded::new(AtomicIsize::new(0)) }; 64];
static COUNTING_THREADS: AtomicUsize = AtomicUsize::new(0);

// Neither has a destructor, so using them never allocates.
thread_local! {
    static SHARD: Cell<Option<usize>> = const { Cell::new(None) };
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

unsafe extern "C" {
    fn getenv(name: *const c_char) -> *const c_char;
}

#[inline]
fn uses_mimalloc() -> bool {
    let choice = CHOICE.load(Relaxed);
    choice == Allocator::Mimalloc as u8 || (choice == 0 && choose() == Allocator::Mimalloc)
}

#[cold]
fn choose() -> Allocator {
    // SAFETY: the name is a C string, and nothing here changes the environment.
    // Unlike `std::env`, this does not allocate.
    let unset = unsafe { getenv(USE_SYSTEM.as_ptr()) }.is_null();
    let choice = if unset { Allocator::ALL[0] } else { Allocator::System };
    CHOICE.store(choice as u8, Relaxed);
    choice
}

#[inline]
fn count(bytes: isize) {
    if COUNTING.load(Relaxed) {
        record(bytes);
    }
}

#[cold]
fn record(bytes: isize) {
    let shard = SHARD.get().unwrap_or_else(|| COUNTING_THREADS.fetch_add(1, Relaxed));
    SHARD.set(Some(shard));
    SHARDS[shard % SHARDS.len()].fetch_add(bytes, Relaxed);
    ALLOCATIONS.set(ALLOCATIONS.get() + u64::from(bytes > 0));
}

fn live_bytes() -> isize {
    SHARDS.iter().take(COUNTING_THREADS.load(Relaxed)).map(|shard| shard.load(Relaxed)).sum()
}

/// How often this thread has allocated while a [`Meter`] was running.
pub fn allocations() -> u64 {
    ALLOCATIONS.get()
}

struct SelectedAllocator;

#[global_allocator]
static GLOBAL: SelectedAllocator = SelectedAllocator;

/// Passes a call of `GlobalAlloc` on to the allocator in use.
macro_rules! forward {
    ($method:ident($($arg:expr),*)) => {
        // SAFETY: our caller upholds this method's contract, and the choice
        // never changes, so a block returns to the allocator that it came from.
        unsafe {
            if uses_mimalloc() { MiMalloc.$method($($arg),*) } else { System.$method($($arg),*) }
        }
    };
}

// SAFETY: every call goes unchanged to one and the same allocator.
unsafe impl GlobalAlloc for SelectedAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        forward!(alloc(layout))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        forward!(alloc_zeroed(layout))
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        forward!(realloc(block, layout, size))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        forward!(dealloc(block, layout))
    }
}

/// Measures how the process's memory grows. Counting slows allocation down,
/// so time nothing until it has stopped.
#[derive(Debug)]
pub struct Meter {
    allocated: isize,
    resident: f64,
}

impl Meter {
    /// Starts from the present state.
    pub fn start() -> Self {
        COUNTING.store(true, Relaxed);
        Self { resident: resident(), allocated: live_bytes() }
    }

    /// Stops counting, for every meter, and gives the last [`allocated`](Self::allocated).
    pub fn stop(&self) -> f64 {
        COUNTING.store(false, Relaxed);
        self.allocated()
    }

    /// The bytes asked of the allocator since the start, less those given back.
    pub fn allocated(&self) -> f64 {
        (live_bytes() - self.allocated) as f64
    }

    /// The growth in resident bytes, once the allocator has returned what it
    /// can to the system. NaN where there is no `/proc`.
    pub fn resident(&self) -> f64 {
        resident() - self.resident
    }
}

fn resident() -> f64 {
    trim();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix("RssAnon:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    kilobytes.map_or(f64::NAN, |kilobytes| kilobytes * 1024.0)
}

fn trim() {
    #[cfg(feature = "mimalloc")]
    if uses_mimalloc() {
        unsafe extern "C" {
            safe fn mi_collect(force: bool);
        }
        mi_collect(true);
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
