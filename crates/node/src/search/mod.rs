//! Fast searches within one node, for the kinds of key that allow them.
//!
//! A caller may abandon this code at any instruction, from a signal handler. So it must
//! not allocate, take a lock or hold a value that has a destructor.

mod bytes;
mod integer;

pub use bytes::{ByteProbe, Ties};
pub use integer::{Descent, IntegerProbe, may_have_integer_keys};
