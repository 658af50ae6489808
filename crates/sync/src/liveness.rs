//! Asking the kernel whether a thread has ended.
//!
//! | Function | Contract |
//! |---|---|
//! | `Name::current()` | A name for the calling thread, if the target has such names. |
//! | `name.has_ended()` | True only if that thread of this process will run no more code, not even a destructor. All that it did then happens before the return. |
//!
//! Linux names a thread by its CPU-time clock, which exists for just as long as the
//! thread does, and needs neither `/proc` nor a signal. Other targets give no names.

/// Never zero. A later thread may get the same name, and then both count as running.
#[derive(Clone, Copy)]
pub(crate) struct Name(pub(crate) u32);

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

        impl Name {
            pub(crate) fn current() -> Option<Self> {
                let mut clock = 0;
                // SAFETY: the calling thread is alive, and only `clock` is written.
                let error = unsafe { pthread_getcpuclockid(pthread_self(), &raw mut clock) };
                (error == 0 && clock != 0).then_some(Self(clock.cast_unsigned()))
            }

            pub(crate) fn has_ended(self) -> bool {
                let has_ended = self.look_up() == Err(ErrorKind::InvalidInput)
                    // A sandbox or an emulator may say that of every thread.
                    && Self::current().is_some_and(|caller| caller.look_up().is_ok());
                // Acquire: pairs with the barrier that an exiting thread passes in the
                // kernel, after its last instruction and before its clock goes.
                fence(Acquire);
                has_ended
            }

            fn look_up(self) -> Result<(), ErrorKind> {
                // SAFETY: any number may be asked about, and no `timespec` is larger or
                // more aligned than the array.
                match unsafe { clock_getres(self.0.cast_signed(), &mut [0; 2]) } {
                    0 => Ok(()),
                    _ => Err(Error::last_os_error().kind()),
                }
            }
        }
    } else {
        impl Name {
            pub(crate) fn current() -> Option<Self> {
                None
            }

            pub(crate) fn has_ended(self) -> bool {
                false
            }
        }
    }
}
