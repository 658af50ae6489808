//! The tree, and all of the crate's unsafe code.
//!
//! # The CITRUS rules
//!
//! 1. Each entry is a node. The root is the right child of the *anchor*, a sentinel with no
//!    key. A node's key never changes. Its value is boxed, and an overwrite swaps the box.
//! 2. A node's children and value change only under its lock, in a middle
//!    transaction that finds it unlocked, or on the fast path. The fast path ignores
//!    locks, marks and tags, which is sound because it never overlaps an operation
//!    on the fallback path, its search included.
//! 3. Removing a node takes its lock and its parent's. It is *marked* by the time
//!    it is unlocked, and can then never be locked or changed again. So whoever
//!    holds a lock knows that the node and its children are in the tree.
//! 4. A thread waits only for the lock of a node below those that it holds, or to the right
//!    of them in a range query, which holds the anchor's lock. It never waits inside an RCU
//!    read-side section. So there is no deadlock.
//! 5. The range of keys that belong under a node only ever widens, so a search never takes
//!    a wrong turn, with one exception. A removed node with two children is replaced by its
//!    successor. If that is not its child, the successor *moves* up past the nodes in
//!    between, and a search that is among those nodes may miss it.
//! 6. The fallback moves a successor in two steps. It installs a copy, waits for
//!    every read-side section that has begun, and only then unlinks the original.
//!    Both stay locked until it is done, and share one value.
//! 7. A transaction moves the successor node itself, atomically. It cannot wait for
//!    readers, so on the middle path it increments a count of moves instead. A fallback
//!    search that finds nothing starts again if the count has changed.
//! 8. Between an insertion's search and its lock, its empty child slot can be filled, have
//!    its range of keys narrowed by a move, and be emptied again. So a removal changes the
//!    *tag* of each node whose child it takes away. An insertion reads the tag during its
//!    search, and checks it under the lock.
//! 9. The thread that unlinks a node or displaces a value retires it afterwards. Each node
//!    that a pinned thread reaches was in the tree at some time since it pinned, and so was
//!    each value that it reads from one, so the pin protects them. Nodes are reached only
//!    through a [`PinnedTree`], which holds a pin, or through a `&mut Tree`.
//!
//! RCU only orders searches against moves. Memory is reclaimed by `debra`, so that a caller
//! can keep references to entries for any time without holding up a removal.

mod access;
mod fallback;
mod lock;
mod node;
mod range;
mod rcu;
mod transactional;
mod tree;

pub(crate) use access::PinnedTree;
pub(crate) use tree::Tree;
