//! Targets without DEBRA+. No signal can be installed, so nothing is abandoned.

use std::io;

pub(crate) const DEFAULT_SIGNAL: i32 = 0;

pub(crate) fn install(_: i32) -> io::Result<()> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "DEBRA+ needs Linux on x86-64"))
}

pub(crate) fn current() -> u64 {
    0
}

/// # Safety
///
/// This version has no requirements. It is `unsafe` to match the Linux one.
pub(crate) unsafe fn checkpoint(body: &mut impl FnMut()) -> bool {
    body();
    true
}

pub(crate) fn accepts_signal(_: u64, _: i32) -> bool {
    false
}

pub(crate) fn interrupt(_: u64, _: i32) -> bool {
    false
}

pub(crate) fn die(message: &str) -> ! {
    panic!("{message}")
}
