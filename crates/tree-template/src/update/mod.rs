//! Updates: tokens, and the attempt that turns them into one SCX.
//!
//! # Protocol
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
//! 7. By rule 3, the nodes that come to be below a node were there already, or are new.
//!    Two subtrees never come to share a node, and an attempt cannot meet one twice,
//!    even though it opens nodes at different times.

mod attempt;
mod build;
mod edge;
mod install;
mod new_entry;
mod open;
mod splice;
mod split;
#[cfg(test)]
mod tests;
mod tokens;

use std::{error, fmt};

pub use attempt::Attempt;
pub use build::LeafBuilder;
pub use edge::Placed;
#[cfg(feature = "htm")]
pub(crate) use install::retire_node;
pub use new_entry::NewEntry;
pub use tokens::{Child, Entries, Separator};

/// The update changed nothing, because another got in its way or because it
/// gave up. Search again.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Retry;

impl fmt::Display for Retry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the update met a conflict and changed nothing")
    }
}

impl error::Error for Retry {}
