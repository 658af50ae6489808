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
//! | `core` | The model, stress and drop counting. It suits any tree. | 1 |
//!
//! The suite installs the global allocator of the `allocation-counter` crate.
//!
//! Each test is compiled once, here, against the [`Subject`] trait. A tree's
//! crate compiles only its maps and the thin layer that implements the trait.

mod adapter;
mod codec;
mod op;
mod subject;
#[cfg(not(any(loom, llx_steps)))]
#[doc(hidden)]
pub mod suite;

pub use adapter::subject;
pub use codec::{Codec, Plain};
pub use op::Op;
pub use subject::{Boxed, Entries, Entry, Model, Reader, Span, Subject, Writer};
