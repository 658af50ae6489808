//! Taking a signal for DEBRA+, if nobody else has.
//!
//! A call that fails leaves the signal's action as it was. So all that can be checked
//! without the handler is checked first, and calls take turns: one must not remove a
//! handler that another is testing.

use std::ffi::c_int;
use std::io::{Error, ErrorKind, Result};
use std::{mem, ptr};

use libc::{SIG_DFL, sigaction, sighandler_t, sigset_t};
use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::{Acquire, Release};

use super::checkpoint::{can_abandon, handle};
use super::threads;
use super::turn::Turn;

/// Ignored by default and by debuggers, and seldom asked for.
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

/// Whether the process has been found fit for DEBRA+. Once it has, no call removes a
/// handler of ours.
static IS_PREPARED: AtomicBool = AtomicBool::new(false);

pub(crate) fn install(signal: c_int) -> Result<()> {
    let name = name(signal).ok_or_else(|| {
        let spare = SPARE.map(|(_, name)| name).join(", ");
        let text = format!("DEBRA+ cannot use signal {signal}: choose {spare} or a real-time one");
        Error::new(ErrorKind::InvalidInput, text)
    })?;
    // Acquire, twice: pairs with the store below, which follows the preparations.
    if IS_PREPARED.load(Acquire) && is_ours(signal) {
        return Ok(());
    }
    let turn = Turn::wait();
    let is_prepared = IS_PREPARED.load(Acquire);
    // Even if that is set: a child of `fork` may have the flag without the registration.
    threads::prepare(&turn)?;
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

/// Whether `signal` has our handler now.
pub(super) fn is_ours(signal: c_int) -> bool {
    exchange(signal, None).is_ok_and(|action| action.sa_sigaction == handler())
}

fn handler() -> sighandler_t {
    handle as *const () as sighandler_t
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

fn our_action() -> sigaction {
    // SAFETY: zero is a valid `sigaction`, and its mask is a valid set to fill.
    let mut action = unsafe {
        let mut action: sigaction = mem::zeroed();
        libc::sigfillset(&raw mut action.sa_mask);
        action
    };
    action.sa_sigaction = handler();
    action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_ONSTACK;
    action
}

/// Installs `new` for good only if the signal's handler is still `expected`.
fn replace(signal: c_int, expected: sighandler_t, new: &sigaction) -> Result<bool> {
    let replaced = exchange(signal, Some(new))?;
    if replaced.sa_sigaction != expected {
        // Other code has installed it since we looked.
        exchange(signal, Some(&replaced))?;
    }
    Ok(replaced.sa_sigaction == expected)
}

/// The signal's action, which is replaced if there is a `new` one.
fn exchange(signal: c_int, new: Option<&sigaction>) -> Result<sigaction> {
    // SAFETY: zero is a valid `sigaction`. `new` is ours, or was installed before.
    unsafe {
        let mut old: sigaction = mem::zeroed();
        match sigaction(signal, new.map_or(ptr::null(), ptr::from_ref), &raw mut old) {
            0 => Ok(old),
            _ => Err(Error::last_os_error()),
        }
    }
}

fn while_unblocked<T>(signal: c_int, test: impl FnOnce() -> T) -> T {
    // SAFETY: zero is an empty set, and the thread's mask is put back.
    unsafe {
        let (mut only, mut before): (sigset_t, sigset_t) = mem::zeroed();
        libc::sigaddset(&raw mut only, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const only, &raw mut before);
        let result = test();
        // A test that fails may leave its signal put off. Our handler must get it.
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const only, ptr::null_mut());
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, ptr::null_mut());
        result
    }
}
