//! The tests that the chromatic and relaxed AVL trees share.

pub mod heights;
pub mod sketch;
