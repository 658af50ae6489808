//! The machinery of the llx benchmarks.
//!
//! This crate knows nothing of the llx crates, so a change to one of them does
//! not compile the peers again.
//!
//! A benchmark reads its flags with `clap` and [`parse`], adds one closure for
//! each figure to a [`Plan`], runs the plan, and prints the [`Outcome`]s in a
//! [`Table`] or draws them in a [`Chart`].
//! One whose rows share trials uses a [`FigureCache`].

pub mod alloc;
mod chart;
mod figure_cache;
pub mod maps;
pub mod memtable;
pub mod parse;
mod plan;
mod race;
mod stats;
mod table;
mod watchdog;

pub use chart::{Chart, Panel, Series, Style};
pub use figure_cache::{FigureCache, MeasuredReport};
pub use parse::{List, Named};
pub use plan::{Failure, JobId, Outcome, Plan, Results, Settings, SettingsFlags};
pub use race::{Limit, Race, Rate, cores, race};
pub use stats::{Figure, Summary};
pub use table::{Table, count, ratio, rounded};

/// An error is a message for the user.
pub type Result<T = ()> = std::result::Result<T, String>;
