//! Installing the DEBRA+ handler for a signal that nothing else uses.
//!
//! A call that fails must leave the signal's action as it was. So every check that does not
//! need the handler comes first. Calls hold a lock, so that one cannot remove a handler
//! that another is testing.

use std::ffi::c_int;
use std::io::{Error, ErrorKind, Result};
use std::{mem, ptr};

use libc::{SIG_DFL, sigset_t};
use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::{Acquire, Release};

use super::action::{exchange, handler, is_ours, our_action, replace};
use super::checkpoint::can_abandon;
use super::lock::InstallLock;
use super::threads;

/// `SIGURG` is ignored by default, debuggers pass it on silently, and few programs use it.
pub(crate) const DEFAULT_SIGNAL: c_int = libc::SIGURG;

/// The signals below the real-time ones that report no fault, and take no part
/// in ending, stopping or timing a process.
const SPARE: [(c_int, &str); 7] = [
    (libc::SIGURG, "SIGURG"),
    (libc::SIGUSR1, "SIGUSR1"),
    (libc::SIGUSR2, "SIGUSR2"),
    (libc::SIGWINCH, "SIGWINCH"),
    (libc::SIGIO, "SIGIO"),
    (libc::SIGPWR, "SIGPWR"),
    (libc::SIGSTKFLT, "SIGSTKFLT"),
];

/// Whether the process has passed the checks in `install`. Once it has, no call removes a
/// handler of ours.
static IS_PREPARED: AtomicBool = AtomicBool::new(false);

pub(crate) fn install(signal: c_int) -> Result<()> {
    let name = name(signal).ok_or_else(|| {
        let spare = SPARE.map(|(_, name)| name).join(", ");
        let text = format!("DEBRA+ cannot use signal {signal}: choose {spare} or a real-time one");
        Error::new(ErrorKind::InvalidInput, text)
    })?;
    // Acquire, here and under the lock: pairs with the store at the end, which follows the
    // checks.
    if IS_PREPARED.load(Acquire) && is_ours(signal) {
        return Ok(());
    }
    let lock = InstallLock::acquire();
    let is_prepared = IS_PREPARED.load(Acquire);
    // Prepare even if `is_prepared`: the child of a `fork` may inherit the flag without the
    // `membarrier` registration.
    threads::prepare(&lock)?;
    let in_use = |how| {
        let text = format!("{name} (signal {signal}) is {how}: give DEBRA+ another signal");
        Error::new(ErrorKind::AlreadyExists, text)
    };
    let handled = || in_use("already handled or ignored");
    let before = exchange(signal, None)?;
    let is_new = before.sa_sigaction != handler();
    if is_new && before.sa_sigaction != SIG_DFL {
        return Err(handled());
    }
    if is_new && is_pending(signal) {
        return Err(in_use("blocked and waiting to be collected"));
    }
    if !is_prepared && !threads::can_read_masks() {
        let text = "DEBRA+ needs to read its threads' signal masks in /proc/self/task";
        return Err(Error::new(ErrorKind::Unsupported, text));
    }
    if is_new && !replace(signal, SIG_DFL, &our_action())? {
        return Err(handled());
    }
    if !is_prepared && !while_unblocked(signal, || can_abandon(signal)) {
        replace(signal, handler(), &before)?;
        let text = "DEBRA+ cannot run with a shadow stack, or under this emulator or sandbox";
        return Err(Error::new(ErrorKind::Unsupported, text));
    }
    // Release: pairs with the loads above.
    IS_PREPARED.store(true, Release);
    Ok(())
}

fn name(signal: c_int) -> Option<String> {
    if (libc::SIGRTMIN()..=libc::SIGRTMAX()).contains(&signal) {
        return Some(format!("SIGRTMIN+{}", signal - libc::SIGRTMIN()));
    }
    SPARE.iter().find(|(spare, _)| *spare == signal).map(|&(_, name)| name.to_owned())
}

/// Whether `signal` is blocked, and waits for this thread or for the process.
fn is_pending(signal: c_int) -> bool {
    // SAFETY: zero is an empty set, and the calls touch only that set.
    unsafe {
        let mut pending: sigset_t = mem::zeroed();
        libc::sigpending(&raw mut pending);
        libc::sigismember(&raw const pending, signal) == 1
    }
}

fn while_unblocked<T>(signal: c_int, test: impl FnOnce() -> T) -> T {
    // SAFETY: zero is an empty set, and the thread's mask is put back.
    unsafe {
        let (mut only, mut before): (sigset_t, sigset_t) = mem::zeroed();
        libc::sigaddset(&raw mut only, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const only, &raw mut before);
        let result = test();
        // A failed test may leave the signal blocked and pending (checkpoint
        // DEBRA+ rule 5). Deliver it now, while our handler is still installed.
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const only, ptr::null_mut());
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, ptr::null_mut());
        result
    }
}
