//! The tag and balance factor of a node.

use llx_binary::Label;

/// A node's tag (field 0) and balance factor (field 1).
///
/// The tag records a change of height that rebalancing has not yet passed up the tree: -1 if
/// the subtree has grown, and a positive number if it has shrunk.
///
/// The *relaxed height* of a leaf is its tag. That of an internal node is its
/// tag plus one more than its taller child's. Every replacement below the root
/// has the relaxed height of the node that it replaces.
///
/// The balance factor is the left child's relaxed height minus the right
/// child's: -1, 0 or 1, and 0 in a leaf. The tag is at least -1, at least 0 in a
/// leaf, and 0 in the root. A node with tag t has |t| violations.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Tagged(pub(crate) i16, pub(crate) i16);

/// 1 if a node with this balance factor is taller on the left, and else 0.
#[inline]
pub(crate) fn pos(balance: i16) -> i16 {
    (balance > 0).into()
}

/// 1 if a node with this balance factor is taller on the right, and else 0.
#[inline]
pub(crate) fn neg(balance: i16) -> i16 {
    (balance < 0).into()
}

impl Label for Tagged {
    const LEAF: Self = Self(0, 0);

    #[inline]
    fn split(self) -> Self {
        Self(self.0 - 1, 0)
    }

    #[inline]
    fn merged(self, Self(sibling_tag, sibling_balance): Self) -> Self {
        let Self(parent_tag, parent_balance) = self;
        Self(parent_tag + sibling_tag + 1 + pos(parent_balance), sibling_balance)
    }

    #[inline]
    fn at_root(self) -> Self {
        Self(0, self.1)
    }

    #[inline]
    fn mirrored(self) -> Self {
        Self(self.0, -self.1)
    }

    #[inline]
    fn violations(self, _: Self) -> usize {
        self.0.unsigned_abs().into()
    }
}
