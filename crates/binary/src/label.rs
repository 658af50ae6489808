//! The balancing data of a node.

use tree_template::Schema;

/// What a node carries for balancing, and how updates change it.
pub trait Label: Copy {
    /// The label of both leaves of an insertion, and of a lone root leaf.
    const LEAF: Self;

    /// The label of the internal node that an insertion puts in place of a leaf
    /// with this one.
    fn split(self) -> Self;

    /// The new label of `sibling`, when a removal deletes its parent, which has this label, and
    /// the parent's other child. It is written for a `sibling` on the right, and mirrored
    /// otherwise.
    fn merged(self, sibling: Self) -> Self;

    /// The label to use in place of this one for a node that becomes the root. A root must never
    /// have a violation. This is called the *root rule*.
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
