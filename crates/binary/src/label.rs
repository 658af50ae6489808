//! The balancing data of a node.

use tree_template::Schema;

/// What a node carries for balancing, and how updates change it.
pub trait Label: Copy {
    /// The label of both leaves of an insertion, and of a lone root leaf.
    const LEAF: Self;

    /// The label of the internal node that an insertion puts in place of a leaf
    /// with this one.
    fn split(self) -> Self;

    /// The label that the right child, `sibling`, gets when a removal takes its
    /// parent, which has this one, and the leaf on the left.
    fn merged(self, sibling: Self) -> Self;

    /// The root rule: what an update writes instead, if the node is to be the
    /// root. A root never has a violation.
    fn at_root(self) -> Self;

    /// The label of this node in the tree's mirror image.
    #[inline]
    fn mirrored(self) -> Self {
        self
    }

    /// How many violations a node with this label has, below `parent`.
    fn violations(self, parent: Self) -> usize;
}

/// Shorthand for a [`Schema`] that can be updated and whose nodes carry a
/// [`Label`].
pub trait BinarySchema: Schema<Key: Clone, Meta: Label> {}

impl<S: Schema<Key: Clone, Meta: Label>> BinarySchema for S {}
