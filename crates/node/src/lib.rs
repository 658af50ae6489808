//! A tree node as one block of memory: its layout, how it is copied, and the search
//! among its keys.
//!
//! This crate is a part of `tree-template`, and its items may change in any release.
//! It knows nothing of pins or updates: its callers say, in each unsafe call, why a
//! node is still allocated and who may write to it.
//!
//! Terms that recur:
//!
//! - A *slot* is a node's space for one key, value or child pointer. A *column* is the array of a
//!   node's key slots, or of its value slots.
//! - A node is *complete* once its header, all its slots and its digest or pivots have been
//!   written.
//! - A *digest* holds a few bytes of each key, so that a search seldom follows a key's pointer.
//! - *Pivots* repeat every eighth key of a wide internal node with integer keys, so that a search
//!   of that node takes two steps.
//! - A *hint* is a function that gives those bytes for a key that is not itself a byte string. A
//!   *hinted* node is one whose digest was made with it.
//! - A *probe* is the value that a search looks for.

#![doc(hidden)]

pub mod boxes;
mod change;
mod column;
mod digest;
mod format;
mod head;
mod hint;
mod node;
mod pivots;
mod search;
mod strings;
#[cfg(all(test, not(loom)))]
mod tests;
mod types;

pub use change::{LeafChange, copy_with_separator};
pub use column::{Column, KeyColumn, Slots, ValueColumn, is_always_inline};
pub use digest::DigestBuilder;
pub use format::{Format, may_have_digest, may_have_integer_keys};
pub use hint::{Bytes, Computed, Hint};
pub use node::RawNode;
pub use search::{ByteProbe, Descent, IntegerProbe, Ordinals, Ties, count_below};
pub use strings::{hint_for_array, hint_for_pair, is_byte_string};
pub use types::is_same_type;
