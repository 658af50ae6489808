//! Finding a place in the order of the keys.

mod bytes;
mod comparator;
mod cut;
mod integer;

pub use comparator::{Comparator, Natural};
pub use cut::Cut;
