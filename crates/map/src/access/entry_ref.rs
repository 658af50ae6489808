//! The position of one entry in a leaf, and how to find the entry next to a cut.

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, Node, Schema};

use super::scan::clip;

/// An entry, as its leaf and its index there.
pub(super) struct EntryRef<'g, S: Schema> {
    pub(super) leaf: Node<'g, S>,
    index: usize,
}

impl<'g, S: Schema> EntryRef<'g, S> {
    /// The entry just after the first `rank` entries of `leaf`, or going backward, the last of
    /// those. `None` if that is outside the leaf.
    #[inline]
    pub(super) fn beside(leaf: Node<'g, S>, rank: usize, direction: Direction) -> Option<Self> {
        let index = if direction == Forward { rank } else { rank.wrapping_sub(1) };
        (index < leaf.degree()).then_some(Self { leaf, index })
    }

    /// Moves `cursor` from leaf to leaf until one has an entry beyond `cut`, and gives
    /// the nearest. `visit` is as for [`Cursor::step`].
    #[inline]
    pub(super) fn in_next_leaves<Q: ?Sized, C: Comparator<S::Key, Q>, const DEPTH: usize>(
        cursor: &mut Cursor<'g, S, DEPTH>,
        direction: Direction,
        cut: &Cut<'_, Q, C>,
        mut visit: impl FnMut(Node<'g, S>),
    ) -> Option<Self> {
        std::iter::from_fn(|| cursor.step(direction, &mut visit))
            .find_map(|leaf| Self::beyond(leaf, direction, cut))
    }

    /// The first entry of `leaf` that is past `cut` in `direction`. That is the leaf's outermost
    /// entry, unless a concurrent update has widened the leaf's range of keys.
    #[inline]
    pub(super) fn beyond<Q: ?Sized, C: Comparator<S::Key, Q>>(
        leaf: Node<'g, S>,
        direction: Direction,
        cut: &Cut<'_, Q, C>,
    ) -> Option<Self> {
        Self::beside(leaf, clip(leaf, cut, direction == Backward), direction)
    }

    /// The next entry in the same leaf.
    #[inline]
    pub(super) fn neighbour(self, direction: Direction) -> Option<Self> {
        Self::beside(self.leaf, self.index + usize::from(direction == Forward), direction)
    }

    #[inline]
    pub(super) fn entry(self) -> (&'g S::Key, &'g S::Value) {
        self.leaf.entry(self.index)
    }
}

llx_sync::always_copy!([S: Schema] EntryRef<'_, S>);
