//! The machinery of the llx benchmarks.
//!
//! This crate knows nothing of the llx crates, so a change to one of them does
//! not compile the peers again.
//!
//! A benchmark reads its flags with [`Args`], adds one closure for each figure
//! to a [`Plan`], runs the plan, and prints the [`Outcome`]s in a [`Table`].

pub mod alloc;
mod args;
pub mod maps;
mod plan;
mod race;
mod stats;
mod table;

pub use args::{Args, Named};
pub use plan::{Failure, JobId, Outcome, Plan, Results, Settings};
pub use race::{Limit, Race, Rate, cores, race};
pub use stats::Summary;
pub use table::{Table, count, ratio};

/// An error is a message for the user.
pub type Result<T = ()> = std::result::Result<T, String>;
