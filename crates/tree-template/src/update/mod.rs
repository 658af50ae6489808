//! Updates. Each builds new nodes in private, and swaps them in with one SCX.
//!
//! An update replaces the child of one edge with a new subtree, whose root is its *top node*. To
//! *open* an old node is to take its contents for the new nodes; the update removes every node
//! that it opens. A *box* is the allocation of a key or value that is not stored inline.
//!
//! An update of any shape is an [`Attempt`]. It hands out a *token*, a value that can be used
//! once, for each part of a node that it opens, and builds new nodes from the tokens. The
//! commonest updates have a fixed shape and need no tokens: see `splice`, `split` and `weave`. All
//! updates end in `commit`, except those that are built in `stage` and take effect together in
//! `batch`.
//!
//! # Update rules
//!
//! 1. Tokens cannot be copied, and carry the invariant lifetime of their
//!    attempt, so each is used at most once and nowhere else.
//! 2. There is one token for each child, separator and entry of an opened node,
//!    and one for each thing that the attempt creates.
//! 3. The attempt counts the child tokens that have not been used, and the nodes that are half
//!    built. It commits only if all that remains is the token of the new top node. So the new
//!    nodes form one tree, which holds every subtree that was below the opened nodes exactly
//!    once.
//! 4. Dropping a separator or entry token tells the attempt that no new node has its boxes. These
//!    *left over* boxes are retired on commit. A forgotten token only leaks.
//! 5. Until it commits, the attempt owns the nodes and boxes that it created,
//!    and the caller owns the new entry. Nothing old has been touched.
//! 6. No user code runs between the start of the SCX and the end of the
//!    bookkeeping that follows it.
//! 7. By update rule 3, every node below a given node after an update either was below it before,
//!    or is new. So two disjoint subtrees never come to share a node, and an attempt cannot open
//!    one node twice, even though it opens nodes at different times.

mod attempt;
mod batch;
mod build;
mod commit;
mod edge;
mod merge;
mod new_entry;
mod open;
mod retry;
mod splice;
mod split;
mod stage;
#[cfg(test)]
mod tests;
mod tokens;
mod weave;

pub use attempt::Attempt;
pub use batch::Conflict;
pub use build::LeafBuilder;
pub use edge::Placed;
pub use merge::{Action, Edit, Put};
pub use new_entry::NewEntry;
pub use retry::Retry;
pub use stage::Staged;
pub use tokens::{Child, Entries, Separator};
