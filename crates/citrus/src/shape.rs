//! What a check of the tree finds.

use std::{error, fmt};

/// The size of a tree that has passed its check.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of entries, each of which is a node.
    pub len: usize,
    /// The most edges from the root to a node: 0 for one entry or none.
    pub height: usize,
}

/// A broken invariant.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct CheckError(pub(crate) &'static str);

impl fmt::Display for CheckError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl error::Error for CheckError {}
