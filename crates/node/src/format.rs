//! The types and limits that decide how a tree's nodes are laid out.

use crate::strings::is_byte_string;

/// Describes the nodes of one kind of tree.
pub trait Format: Sized {
    /// The key of an entry, and a separator between two children.
    type Key;
    /// The value of an entry.
    type Value;
    /// The balancing data in each node's header.
    type Meta: Copy;
    /// The first field of every node, in which `tree-template` keeps what snapshots need. This
    /// crate only initialises it.
    type Version: Default;
    /// The last field of an internal node, on which `tree-template`'s updates synchronise. This
    /// crate only initialises it.
    type Record: Default;

    /// The most entries that a leaf has. It is 2 in a binary tree.
    const MAX_DEGREE: usize;

    /// The most children that an internal node has.
    const MAX_CHILDREN: usize = Self::MAX_DEGREE;

    /// Whether leaves are edited in place. Each then has room for the most entries
    /// that it can get, so that its layout does not depend on its degree.
    const IS_EDITABLE: bool;
}

/// Whether any node of this format could store a digest. It is a `const fn` so that callers can
/// leave the code for digests out at compile time. A key smaller than a slice is taken not to
/// hold a byte string.
pub const fn may_have_digest<F: Format>() -> bool {
    !F::IS_EDITABLE && F::MAX_DEGREE > 2 && size_of::<F::Key>() >= size_of::<&[u8]>()
}

/// Whether a node stores a digest: its keys are byte strings, or it was built with a hint.
#[inline]
pub(crate) fn has_digest<F: Format>(is_hinted: bool) -> bool {
    if const { may_have_digest::<F>() } { is_byte_string::<F::Key>() || is_hinted } else { false }
}
