//! Fast searches within one node, for the kinds of key that allow them.
//!
//! Under the DEBRA+ reclaimer, a signal can abandon a search at any instruction, without
//! unwinding. So this code must not allocate, take a lock or hold a value that has a destructor.

mod bytes;
mod counting;
mod integer;
mod ordinal;
mod vector;

pub use bytes::{ByteProbe, Ties};
pub use counting::count_below;
pub use integer::{Descent, IntegerProbe};
pub use ordinal::Ordinals;
