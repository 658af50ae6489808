//! The types and limits of one kind of tree.

use crate::backend::Backend;

/// Describes a [`Tree`](crate::Tree). Implement it on a marker type.
pub trait Schema: Sized {
    /// The key of an entry, and a separator. Updates need it to be `Clone`.
    ///
    /// Small keys with no destructor live in the nodes, and are cloned when a
    /// node is copied, so any interior mutability in them is per copy. Others
    /// are boxed once and shared.
    type Key;

    /// The value of an entry. It is never cloned: primitive types live in the
    /// leaves, and others are boxed once and shared. The backend [`InLeaf`](crate::InLeaf) puts
    /// a `Copy` type in the leaves too.
    type Value;

    /// What each node carries for balancing, such as a colour. Keep it to
    /// four bytes, or every node grows.
    type Meta: Copy + Send + Sync + 'static;

    /// How memory is reclaimed; usually [`Debra`](crate::Debra).
    type Backend: Backend;

    /// The most children or entries that a node has: from 2 to 65,535.
    /// [`MAX_CHILDREN`](Self::MAX_CHILDREN) can raise the limit for internal nodes alone.
    const MAX_DEGREE: usize;

    /// The most children that an internal node has: from `MAX_DEGREE` to 65,535. If `MAX_DEGREE`
    /// is 2, the tree is binary and this must be 2 as well.
    ///
    /// Every update copies a leaf, but few copy an internal node. So wider internal nodes make
    /// searches shorter and cost updates little.
    const MAX_CHILDREN: usize = Self::MAX_DEGREE;

    /// The most internal nodes that one update opens. Leaves do not count.
    const MAX_OPENED: usize;

    /// Whether views that are kept for long age, so that each holds back a bounded amount of
    /// garbage. That works only if updates copy the [old](crate::Node::is_old) nodes of their path.
    #[doc(hidden)]
    const AGES_VIEWS: bool = false;
}
