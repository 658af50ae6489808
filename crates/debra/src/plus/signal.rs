//! The signal that neutralizes threads, and the key types whose comparisons it may safely
//! interrupt.

use std::cmp::Reverse;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::Duration;

use super::os;

/// A signal that has DEBRA+'s handler. Any number of structures can share one.
///
/// To *neutralize* a thread is to make it abandon its [read phase](crate::Session::read)
/// and start again. The handler does nothing to a thread that is outside a read phase, and
/// a thread that is seen outside one is not signalled. But a signal that was meant for one
/// of its phases can arrive at any later time, and make a system call that ignores
/// `SA_RESTART` fail with `EINTR`.
///
/// In a library that was loaded by `dlopen`, the handler's access to its thread-local
/// may allocate, above all on a thread that has never run a read phase. There, choose
/// a signal that nothing else sends.
///
/// # When the bound on garbage lapses
///
/// A stalled thread that cannot be neutralized holds back all garbage until it goes on,
/// and [`lapses`](crate::Neutralizations::lapses) goes up. That happens if
///
/// - the thread blocks the signal, or its mask cannot be read in `/proc`;
/// - the signal is a real-time one and `RLIMIT_SIGPENDING` is used up, so that `tgkill`
///   fails with `EAGAIN`;
/// - a seccomp filter that was added later refuses `tgkill` or `membarrier`; or
/// - the thread was in a read phase when another forked. In the child that lasts for good.
///
/// # What changes in a thread
///
/// A read phase sets bit 12 of its thread's x87 control word and leaves it set, and so
/// does the self-test of the first [`install`](Self::install). New threads inherit it.
/// The bit has had no effect since the 80387, but the System V ABI says that a call
/// preserves the word, so code that compares it may see `0x137f` in place of `0x037f`.
///
/// This signal may land in another handler, and then needs room on that handler's stack.
/// So a thread's first read phase replaces an alternate signal stack of under 64 KiB,
/// such as the one from `std`, with one that is 64 KiB larger, until the thread exits.
/// A stack that is set later, is larger, or has `SS_AUTODISARM` is left alone. A handler
/// that runs there must leave `SIGSTKSZ` bytes free, or have this signal in its `sa_mask`.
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
    /// The same as for [`install`](Self::install).
    pub fn standard() -> io::Result<Self> {
        Self::install(os::DEFAULT_SIGNAL)
    }

    /// Installs the handler for signal `number`, unless that has been done. The child
    /// of a `fork` may call it, whatever the parent's other threads were doing, unless a
    /// new namespace has given it the same process id as its parent.
    ///
    /// # Errors
    ///
    /// After any error, the signal's action is as it was.
    ///
    /// - [`AlreadyExists`](io::ErrorKind::AlreadyExists), naming the signal, if it has
    ///   another handler or is ignored. Also if it is blocked and pending for the process
    ///   or this thread, in which case it stays pending. Otherwise, a signal that the
    ///   program collects by `sigwait` or `signalfd` cannot be told from an unused one:
    ///   choose another.
    /// - [`InvalidInput`](io::ErrorKind::InvalidInput) unless it is a real-time
    ///   signal, `SIGURG`, `SIGUSR1`, `SIGUSR2`, `SIGWINCH`, `SIGIO`, `SIGPWR` or
    ///   `SIGSTKFLT`.
    /// - [`Unsupported`](io::ErrorKind::Unsupported) anywhere but on Linux 4.14 or
    ///   later on x86-64, without `/proc` or a free file descriptor to read it, with
    ///   a shadow stack, or under an emulator that delivers signals differently.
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

// SAFETY: comparing arrays only compares their `SignalSafe` elements, perhaps by `memcmp`.
unsafe impl<T: SignalSafe, const N: usize> SignalSafe for [T; N] {}
// SAFETY: comparing options only reads their tags and compares the `SignalSafe` contents.
unsafe impl<T: SignalSafe> SignalSafe for Option<T> {}
// SAFETY: `Reverse` only calls the comparison of the `SignalSafe` type inside it.
unsafe impl<T: SignalSafe> SignalSafe for Reverse<T> {}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        // SAFETY: comparing tuples only compares their `SignalSafe` fields.
        unsafe impl<$first: SignalSafe, $($rest: SignalSafe),*> SignalSafe
            for ($first, $($rest),*) {}
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L);
