//! The six rebalancing steps, and the choice between them.
//!
//! A *tag* violation is a node of weight 0. A *degree* violation is a node other
//! than the root with a degree below a, or an internal root with one child. No
//! step moves a violation off the search path that it was on. So an update that
//! fixes the first violation on its key's path, until there is none, has dealt
//! with its own.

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
    /// AbsorbChild, or PropagateTag if the parent is full, on this tagged child.
    Untag(Edge<'g, S>, usize),
    /// AbsorbSibling, or Distribute if there is enough for two, on this child
    /// and the next.
    Refill(Edge<'g, S>, usize),
}

/// The step for the first violation on `route`.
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
    // The parent has no violation, so it has weight 1 and at least two children.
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
    /// Tries the step once, and gives its new top node.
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
                let (x, y) = (children[left].degree(), children[left + 1].degree());
                if x.min(y) >= a {
                    return Err(Retry);
                }
                let count = if x + y < 2 * a { 1 } else { 2 };
                redeal(attempt, (&mut children, &mut separators), left..left + 2, count)?;
                Ok(attempt.internal(Weight::One, children, separators))
            }),
        }
    }
}
