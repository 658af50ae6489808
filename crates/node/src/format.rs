//! The types and limits that decide how a tree's nodes are laid out.

use std::mem::needs_drop;

use crate::strings::is_byte_string;
use crate::types::is_word;

/// How many integer keys a search compares at once.
pub(crate) const GROUP: usize = 8;

/// Describes the nodes of one kind of tree.
///
/// # Safety
///
/// `wants_inline_values` always gives the same answer, and is true only if `Value` is `Copy`,
/// lifetimes aside.
pub unsafe trait Format: Sized {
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

    /// The most keys that a leaf or an internal node has.
    #[inline]
    fn max_keys(is_leaf: bool) -> usize {
        if is_leaf { Self::MAX_DEGREE } else { Self::MAX_CHILDREN - 1 }
    }

    /// Whether the tree's user has asked for values to be stored in the leaves.
    #[inline]
    fn wants_inline_values() -> bool {
        false
    }
}

/// Whether any node of this format could store a digest. It is a `const fn` so that callers can
/// leave the code for digests out at compile time. A key that is smaller than a slice and has no
/// destructor is taken not to hold a byte string.
pub const fn may_have_digest<F: Format>() -> bool {
    let may_hold_bytes = size_of::<F::Key>() >= size_of::<&[u8]>() || needs_drop::<F::Key>();
    !F::IS_EDITABLE && F::MAX_DEGREE > 2 && may_hold_bytes
}

/// Whether a node stores a digest: its keys are byte strings, or it was built with a hint.
#[inline]
pub(crate) fn has_digest<F: Format>(is_hinted: bool) -> bool {
    if const { !may_have_digest::<F>() } {
        return false;
    }
    // On a 32-bit target a `u64` is as large as a slice, and so passes the test above. But a node
    // has no room for both pivots and a digest.
    is_byte_string::<F::Key>() || is_hinted && !has_pivots::<F>()
}

/// Whether the keys could be 32-bit or 64-bit integers, in nodes that can hold a group of them.
pub const fn may_have_integer_keys<F: Format>() -> bool {
    matches!(size_of::<F::Key>(), 4 | 8) && !needs_drop::<F::Key>() && F::MAX_CHILDREN >= GROUP
}

/// Whether internal nodes have pivots and padded keys: see the `pivots` module.
#[inline]
pub(crate) fn has_pivots<F: Format>() -> bool {
    let fits = const { 2 * GROUP < F::MAX_CHILDREN && F::MAX_CHILDREN <= GROUP * GROUP };
    if const { may_have_integer_keys::<F>() && !F::IS_EDITABLE } {
        fits && is_word::<F::Key>()
    } else {
        false
    }
}
