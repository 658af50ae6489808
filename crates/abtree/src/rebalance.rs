//! Rebalancing: the thesis's six steps, and the choice between them.
//!
//! An update takes effect in one SCX, the primitive that atomically replaces a few nodes (see
//! `tree-template`). It does not restore the balance in that SCX, and may leave a *violation*:
//!
//! - A *tag* violation is a node of weight 0, called *tagged*. A node's weight is what it adds to
//!   the depth of the leaves below it, and is normally 1. A full leaf that splits may become two
//!   leaves under a new tagged node, so those leaves are really one level too deep.
//! - A *degree* violation is a node other than the root with fewer than `a` entries or
//!   children, or an internal root with one child.
//!
//! The update then calls [`next_step`] and [`Step::apply`] until its key's search path has no
//! violation. Each step replaces a few nodes with new ones, in one SCX. Here `p` is the parent,
//! `t` is tagged, and capitals are subtrees that are reused:
//!
//! ```text
//! AbsorbChild     p(A, t(B, C), D)      ->  p(A, B, C, D)          p has room
//! PropagateTag    p(A, t(B, C), D)      ->  t(p(A, B), p(C, D))    p is full
//! AbsorbSibling   p(x(A), y(B, C))      ->  p(x(A, B, C))          under 2a in x and y
//! Distribute      p(x(A), y(B, C, D))   ->  p(x(A, B), y(C, D))    otherwise
//! RootUntag       t(A, B)               ->  root(A, B)
//! RootAbsorb      root(x(A, B))         ->  x(A, B)
//! ```
//!
//! A step may move a violation up, but never off a search path that it was on. So an update
//! that finds its own path clean knows that its violation is gone, whichever thread fixed it.
//!
//! A pop usually refills its leaf itself, and so needs none of these steps: see the `pop` module.

#[cfg(test)]
mod tests;

use llx_map::{Comparator, SchemaWith};
use llx_multiway::{Weight, absorb_or_split, redeal};
use tree_template::{Cut, Edge, Node, Retry, Schema, View};

/// A step, with the edge to the topmost node that it replaces.
pub(crate) enum Step<'g, S: Schema> {
    /// Gives the root weight 1.
    RootUntag(Edge<'g, S>),
    /// Makes the root's only child the root.
    RootAbsorb(Edge<'g, S>),
    /// Removes the tagged child at this index, and moves its two children up into the parent:
    /// AbsorbChild, or PropagateTag if the parent must then split.
    Untag(Edge<'g, S>, usize),
    /// Fixes an underfull node among the child at this index and the next. It merges the two
    /// (AbsorbSibling), or if they have enough for two nodes, evens them out (Distribute).
    Refill(Edge<'g, S>, usize),
}

/// Walks from the root along `route`, and chooses the step for the first violation that it
/// meets. `a` is the least degree of a node. Returns `None` if the path has no violation.
pub(crate) fn next_step<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
    view: View<'g, S>,
    route: &Cut<'_, S::Key, C>,
    a: usize,
) -> Option<Step<'g, S>> {
    let mut edge = view.root_edge();
    if is_tagged(edge.child()) {
        return Some(Step::RootUntag(edge));
    }
    if !edge.child().is_leaf() && edge.child().degree() == 1 {
        return Some(Step::RootAbsorb(edge));
    }
    // The walk found no violation at `parent`, so `parent` has weight 1 and at least two
    // children.
    while let parent = edge.child()
        && !parent.is_leaf()
    {
        let index = route.rank(parent);
        parent.prefetch_child(index);
        let below = parent.edge(index);
        if is_tagged(below.child()) {
            return Some(Step::Untag(edge, index));
        }
        if below.child().degree() < a {
            // A tagged sibling's children are a level too deep to be merged with this node's
            // contents, so remove the tag first.
            let sibling = if index == 0 { 1 } else { index - 1 };
            return Some(if is_tagged(parent.child(sibling)) {
                Step::Untag(edge, sibling)
            } else {
                Step::Refill(edge, index.min(sibling))
            });
        }
        edge = below;
    }
    None
}

fn is_tagged<S: SchemaWith<Weight>>(node: Node<'_, S>) -> bool {
    node.meta() == Weight::Zero
}

impl<'g, S: SchemaWith<Weight>> Step<'g, S> {
    /// Tries the step once, and returns the highest new node.
    ///
    /// `Edge::replace` runs the closure on the edge's child, and swaps in the subtree that it
    /// returns, unless a node that the closure opened has changed. Opening a node takes its
    /// children and separators, and removes it from the tree if the swap succeeds.
    pub(crate) fn apply(self, a: usize) -> Result<Node<'g, S>, Retry> {
        match self {
            Self::RootUntag(edge) => edge.replace(|attempt, root| attempt.copy(Weight::One, root)),
            Self::RootAbsorb(edge) => edge.replace(|attempt, root| {
                let (mut only_child, _) = attempt.open_internal(root)?;
                attempt.copy(Weight::One, only_child.remove(0))
            }),
            Self::Untag(edge, index) => absorb_or_split(edge, index, Weight::Zero),
            Self::Refill(edge, left) => edge.replace(|attempt, parent| {
                let (mut children, mut separators) = attempt.open_internal(parent)?;
                let degrees = (children[left].degree(), children[left + 1].degree());
                // Another thread may have fixed the violation since `next_step` saw it.
                if degrees.0.min(degrees.1) >= a {
                    return Err(Retry);
                }
                let new_nodes = if degrees.0 + degrees.1 < 2 * a { 1 } else { 2 };
                redeal(attempt, (&mut children, &mut separators), left..left + 2, new_nodes)?;
                Ok(attempt.internal(Weight::One, children, separators))
            }),
        }
    }
}
