//! The signal that neutralizes threads, and the types that can bear it.

use std::cmp::Reverse;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::Duration;

use super::os;

/// A signal that has DEBRA+'s handler. Any number of structures can share one.
///
/// The handler does nothing to a thread that is outside a read phase. A thread that
/// is seen there is not signalled. But a signal that was meant for one of its
/// phases can arrive at any later time, and make a system call that ignores
/// `SA_RESTART` fail with `EINTR`.
///
/// After a `fork`, a thread that was in a read phase holds back the child's garbage
/// for good.
///
/// In a library that was loaded by `dlopen`, the handler's access to its thread-local
/// may allocate, above all on a thread that has never run a read phase. There, choose
/// a signal that nothing else sends.
///
/// # What other code must not do
///
/// - Replace the handler, or unload the library that holds it.
/// - As a debugger, swallow the signal.
/// - In another signal's handler: unblock this signal on a thread that had blocked
///   it, load the interrupted x87 control word, or leave a read phase by a jump.
///
/// A read phase could then outlive its signal and read freed memory. If it gets to
/// its end, it aborts the process.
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
    ///   later on x86-64, without `/proc`, with a shadow stack, or under an
    ///   emulator that delivers signals differently.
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
