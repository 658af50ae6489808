//! Writing a rebalancing step once, for both the left-hand case and its mirror image.

use std::fmt;

use tree_template::{Attempt, Child, Edge, Node, Retry, Schema, Separator};

use crate::{BinarySchema, Label};

/// Which child of its parent a node is.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Side {
    /// The one with the smaller keys.
    Left,
    /// The one with the greater keys.
    Right,
}

impl Side {
    /// The side that `edge` goes down on.
    #[inline]
    pub fn of<S: Schema>(edge: Edge<'_, S>) -> Self {
        if edge.index() == 0 { Self::Left } else { Self::Right }
    }
}

/// Tries once to replace the child of `edge` with what `step` makes of it, and
/// gives the new top node.
///
/// `step` sees `side` as the left. So a step that is written for a violation on
/// the left is its own mirror image when `side` is [`Side::Right`].
///
/// # Errors
///
/// If another update got in the way, or `step` returns an error.
#[inline]
pub fn rewrite<'g, S: BinarySchema>(
    edge: Edge<'g, S>,
    side: Side,
    step: impl for<'a> FnOnce(Rewrite<'a, S>, Child<'a, S>) -> Result<Top<'a, S>, Retry>,
) -> Result<Node<'g, S>, Retry> {
    let (is_mirrored, is_root) = (side == Side::Right, edge.parent().is_anchor());
    edge.replace(|attempt, old| Ok(step(Rewrite { attempt, is_mirrored, is_root }, old)?.0))
}

/// Opens old nodes and builds new ones for a rebalancing step. If the step is mirrored, it
/// swaps left and right in all that the step reads, and swaps them back in all that it builds.
///
/// Opening a node returns its key, which the step reuses for a new node. So a rotation from
/// `x(y(A, B), C)` to `y(A, x(B, C))` is:
///
/// ```
/// # use llx_binary::{BinarySchema, Rewrite, Top};
/// # use tree_template::{Child, Retry};
/// fn rotate<'a, S: BinarySchema>(at: Rewrite<'a, S>, x: Child<'a, S>) -> Result<Top<'a, S>, Retry> {
///     let label = at.label(&x);
///     let (x, y, c) = at.open(x)?;
///     let (y, a, b) = at.open(y)?;
///     Ok(at.top(y, label, a, at.node(x, label, b, c)))
/// }
/// ```
pub struct Rewrite<'a, S: Schema> {
    attempt: &'a Attempt<'a, S>,
    is_mirrored: bool,
    is_root: bool,
}

/// The highest new node of a step. If it is to be the root, its label has been through
/// [`Label::at_root`].
#[must_use = "a step must return its top node"]
pub struct Top<'a, S: Schema>(Child<'a, S>);

impl<'a, S: BinarySchema> Rewrite<'a, S> {
    /// The same attempt, with left and right exchanged.
    #[inline]
    #[must_use]
    pub fn mirrored(self) -> Self {
        Self { is_mirrored: !self.is_mirrored, ..self }
    }

    /// The label of `node`. Reading it does not open the node.
    #[inline]
    pub fn label(self, node: &Child<'a, S>) -> S::Meta {
        self.flip_label(node.meta())
    }

    /// Removes an internal node, and gives its key, left child and right child.
    ///
    /// # Errors
    ///
    /// If another update is changing the node, or has removed it.
    ///
    /// # Panics
    ///
    /// As [`Attempt::open_binary`].
    #[allow(clippy::type_complexity, reason = "callers take the triple apart at once")]
    pub fn open(
        self,
        node: Child<'a, S>,
    ) -> Result<(Separator<'a, S>, Child<'a, S>, Child<'a, S>), Retry> {
        let (children, key) = self.attempt.open_binary(node)?;
        let [left, right] = self.flip(children);
        Ok((key, left, right))
    }

    /// A new internal node.
    pub fn node(
        self,
        key: Separator<'a, S>,
        label: S::Meta,
        left: Child<'a, S>,
        right: Child<'a, S>,
    ) -> Child<'a, S> {
        self.attempt.internal(self.flip_label(label), self.flip([left, right]), [key])
    }

    /// Replaces `node`, leaf or internal, with a copy that has `label`.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    #[inline]
    pub fn copy(self, node: Child<'a, S>, label: S::Meta) -> Result<Child<'a, S>, Retry> {
        self.attempt.copy(self.flip_label(label), node)
    }

    /// As [`node`](Self::node), for the step's highest node.
    #[inline]
    pub fn top(
        self,
        key: Separator<'a, S>,
        label: S::Meta,
        left: Child<'a, S>,
        right: Child<'a, S>,
    ) -> Top<'a, S> {
        Top(self.node(key, self.top_label(label), left, right))
    }

    /// As [`copy`](Self::copy), for the step's highest node.
    #[inline]
    pub(crate) fn top_copy(self, node: Child<'a, S>, label: S::Meta) -> Result<Top<'a, S>, Retry> {
        self.copy(node, self.top_label(label)).map(Top)
    }

    /// Removes a leaf, and its entry with it.
    #[inline]
    pub(crate) fn discard(self, leaf: Child<'a, S>) {
        drop(self.attempt.open_leaf(leaf));
    }

    #[inline]
    fn top_label(self, label: S::Meta) -> S::Meta {
        if self.is_root { label.at_root() } else { label }
    }

    #[inline]
    fn flip_label(self, label: S::Meta) -> S::Meta {
        if self.is_mirrored { label.mirrored() } else { label }
    }

    #[inline]
    fn flip(self, [left, right]: [Child<'a, S>; 2]) -> [Child<'a, S>; 2] {
        if self.is_mirrored { [right, left] } else { [left, right] }
    }
}

impl<S: Schema> Clone for Rewrite<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Schema> Copy for Rewrite<'_, S> {}

impl<S: Schema> fmt::Debug for Rewrite<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rewrite").field("is_mirrored", &self.is_mirrored).finish_non_exhaustive()
    }
}

impl<S: Schema> fmt::Debug for Top<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Top").field(&self.0).finish()
    }
}
