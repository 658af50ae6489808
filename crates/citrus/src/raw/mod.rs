//! The tree, and all of the crate's unsafe code.
//!
//! # Protocol
//!
//! 1. Each entry is a node, and the root is the right child of the *anchor*. A
//!    node's key never changes. Its value is boxed, and an overwrite swaps the box.
//! 2. A node's children and value change only under its lock, in a middle
//!    transaction that finds it unlocked, or on the fast path. The fast path ignores
//!    locks, marks and tags, which is sound because it never overlaps an operation
//!    on the fallback path, its search included.
//! 3. Removing a node takes its lock and its parent's. It is *marked* by the time
//!    it is unlocked, and can then never be locked or changed again. So whoever
//!    holds a lock knows that the node and its children are in the tree.
//! 4. A thread waits for a lock only below those that it holds, or to the right of
//!    them in a range query, which holds the anchor's. It never waits inside a
//!    read-side section. So waiting cannot go round in a circle.
//! 5. The keys that belong under a node only ever widen, so a search is never
//!    misled, with one exception. A removed node with two children gives way to its
//!    successor. If that is not its child, the successor *moves* past the nodes in
//!    between, and a search that is among them may miss it.
//! 6. The fallback moves a successor in two steps. It installs a copy, waits for
//!    every read-side section that has begun, and only then unlinks the original.
//!    Both stay locked until it is done, and share one value.
//! 7. A transaction moves the successor itself, at once. It cannot wait, so on the
//!    middle path it counts the move. A fallback search that finds nothing starts
//!    again if the count has changed.
//! 8. An empty slot can fill, lose keys to a move, and be empty again. So a removal
//!    changes the *tag* of each node whose child it takes away. An insertion reads
//!    the tag during its search, and checks it under the lock.
//! 9. Whoever unlinks a node or displaces a value retires it, afterwards. Each node
//!    that a pinned thread reaches was in the tree at some time since it pinned, and
//!    so was each value that it reads from one. Nodes are reached only through an
//!    [`Access`], which holds a pin, or through a `&mut Tree`.
//!
//! RCU only orders searches against moves. Memory is reclaimed by `debra`, so that a
//! view can lend references for as long as it likes without holding up a removal.

mod access;
mod fallback;
mod lock;
mod node;
mod range;
mod rcu;
mod transactional;
mod tree;

pub(crate) use access::Access;
pub(crate) use tree::Tree;
