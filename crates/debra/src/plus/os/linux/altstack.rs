//! Making room for the DEBRA+ signal on a thread's alternate signal stack.
//!
//! A signal that arrives during another handler gets its frame below that handler's,
//! whatever its own flags say. The alternate stack that `std` gives a thread has room
//! for one handler, not two. So a thread that may be signalled gets a larger one.

use std::cell::Cell;
use std::ptr;

use libc::{MAP_ANONYMOUS, MAP_PRIVATE, MAP_STACK, PROT_NONE, PROT_READ, PROT_WRITE, stack_t};

/// A stack smaller than this is enlarged by this much. The largest signal frame, with the
/// state of Intel's AMX registers, is about 12 KiB.
const ROOM: usize = 64 << 10;
/// The size of the guard page, which turns a stack overflow into a fault.
const GUARD: usize = 4 << 10;

const NO_STACK: stack_t =
    stack_t { ss_sp: ptr::null_mut(), ss_flags: libc::SS_DISABLE, ss_size: 0 };

thread_local! {
    static ENLARGED: Cell<Option<EnlargedStack>> = const { Cell::new(None) };
}

/// A stack that this module has mapped for the calling thread, above a guard page.
struct EnlargedStack {
    ours: stack_t,
}

/// Enlarges the calling thread's alternate stack if it is small. If that fails, or the
/// thread is exiting, the stack stays as it is.
#[cold]
pub(super) fn make_room() {
    let stack = current();
    // Nonzero flags mean that there is no alternate stack, that a handler is running on it,
    // or that its owner set `SS_AUTODISARM` to switch away from it. Leave those alone.
    if stack.ss_flags == 0 && stack.ss_size < ROOM {
        let _ = ENLARGED.try_with(|enlarged| enlarged.set(EnlargedStack::install(stack)));
    }
}

fn current() -> stack_t {
    let mut stack = NO_STACK;
    // SAFETY: the call only writes `stack`.
    unsafe { libc::sigaltstack(ptr::null(), &raw mut stack) };
    stack
}

impl EnlargedStack {
    fn install(replaced: stack_t) -> Option<Self> {
        let size = replaced.ss_size.next_multiple_of(GUARD) + ROOM;
        let flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK;
        // SAFETY: the kernel chooses an address that nothing uses.
        let start = unsafe { libc::mmap(ptr::null_mut(), GUARD + size, PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return None;
        }
        let ours = stack_t { ss_sp: start.wrapping_byte_add(GUARD), ss_size: size, ss_flags: 0 };
        let enlarged = Self { ours };
        // SAFETY: the range is in the new mapping, which `drop` frees only once it has
        // ceased to be the thread's alternate stack.
        let is_installed = unsafe {
            libc::mprotect(ours.ss_sp, size, PROT_READ | PROT_WRITE) == 0
                && libc::sigaltstack(&raw const ours, ptr::null_mut()) == 0
        };
        is_installed.then_some(enlarged)
    }
}

impl Drop for EnlargedStack {
    fn drop(&mut self) {
        // On a thread that `std` started, `std` has already disabled the alternate stack.
        if current().ss_sp == self.ours.ss_sp {
            // The old stack is not put back, since its owner may have freed it.
            // SAFETY: with no alternate stack, handlers run on the thread's own.
            if unsafe { libc::sigaltstack(&NO_STACK, ptr::null_mut()) } != 0 {
                // The stack is in use: a handler running on it has called `exit`. Leak it.
                return;
            }
        }
        // SAFETY: `install` mapped this range. No handler is on it, or the kernel would
        // have refused to replace it, and none can start there.
        unsafe { libc::munmap(self.ours.ss_sp.byte_sub(GUARD), GUARD + self.ours.ss_size) };
    }
}
