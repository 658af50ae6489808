//! The template's tests, on a small tree of their own.

#![cfg(not(loom))]
#![forbid(unsafe_code)]

mod batches;
#[cfg(all(feature = "bounded", target_os = "linux", target_arch = "x86_64"))]
mod bounded;
mod census;
mod drops;
mod hostile;
mod key_kinds;
mod layouts;
mod pairs;
mod panics;
mod reads;
mod search;
mod splits;
mod stress;
#[path = "../support/mod.rs"]
mod support;
mod traits;
