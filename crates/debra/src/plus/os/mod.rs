//! What DEBRA+ needs from the operating system.
//!
//! | Function | Contract |
//! |---|---|
//! | `install(signal)` | Installs the handler by which `signal` abandons a checkpoint's body, or fails and leaves the signal's action alone. |
//! | `current()` | Identifies the calling thread, for `accepts_signal` and `interrupt`, and prepares it to receive the signal. |
//! | `checkpoint(body)` | Runs `body`, and returns whether it finished without being abandoned. |
//! | `die(message)` | Aborts the process. It replaces a panic in a read phase, where unwinding could be abandoned half done. |
//! | `accepts_signal(thread, signal)` | True only if, at some instant of the call, the thread did not block the signal. |
//! | `interrupt(thread, signal)` | Sends the signal. If it returns true, and the thread was in a body that does not block the signal, no further instruction of that body runs. |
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
