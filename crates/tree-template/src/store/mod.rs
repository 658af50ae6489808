//! A tree as memory: who owns its nodes, and for how long they can be read.
//!
//! # Node rules
//!
//! 1. A node is written by the update that allocates it, and published by that update's
//!    SCX. After that only its timestamp, its record and its child pointers change, and
//!    the child pointers only by SCX.
//! 2. The SCX that unlinks a node depends on an LLX of its parent. It finalizes the node if
//!    it is internal; a leaf never changes, and so needs no record. The thread that made the
//!    update then *retires* the node: the reclaimer frees it once no pin can reach it.
//! 3. So whatever is reached from the anchor under a pin, even through removed nodes, was
//!    in the tree at some time during that pin, and stays allocated until the pin ends. A
//!    node counts as in the tree until the update that removes it has its timestamp, which
//!    is before the node is retired.
//! 4. A boxed key or value belongs to the one slot in the current tree that points to it.
//!    Removed nodes own nothing. The update that leaves a box out of its new nodes retires it.
//!
//! The `clock` module has the rules for old versions. The two modes each say which of
//! these rules they replace.

mod clock;
mod into_entries;
mod node;
mod tree;

pub(crate) use clock::{Time, Version};
pub use into_entries::IntoEntries;
pub(crate) use node::{NodeFormat, RawNode, ReclaimerOf, mark_as_replacing};
pub use tree::Tree;
pub(crate) use tree::{LocalOf, Primitives};
