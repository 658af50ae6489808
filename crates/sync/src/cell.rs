//! Cells: the standard library's, or loom's, which report unordered accesses.

#[cfg(not(loom))]
pub use std::cell::Cell;

#[cfg(loom)]
pub use loom::cell::Cell;
