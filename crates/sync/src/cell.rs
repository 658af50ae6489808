//! Cells: the standard library's, or loom's, which report unordered accesses.

cfg_if::cfg_if! {
    if #[cfg(loom)] {
        pub use loom::cell::Cell;
    } else {
        pub use std::cell::Cell;
    }
}
