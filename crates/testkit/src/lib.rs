//! The tests that every llx tree runs.
//!
//! Add `testkit = { path = "../testkit" }` to a tree's dev-dependencies. In
//! `tests/suite/main.rs`, one line for each configuration makes a module of tests:
//!
//! ```text
//! testkit::suite!(standard, full, AbTree, Debra);
//! testkit::suite!(tiny, core, AbTree<2, 3>, Debra);
//! testkit::suite!(plain, unbalanced, Bst, Debra);
//! ```
//!
//! | Level | What runs | Maps compiled |
//! |---|---|---|
//! | `full` | Everything. | 2 |
//! | `unbalanced` | The same, without bounds on height or long ascending runs. | 2 |
//! | `core` | The model, stress, linearizability, batches, drop counting, panics and re-entry. It suits any tree. | 1 |
//! | `waiting` | As `core`, for a reclaimer under which no view may age. | 1 |
//! | `hoarding` | As `core`, for a reclaimer that must drop nothing before the map goes. | 1 |
//!
//! The `linear` module also checks the histories of structures that are not maps.
//! It is built under `--cfg llx_steps` too, where transactions can be emulated.
//! The `htm` module, behind the feature of that name, tests the maps that use them.
//! The `binary` module, also behind a feature, tests a binary tree's rebalancing steps.
//!
//! The suite installs the global allocator of the `allocation-counter` crate.
//!
//! In `tests/steps.rs`, under `--cfg llx_steps`, call `freeze_everywhere` and `freeze_batches`. In
//! `tests/loom.rs`, under `--cfg loom`, call `race` once for each model:
//!
//! ```text
//! testkit::freeze_everywhere::<AbTree<2, 3>, Debra>();
//! testkit::race::<AbTree<2, 3>>(2, &[10, 20, 30], &[], &[&[Insert(5, 0)], &[PopFirst]]);
//! ```
//!
//! Each test is compiled once, here, against the [`Subject`] trait. A tree's
//! crate compiles only its maps and the thin layer that implements the trait.

mod act;
mod adapter;
#[cfg(all(feature = "binary", not(any(loom, llx_steps))))]
pub mod binary;
mod by_value;
mod codec;
#[cfg(llx_steps)]
mod freeze;
mod history;
#[cfg(feature = "htm")]
pub mod htm;
mod op;
#[cfg(loom)]
mod race;
mod subject;
#[cfg(not(loom))]
#[doc(hidden)]
pub mod suite;

pub use act::Act;
pub use adapter::subject;
pub use by_value::ByValue;
pub use codec::Codec;
use codec::Plain;
#[cfg(llx_steps)]
pub use freeze::{freeze_batches, freeze_everywhere};
pub use op::Op;
#[cfg(loom)]
pub use race::race;
pub use subject::{
    ALL, Boxed, Change, Entries, Entry, Kept, Model, Reader, Span, Subject, Transaction, Walker,
    Writer,
};
#[cfg(not(loom))]
pub use suite::linear;
