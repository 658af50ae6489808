//! Asking the kernel whether a thread has ended.
//!
//! | Function | Contract |
//! |---|---|
//! | `OsThread::current()` | Identifies the calling thread, if the target has a way to. |
//! | `thread.has_ended()` | True only if that thread of this process will run no more code, not even a destructor. Everything that it did then happens before the return. |
//!
//! On Linux and Android a thread is identified by its CPU-time clock. The clock exists for
//! exactly as long as the thread, and querying it needs neither `/proc` nor a signal. On
//! other targets `current` returns `None`.

/// The kernel's identifier for a thread, which is never zero. The kernel may reuse it for a
/// later thread, and the earlier one then appears to be still running.
#[derive(Clone, Copy)]
pub(crate) struct OsThread(pub(crate) u32);

cfg_if::cfg_if! {
    if #[cfg(all(any(target_os = "linux", target_os = "android"), not(miri)))] {
        use std::ffi::c_int;
        use std::io::{Error, ErrorKind};
        use std::sync::atomic::Ordering::Acquire;
        use std::sync::atomic::fence;

        // From the C library that `std` links. A `pthread_t` is as wide as a pointer.
        unsafe extern "C" {
            fn pthread_self() -> usize;
            fn pthread_getcpuclockid(thread: usize, clock: *mut c_int) -> c_int;
            fn clock_getres(clock: c_int, resolution: *mut [i64; 2]) -> c_int;
        }

        impl OsThread {
            pub(crate) fn current() -> Option<Self> {
                let mut clock = 0;
                // SAFETY: the calling thread is alive, and only `clock` is written.
                let error = unsafe { pthread_getcpuclockid(pthread_self(), &raw mut clock) };
                (error == 0 && clock != 0).then_some(Self(clock.cast_unsigned()))
            }

            pub(crate) fn has_ended(self) -> bool {
                let has_ended = self.look_up() == Err(ErrorKind::InvalidInput)
                    // A sandbox or an emulator may reject every thread's clock, so check
                    // that it accepts our own.
                    && Self::current().is_some_and(|caller| caller.look_up().is_ok());
                // Acquire: pairs with the barrier that an exiting thread passes in the
                // kernel, after its last instruction and before its clock is removed.
                fence(Acquire);
                has_ended
            }

            fn look_up(self) -> Result<(), ErrorKind> {
                // SAFETY: an invalid clock id only makes the call fail. It writes one
                // `timespec`, and the array is large and aligned enough for that on every
                // target.
                match unsafe { clock_getres(self.0.cast_signed(), &mut [0; 2]) } {
                    0 => Ok(()),
                    _ => Err(Error::last_os_error().kind()),
                }
            }
        }
    } else {
        impl OsThread {
            pub(crate) fn current() -> Option<Self> {
                None
            }

            pub(crate) fn has_ended(self) -> bool {
                false
            }
        }
    }
}
