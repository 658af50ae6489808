//! Who owns a tree's nodes, and for how long they can be read.
//!
//! Terms that the rules use:
//!
//! - The *anchor* is the permanent node above the root.
//! - A *pin* is an epoch guard. While it lives, no node that it could reach is freed.
//! - A *record* is the word in an internal node on which LLX and SCX synchronise. The crate's
//!   documentation introduces those two primitives.
//! - A *slot* is a node's space for one key, value or child pointer. A key or value is either
//!   *inline*, in its slot, or *boxed*, in an allocation that the slot points to. Copying a node
//!   copies the pointer, so old and new nodes share the box.
//! - A node's *timestamp* tells snapshots when it entered the tree: see the `clock` module.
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
//! 4. A boxed key or value belongs to the one slot in the current tree that points to it. Removed
//!    nodes own nothing. The update that leaves a box out of its new nodes retires it. A key and
//!    its value may share a box, and can still be retired separately: see the box rules in
//!    `llx_node::boxes`.
//!
//! The `clock` module has the rules for old versions, and `aging` has those for pins that are kept
//! for long. `modes::bounded` runs without pins, and `modes::htm` edits leaves in place. Each of
//! those two says which of these rules it replaces.

mod aging;
mod birth;
mod clock;
mod into_entries;
mod node;
mod right_of_way;
mod tree;

pub use aging::Garbage;
pub(crate) use birth::{born, set_born};
pub(crate) use clock::{Time, Version};
pub use into_entries::IntoEntries;
pub(crate) use node::{NodeFormat, RawNode, ReclaimerOf, mark_as_replacing};
pub use right_of_way::{Request, RightOfWay};
pub use tree::Tree;
pub(crate) use tree::{LocalOf, Primitives};
