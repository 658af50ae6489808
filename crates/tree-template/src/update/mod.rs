//! Updates. Each builds new nodes in private, and swaps them in with one SCX.
//!
//! An update of any shape is an [`Attempt`], which hands out tokens for the parts of the
//! nodes that it opens, and builds new nodes from them. The commonest updates have a fixed
//! shape and need no tokens: see `splice` and `split`. All of them end in `commit`.
//!
//! # Update rules
//!
//! 1. Tokens cannot be copied, and carry the invariant lifetime of their
//!    attempt, so each is used at most once and nowhere else.
//! 2. There is one token for each child, separator and entry of an opened node,
//!    and one for each thing that the attempt creates.
//! 3. The attempt counts the child tokens that are out, and the nodes that are
//!    half built. It commits only if the new top node's token is the last. So
//!    the new nodes form one tree, which holds every subtree that was below the
//!    opened nodes exactly once.
//! 4. A dropped separator or entry token reports its boxes as left over. They
//!    are retired on commit. A forgotten token only leaks.
//! 5. Until it commits, the attempt owns the nodes and boxes that it created,
//!    and the caller owns the new entry. Nothing old has been touched.
//! 6. No user code runs between the start of the SCX and the end of the
//!    bookkeeping that follows it.
//! 7. By update rule 3, the nodes that come to be below a node were there already, or are new.
//!    Two subtrees never come to share a node, and an attempt cannot meet one twice,
//!    even though it opens nodes at different times.

mod attempt;
mod build;
mod commit;
mod edge;
mod new_entry;
mod open;
mod retry;
mod splice;
mod split;
#[cfg(test)]
mod tests;
mod tokens;

pub use attempt::Attempt;
pub use build::LeafBuilder;
pub use edge::Placed;
pub use new_entry::NewEntry;
pub use retry::Retry;
pub use tokens::{Child, Entries, Separator};
