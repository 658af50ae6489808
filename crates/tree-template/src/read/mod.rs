//! Reading a tree: pins, handles to nodes, searches and walks.
//!
//! A [`Guard`] pins the tree, which keeps its nodes from being freed, and lends a [`View`]. The
//! view leads to [`Node`]s. A [`Cut`], a position between keys, searches down through them, and a
//! [`Cursor`] walks from leaf to leaf.
//!
//! A *frozen* view is one that shows a past instant, as a snapshot's does. That is unrelated to
//! an SCX freezing a node, which reserves the node for that SCX.

mod comparator;
mod cursor;
mod cut;
mod dangling;
mod guard;
mod identity;
mod leaf_iter;
mod mode;
mod node;
mod owning;
mod prefix;
mod view;
mod witness;

pub use comparator::{Comparator, Natural, compare_prefixes};
pub use cursor::{Cursor, Direction};
pub use cut::Cut;
pub use guard::{Guard, OwnedGuard, ReadGuard, Snapshot, WriteGuard};
pub use identity::{is_same_entry, is_same_value, is_unchanged};
pub use leaf_iter::LeafIter;
#[allow(unused_imports, reason = "only the modes implement it, and they are optional")]
pub(crate) use mode::Mode;
pub use node::{Edge, Node};
pub use owning::{OrderedGuard, Owning, ReaderKind};
pub use prefix::{ByPrefix, OrderPrefix, Prefix, PrefixBytes};
pub use view::View;
pub use witness::Witness;
