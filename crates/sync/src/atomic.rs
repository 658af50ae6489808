//! The atomics that every llx crate uses: the standard library's in a normal build, and
//! instrumented ones under `--cfg loom` or `--cfg llx_steps`.
//!
//! Loom treats `SeqCst` accesses as `AcqRel`, so order a store before a load
//! with `fence(SeqCst)`. Its constructors are not `const`, and it has no
//! `get_mut`.

pub use std::sync::atomic::Ordering;

cfg_if::cfg_if! {
    if #[cfg(all(loom, feature = "gate"))] {
        pub use crate::checkers::atomics::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
        pub use loom::sync::atomic::fence;
    } else if #[cfg(loom)] {
        pub use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, fence};
    } else if #[cfg(llx_steps)] {
        pub use crate::checkers::atomics::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
        pub use std::sync::atomic::fence;
    } else {
        pub use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, fence};
    }
}

/// Atomics that the checkers never see, for counters and flags that are no part of a protocol.
///
/// Use one only with `Relaxed`, and only where no value of it could make a result wrong. It then
/// adds no interleavings to a model, and it can be a `static`.
#[doc(hidden)]
pub mod unchecked {
    pub use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
}
