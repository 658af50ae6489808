//! Atomics, thread ids and per-thread storage for the llx family of concurrent data
//! structures.
//!
//! The other llx crates take their atomics and cells from here and never from `std`. A
//! *checker*, such as the [loom](https://docs.rs/loom) model checker, can then run the code
//! that ships by swapping in instrumented types:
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
#[cfg(any(loom, llx_steps))]
mod checkers;
#[cfg(not(loom))]
mod inheritance;
#[cfg(not(loom))]
mod liveness;
mod macros;
mod on_drop;
mod per_thread;
mod prefetch;
mod registry;
mod thread;

pub use backoff::Backoff;
#[cfg(any(llx_steps, all(loom, feature = "gate")))]
pub use checkers::gate;
#[cfg(loom)]
pub use checkers::model::model;
#[cfg(llx_steps)]
pub use checkers::{steps, tasks};
pub use on_drop::OnDrop;
pub use per_thread::{Claim, PerThread, Slots};
pub use prefetch::{prefetch, prefetch_all_for_write, prefetch_for_write};
pub use registry::MAX_THREADS;
pub use thread::Thread;
