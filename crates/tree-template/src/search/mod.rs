//! Finding a place in the order of the keys.
//!
//! Under DEBRA+ this code may be abandoned at any instruction, so it must not
//! allocate, lock or hold a destructor: see the `bounded` module, rule 1.

mod bytes;
mod comparator;
mod cut;
mod integer;

pub use comparator::{Comparator, Natural};
pub use cut::Cut;
