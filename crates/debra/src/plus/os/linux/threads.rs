//! Finding, inspecting and stopping the other threads of this process.
//!
//! A thread's *address* is its process id in the high 32 bits and its kernel thread id in
//! the low 32. Unlike a `pthread_t`, it is safe to use after the thread has exited, or
//! after a `fork`.

use std::cell::Cell;
use std::ffi::c_int;
use std::io::{Error, ErrorKind, Result};
use std::{fs, process};

use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::Relaxed;

use super::action::is_ours;
use super::altstack;
use super::lock::InstallLock;

thread_local! {
    /// The calling thread's address, or zero until `current` is first called.
    static ID: Cell<u64> = const { Cell::new(0) };
}

/// Readies the process for [`interrupt`] and for `fork`. It may be repeated.
pub(super) fn prepare(_: &InstallLock) -> Result<()> {
    static WATCHES_FORKS: AtomicBool = AtomicBool::new(false);

    /// Clears the cached address in the child of a `fork`, where the thread has a new one.
    extern "C" fn forget_id() {
        ID.set(0);
    }

    if !membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) {
        let cause = Error::last_os_error();
        let text = format!("DEBRA+ needs the membarrier system call of Linux 4.14: {cause}");
        return Err(Error::new(ErrorKind::Unsupported, text));
    }
    // Both Relaxed: the install lock orders these accesses.
    if !WATCHES_FORKS.load(Relaxed) {
        // SAFETY: `forget_id` only writes a `const` thread-local with no destructor, which
        // is safe in the child of a `fork`.
        match unsafe { libc::pthread_atfork(None, None, Some(forget_id)) } {
            0 => WATCHES_FORKS.store(true, Relaxed),
            code => return Err(Error::from_raw_os_error(code)),
        }
    }
    Ok(())
}

/// The calling thread's address. A thread can be signalled only after it has called this,
/// so the first call also enlarges its alternate signal stack.
#[inline]
pub(crate) fn current() -> u64 {
    if ID.get() == 0 {
        altstack::make_room();
        ID.set(own_address());
    }
    ID.get()
}

fn own_address() -> u64 {
    // SAFETY: the call has no arguments, and cannot fail.
    let id = unsafe { libc::syscall(libc::SYS_gettid) }.cast_unsigned();
    u64::from(process::id()) << 32 | id
}

/// Whether [`accepts_signal`] works in this process. It asks about `SIGKILL`, which no
/// thread can block, so a false answer means that `/proc` is unusable.
pub(super) fn can_read_masks() -> bool {
    accepts_signal(own_address(), libc::SIGKILL)
}

/// The kernel thread id in the address `thread`, if it belongs to this process.
fn id_of(thread: u64) -> Option<u64> {
    (thread >> 32 == u64::from(process::id())).then_some(thread & u64::from(u32::MAX))
}

pub(crate) fn accepts_signal(thread: u64, signal: c_int) -> bool {
    let Some(thread) = id_of(thread) else { return false };
    fs::read(format!("/proc/self/task/{thread}/status"))
        .is_ok_and(|status| shows_unblocked(&String::from_utf8_lossy(&status), thread, signal))
}

fn shows_unblocked(status: &str, thread: u64, signal: c_int) -> bool {
    let field = |name| status.lines().find_map(|line| line.strip_prefix(name));
    // A `/proc` of another namespace numbers the threads differently.
    let own_id = field("NSpid:").or_else(|| field("Pid:")).and_then(|ids| ids.rsplit('\t').next());
    let blocked = field("SigBlk:").and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    // An exiting thread reports an empty mask, which must not be trusted. It also reports a
    // thread count of 0.
    own_id.and_then(|id| id.parse().ok()) == Some(thread)
        && field("Threads:").is_some_and(|count| count.trim() != "0")
        && blocked.is_some_and(|mask| mask >> (signal - 1) & 1 == 0)
}

/// Sends `signal` to `thread`. If this returns true and the thread does not block the
/// signal, it runs the handler before any other instruction.
///
/// `tgkill` alone is not enough, since it returns while a target on another core is still
/// running. `membarrier` returns only when every running thread has entered the kernel, and
/// a thread handles its unblocked signals before it leaves the kernel.
pub(crate) fn interrupt(thread: u64, signal: c_int) -> bool {
    let Some(thread) = id_of(thread) else { return false };
    is_ours(signal)
        // SAFETY: the signal goes to a thread of this process, and to our handler.
        && unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, signal) } == 0
        && membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED)
}

fn membarrier(command: c_int) -> bool {
    // SAFETY: the call touches no memory.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clear_bit_in_the_right_threads_mask_counts() {
        let status = |ids: &str, threads: u32, mask: &str| {
            format!("Name:\tx\nPid:\t7\nNSpid:\t{ids}\nThreads:\t{threads}\nSigBlk:\t{mask}\n")
        };
        assert!(shows_unblocked(&status("7", 2, "ffffffffffbfffff"), 7, 23));
        assert!(!shows_unblocked(&status("7", 2, "0000000000400000"), 7, 23));
        assert!(!shows_unblocked(&status("7", 2, "8000000000000000"), 7, 64));
        assert!(!shows_unblocked(&status("7\t3", 2, "0"), 7, 23));
        assert!(!shows_unblocked(&status("7", 0, "0"), 7, 23));
        assert!(!shows_unblocked(&status("7", 2, "?"), 7, 23));
        assert!(!shows_unblocked("", 7, 23));
    }

    #[test]
    fn a_thread_that_has_exited_or_is_of_another_process_admits_nothing() {
        let thread = std::thread::spawn(current).join().unwrap();
        // `join` returns a moment before the kernel has let go of the thread.
        while fs::exists(format!("/proc/self/task/{}", id_of(thread).unwrap())).unwrap() {
            std::thread::yield_now();
        }
        assert!(!accepts_signal(thread, libc::SIGURG));
        assert!(accepts_signal(current(), libc::SIGURG));
        assert!(!accepts_signal(current() ^ 1 << 32, libc::SIGURG));
    }
}
