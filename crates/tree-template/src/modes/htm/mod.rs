//! Trees of integers, whose operations run in hardware transactions.
//!
//! An operation tries up to three *paths*. The fast path edits leaves in place, in a transaction.
//! The middle path makes the same edit to a copy, and installs that by a transactional SCX. The
//! fallback is whatever the caller does with an ordinary view.
//!
//! A leaf of a multiway tree can be *sealed*: a flag in it then forbids editing it in place.
//!
//! # HTM rules
//!
//! These replace the promise that a leaf never changes (node rule 1).
//!
//! 1. Only a fast transaction edits a shared leaf, and only one that is in the tree
//!    and is not sealed. It changes the entries and their count, and nothing else.
//! 2. So a leaf's entries are read only in a transaction, on the fallback path, from a sealed
//!    leaf, or by the thread that has unlinked it. An ordinary view exists only on
//!    the fallback path or at rest, and so does a snapshot.
//! 3. Every change to a child pointer is an SCX, on every path. So an internal node
//!    whose record is free is in the tree. No edit narrows its range of keys, so a
//!    search that began outside a transaction can go on from it inside.
//! 4. Rebalancing allocates, so it cannot run in a transaction. It gets a
//!    *rebalancing* view, which seals each leaf before reading it, and whose SCXs each
//!    try a transaction first. A seal is never removed: the next edit copies the leaf. Its
//!    LLXs may help an SCX late, while off the fallback path. That is harmless only
//!    because no child pointer of a multiway tree gets an old value back.
//! 5. In a binary tree, the fast path moves a removed leaf's sibling up without
//!    copying it, so a child pointer may get an old value back. No ordinary SCX can
//!    be fooled, since binary trees have no rebalancing views, and no thread is on the
//!    fallback path while a fast transaction runs.
//! 6. A transaction allocates and frees nothing. Its new nodes are spares, taken
//!    before it, and what it unlinks is retired after it. Every path is pinned.
//! 7. A transaction uses no vector search: `vzeroupper` and `cpuid` can abort it.
//! 8. The `Tree` has the reclaimer's epoch, so a transaction that reads it aborts when
//!    the epoch advances. The anchor is read beforehand. The fast path gives its nodes
//!    no versions, as no snapshot is live (HTM rule 2), and so does not read the clock.

mod edit;
mod leaf;
mod range;
mod rebalancing;
mod schema;
mod search;
mod spares;
#[cfg(all(test, not(loom)))]
mod tests;
mod tree;

pub use edit::Edited;
pub use schema::{Editable, HtmSchema, Word};
pub use tree::HtmTree;
