//! Taking a signal for DEBRA+, if nobody else has.

use std::ffi::c_int;
use std::io::{Error, ErrorKind, Result};
use std::sync::{Mutex, PoisonError};
use std::{mem, ptr};

use libc::{SIG_DFL, sigaction, sighandler_t, sigset_t};

use super::checkpoint::{can_abandon, handle};
use super::threads;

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

/// Whether the process has been found fit for DEBRA+. Held while installing.
static IS_PREPARED: Mutex<bool> = Mutex::new(false);

pub(crate) fn install(signal: c_int) -> Result<()> {
    let name = name(signal).ok_or_else(|| {
        let spare = SPARE.map(|(_, name)| name).join(", ");
        let text = format!("DEBRA+ cannot use signal {signal}: choose {spare} or a real-time one");
        Error::new(ErrorKind::InvalidInput, text)
    })?;
    let mut is_prepared = IS_PREPARED.lock().unwrap_or_else(PoisonError::into_inner);
    if !*is_prepared {
        threads::prepare()?;
    }
    if !is_ours(signal) && !take(signal)? {
        let text = format!(
            "{name} (signal {signal}) is already handled or ignored: give DEBRA+ another signal"
        );
        return Err(Error::new(ErrorKind::AlreadyExists, text));
    }
    if !*is_prepared {
        while_unblocked(signal, || probe(signal))
            .map_err(|text| Error::new(ErrorKind::Unsupported, text))?;
        *is_prepared = true;
    }
    Ok(())
}

/// Tries out, on this thread, what neutralizing relies on.
fn probe(signal: c_int) -> std::result::Result<(), &'static str> {
    if !can_abandon(signal) {
        Err("DEBRA+ cannot run with a shadow stack, or under this emulator or sandbox")
    } else if !threads::admits(threads::current(), signal) {
        Err("DEBRA+ needs to read its threads' signal masks in /proc/self/task")
    } else {
        Ok(())
    }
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

/// Installs the handler if the signal has its default action.
fn take(signal: c_int) -> Result<bool> {
    if exchange(signal, None)?.sa_sigaction != SIG_DFL {
        return Ok(false);
    }
    // SAFETY: zero is a valid `sigaction`, and its mask is a valid set to fill.
    let mut action = unsafe {
        let mut action: sigaction = mem::zeroed();
        libc::sigfillset(&raw mut action.sa_mask);
        action
    };
    action.sa_sigaction = handler();
    action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_ONSTACK;
    let replaced = exchange(signal, Some(&action))?;
    if replaced.sa_sigaction != SIG_DFL {
        // Another thread installed it between our two calls.
        exchange(signal, Some(&replaced))?;
    }
    Ok(replaced.sa_sigaction == SIG_DFL)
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
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, ptr::null_mut());
        result
    }
}
