//! The signal that neutralizes threads, and the types that can bear it.

use std::cmp::Reverse;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::Duration;

use super::os;

/// A signal that has DEBRA+'s handler. Any number of structures can share one.
///
/// The handler stays for the life of the process, and must not be replaced. It
/// does nothing to a thread that is outside a read phase. Such a thread is not
/// signalled, but a signal that was sent just before it left can still reach it,
/// and make a system call that ignores `SA_RESTART` fail with `EINTR`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Signal(i32);

impl Signal {
    /// Installs the handler for `SIGURG`, unless that has been done.
    ///
    /// # Errors
    ///
    /// As [`install`](Self::install).
    pub fn standard() -> io::Result<Self> {
        Self::install(os::DEFAULT_SIGNAL)
    }

    /// Installs the handler for signal `number`, unless that has been done.
    ///
    /// # Errors
    ///
    /// - [`AlreadyExists`](io::ErrorKind::AlreadyExists), naming the signal, if it
    ///   has another handler or is ignored. Its action stays as it was.
    /// - [`InvalidInput`](io::ErrorKind::InvalidInput) unless it is a real-time
    ///   signal, `SIGURG`, `SIGUSR1`, `SIGUSR2`, `SIGWINCH`, `SIGIO`, `SIGPWR` or
    ///   `SIGSTKFLT`.
    /// - [`Unsupported`](io::ErrorKind::Unsupported) anywhere but on Linux 4.14 or
    ///   later on x86-64, with a shadow stack, or under an emulator such as
    ///   Valgrind.
    pub fn install(number: i32) -> io::Result<Self> {
        os::install(number).map(|()| Self(number))
    }

    /// The signal's number.
    pub fn number(self) -> i32 {
        self.0
    }
}

/// A key whose comparison may be abandoned at any instruction, and run again.
///
/// ```
/// #[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
/// struct Point(i32, i32);
///
/// // SAFETY: the derived comparison only reads integers.
/// unsafe impl debra::SignalSafe for Point {}
/// ```
///
/// # Safety
///
/// The type's [`Ord::cmp`], and all that it calls, must not
///
/// - allocate, take a lock, panic, or hold a value that has a destructor;
/// - write to anything but its own locals and atomics;
/// - change the thread's signal mask or floating-point environment, end the
///   thread, or fork;
/// - use a structure that runs on DEBRA+.
///
/// A derived `Ord` over `SignalSafe` fields qualifies.
pub unsafe trait SignalSafe {}

macro_rules! plain {
    ($($plain:ty),*) => {$(
        // SAFETY: its comparison only reads integers.
        unsafe impl SignalSafe for $plain {}
    )*};
}

plain!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool, char, ());
plain!(Duration, IpAddr, Ipv4Addr, Ipv6Addr);

// SAFETY: it only compares its parts, perhaps by `memcmp`.
unsafe impl<T: SignalSafe, const N: usize> SignalSafe for [T; N] {}
// SAFETY: it only compares its parts.
unsafe impl<T: SignalSafe> SignalSafe for Option<T> {}
// SAFETY: as above.
unsafe impl<T: SignalSafe> SignalSafe for Reverse<T> {}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        // SAFETY: it only compares its parts.
        unsafe impl<$first: SignalSafe, $($rest: SignalSafe),*> SignalSafe
            for ($first, $($rest),*) {}
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L);
