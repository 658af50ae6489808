//! The colour of a node.

use llx_binary::Label;

/// A node's colour as a number: 0 is red, 1 is black, and more is *overweight*.
///
/// The weights on every path from the root to a leaf have the same sum. A leaf
/// is never red, and the root is black.
///
/// A node of weight w > 1 has w - 1 *overweight* violations. A red child of a
/// red node has one *red-red* violation.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Weight(pub(crate) u32);

pub(crate) const RED: Weight = Weight(0);
pub(crate) const BLACK: Weight = Weight(1);

impl Weight {
    #[inline]
    pub(crate) fn lighter(self) -> Self {
        Self(self.0 - 1)
    }

    #[inline]
    pub(crate) fn heavier(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Label for Weight {
    const LEAF: Self = BLACK;

    #[inline]
    fn split(self) -> Self {
        self.lighter()
    }

    /// The result is red only if both were, so a removal adds no red-red
    /// violation.
    #[inline]
    fn merged(self, sibling: Self) -> Self {
        Self(self.0 + sibling.0)
    }

    #[inline]
    fn at_root(self) -> Self {
        BLACK
    }

    #[inline]
    fn violations(self, parent: Self) -> usize {
        // No branch, since the colours on a path are unpredictable.
        (self.0.saturating_sub(1) + u32::from(self.0 | parent.0 == 0)) as usize
    }
}
