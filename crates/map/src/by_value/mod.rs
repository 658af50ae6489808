//! The maps that return copies of their values instead of references.
//!
//! Neither can lend a reference, so neither has views or iterators. A search of the
//! bounded map can be abandoned by a signal, which ends the protection of the nodes
//! that it read. The HTM map edits leaves in place.

#[cfg(feature = "bounded")]
pub(crate) mod bounded;
#[cfg(feature = "htm")]
pub(crate) mod htm;
