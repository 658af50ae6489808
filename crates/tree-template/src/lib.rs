//! The tree update template of Trevor Brown's "Techniques for Constructing
//! Efficient Lock-free Data Structures", as a safe API.
//!
//! A [`Tree`] is leaf-oriented: leaves hold entries, and internal nodes hold
//! children with separator keys between them. Nodes never change, except that
//! a child can be replaced. You describe a replacement in sequential code, and
//! the template makes it atomic and lock-free, frees what it removed, and keeps
//! old versions for [snapshots](Tree::snapshot).
//!
//! An update starts from an [`Edge`], a parent and one of its children, and runs as an
//! [`Attempt`]. It handles the parts of the tree as *tokens*: values that can be used once, and
//! only in that attempt. The first is a [`Child`] token for the edge's child. *Opening* it yields
//! tokens for the node's contents, and removes the node if the attempt commits. Building a new
//! node consumes tokens. So an update cannot share a subtree, or lose one unnoticed.
//!
//! ```
//! use tree_template::{Cut, Debra, Natural, NewEntry, Schema, Tree};
//!
//! /// One leaf, copied on every write.
//! struct Tiny;
//!
//! impl Schema for Tiny {
//!     type Key = String;
//!     type Value = u32;
//!     type Meta = ();
//!     type Backend = Debra;
//!     const MAX_DEGREE: usize = 16;
//!     const MAX_OPENED: usize = 0;
//! }
//!
//! let tree = Tree::<Tiny>::new(());
//! let guard = tree.pin();
//! let mut entry = NewEntry::new("pear".to_owned(), 3);
//! let placed = loop {
//!     let edge = guard.view().root_edge();
//!     let index = Cut::after(entry.key(), &Natural).rank(edge.child());
//!     let result = edge.insert(&mut entry, |attempt, leaf, new| {
//!         let mut old = attempt.open_leaf(leaf);
//!         Ok(attempt.leaf((), [old.take_front(index), new, old]))
//!     });
//!     if let Ok(placed) = result {
//!         break placed;
//!     }
//! };
//! assert_eq!((placed.key.as_str(), *placed.value, tree.len()), ("pear", 3, 1));
//! ```
//!
//! To replace several leaves at one instant, [`stage`](Edge::stage) each replacement, and then
//! [`commit`](View::commit) them together.
//!
//! The template does not know your tree's order or balance, and stays
//! memory-safe whatever you do with them.
//!
//! # Underneath
//!
//! An update rests on two primitives from the `llx-scx` crate. LLX (load-link extended)
//! reads a node's children and remembers the node's state. SCX (store-conditional
//! extended) changes one child pointer, provided that none of the nodes that were read by
//! LLX has changed since. It also *finalizes* the nodes that it removes, so that no later
//! update can change them. VLX (validate extended) makes the same check without writing.
//!
//! # Features
//!
//! `crossbeam-epoch` and `wasteful` each add a [`Backend`]. `bounded` adds
//! `DebraPlus`, one that has no pins: see `Tree::search`. `htm` adds what the maps
//! that use hardware transactions are built on, of which only `Word` is public.

#![cfg_attr(docsrs, feature(doc_cfg))]

// Each module uses only those above it.
mod backend;

mod schema;

mod store;

mod read;

mod update;

#[cfg(any(feature = "bounded", feature = "htm"))]
mod modes;

#[cfg(feature = "wasteful")]
pub use backend::Wasteful;
pub use backend::{Backend, InLeaf, Lending};
#[cfg(feature = "crossbeam-epoch")]
pub use debra::CrossbeamEpoch;
pub use debra::{Bump, Debra, Global, NoPool, NoReclamation, RecordManager, ThreadPool};
#[cfg(feature = "bounded")]
pub use debra::{DebraPlus, Neutralizations, Signal, SignalSafe};
pub use equivalent::{Comparable, Equivalent};
#[doc(hidden)]
pub use llx_node::is_same_type;
#[cfg(feature = "bounded")]
pub use modes::bounded::{Found, Neutralizing};
#[cfg(feature = "htm")]
pub use modes::htm::{Editable, Edited, HtmSchema, HtmTree, Word};
pub use read::{ByPrefix, OrderPrefix, Prefix, PrefixBytes, compare_prefixes};
pub use read::{
    Comparator, Cursor, Cut, Direction, Edge, Guard, LeafIter, Natural, Node, OrderedGuard,
    OwnedGuard, Owning, ReadGuard, ReaderKind, Snapshot, View, Witness, WriteGuard, is_same_entry,
    is_same_value, is_unchanged,
};
pub use schema::Schema;
pub use store::{Garbage, IntoEntries, Request, RightOfWay, Tree};
#[doc(hidden)]
pub use update::{Action, Edit, Put};
pub use update::{
    Attempt, Child, Conflict, Entries, LeafBuilder, NewEntry, Placed, Retry, Separator, Staged,
};
