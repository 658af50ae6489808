//! Nodes as memory.
//!
//! # Protocol
//!
//! 1. A node is written by the attempt that allocates it, and published by that
//!    attempt's SCX. After that only its stamp, its record and its child
//!    pointers change, and the child pointers only by SCX.
//! 2. The SCX that unlinks a node has its parent linked. It finalizes the node
//!    if it is internal; a leaf has nothing to protect, and so no record. The
//!    SCX's owner retires the node.
//! 3. So whatever is reached from the anchor under a pin, even through
//!    removed nodes, was in the tree at some time during that pin, and stays
//!    allocated until it ends. A node counts as in the tree until the update that
//!    removes it is stamped, which is before it is retired.
//! 4. A boxed key or value belongs to the one slot in the current tree that
//!    points to it. Removed nodes own nothing. The update that leaves a box out
//!    of its new nodes retires it.
//! 5. Versions: see the `clock` module.
//! 6. DEBRA+ has no pins. The `bounded` module says what takes their place.
//! 7. Transactions edit leaves in place. The `htm` module says who may read them.

mod clock;
mod column;
mod digest;
mod editable;
mod head;
mod node;
mod strings;

pub(crate) use clock::{Clock, PRESENT};
pub(crate) use column::{Column, KeyColumn, Slots, ValueColumn, is};
pub(crate) use digest::{Digest, Draft, has_digest, may_have_digest};
pub(crate) use head::{Head, Padded};
pub(crate) use node::RawNode;
pub(crate) use strings::{Lead, as_bytes, lead_of_pair};
