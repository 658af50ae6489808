//! The primitives under every llx crate.
//!
//! The other crates take their atomics and cells from here and never from
//! `std`, so that a checker sees the code that ships:
//!
//! | Build flag | What [`atomic`] holds |
//! |---|---|
//! | none | The standard library's types. |
//! | `--cfg loom` | Loom's types, for model checking. |
//! | `--cfg llx_steps` | Types that let a test freeze a thread, or switch to another, before any access. |
//!
//! [`Thread`] gives each thread a small reusable id, and [`PerThread`] keeps a
//! slot for each id. Neither takes a lock.
//!
//! # Features
//!
//! `gate` wraps loom's atomics so that a model can use `gate::Gate`, which runs
//! several accesses as one step. `--cfg llx_steps` always has it.

#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(not(target_has_atomic = "64"))]
compile_error!("llx needs a target with 64-bit atomics");

pub mod atomic;
mod backoff;
pub mod cell;
#[cfg(any(llx_steps, all(loom, feature = "gate")))]
pub mod gate;
#[cfg(not(loom))]
mod leavers;
#[cfg(not(loom))]
mod liveness;
#[cfg(loom)]
mod model;
mod per_thread;
mod prefetch;
mod registry;
#[cfg(llx_steps)]
pub mod steps;
#[cfg(llx_steps)]
#[doc(hidden)]
pub mod tasks;
mod thread;

pub use backoff::Backoff;
#[cfg(loom)]
pub use model::model;
pub use per_thread::{Claim, PerThread, Slots};
pub use prefetch::{prefetch, prefetch_for_write};
pub use registry::MAX_THREADS;
pub use thread::Thread;
