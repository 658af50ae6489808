//! Reading and replacing a signal's action.

use std::ffi::c_int;
use std::io::{Error, Result};
use std::{mem, ptr};

use libc::{sigaction, sighandler_t};

use super::checkpoint::handle;

/// Whether `signal` has our handler now.
pub(super) fn is_ours(signal: c_int) -> bool {
    exchange(signal, None).is_ok_and(|action| action.sa_sigaction == handler())
}

pub(super) fn handler() -> sighandler_t {
    handle as *const () as sighandler_t
}

pub(super) fn our_action() -> sigaction {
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

/// Installs `new` if the signal's handler is still `expected`, and returns whether it was.
/// Otherwise it restores the action that it found.
pub(super) fn replace(signal: c_int, expected: sighandler_t, new: &sigaction) -> Result<bool> {
    let replaced = exchange(signal, Some(new))?;
    if replaced.sa_sigaction != expected {
        // Other code has installed its own handler since we looked.
        exchange(signal, Some(&replaced))?;
    }
    Ok(replaced.sa_sigaction == expected)
}

/// Returns the signal's current action, and replaces it with `new` if that is given.
pub(super) fn exchange(signal: c_int, new: Option<&sigaction>) -> Result<sigaction> {
    // SAFETY: zero is a valid `sigaction`. `new` is either our own action or one that this
    // signal had before, so its handler is valid.
    unsafe {
        let mut old: sigaction = mem::zeroed();
        match sigaction(signal, new.map_or(ptr::null(), ptr::from_ref), &raw mut old) {
            0 => Ok(old),
            _ => Err(Error::last_os_error()),
        }
    }
}
