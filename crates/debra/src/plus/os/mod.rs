//! What DEBRA+ needs from the operating system.
//!
//! | Function | Contract |
//! |---|---|
//! | `install(signal)` | Makes `signal` abandon a checkpoint's body, or fails and leaves its action alone. |
//! | `current()` | The calling thread's address, for the last two of these. It readies the thread for the signal. |
//! | `checkpoint(body)` | Runs `body`, and tells whether it got to its end. |
//! | `die(message)` | Aborts the process, from anywhere. A panic could be abandoned. |
//! | `admits(thread, signal)` | True only if, at some instant of the call, the thread did not block the signal. |
//! | `interrupt(thread, signal)` | Sends the signal. If it returns true, and the thread was in a body that admits the signal, no further instruction of that body runs. |
//!
//! There are three implementations: Linux on x86-64, a model of it for loom,
//! and one for every other target, where `install` fails.

cfg_if::cfg_if! {
    if #[cfg(loom)] {
        pub mod model;
        pub(super) use model::*;
    } else if #[cfg(all(
        target_os = "linux",
        target_arch = "x86_64",
        target_pointer_width = "64",
        not(miri)
    ))] {
        mod linux;
        pub(super) use linux::*;
    } else {
        mod unsupported;
        pub(super) use unsupported::*;
    }
}
