//! The rebalancing steps, and the choice between them.
//!
//! Only internal nodes have violations: a *weight* violation is a weight of 0, a
//! *degree* violation is a lone child, and a *slack* violation is too much unused
//! room in the children. A node with neither of the first two is *sturdy*. Each
//! step replaces a sturdy node, to fix its slack or a child that is not sturdy.
//!
//! The root is always sturdy, or a leaf. The thesis's Root-Zero and Root-Replace
//! are part of the update or step that would have called for them.

use std::ops::Range;

use llx_map::SchemaWith;
use llx_multiway::{Weight, absorb_or_split, redeal};
use tree_template::{Child, Edge, Node, Retry};

use crate::slack::Slack;

/// A step at a sturdy node.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Step {
    /// Takes in the two children of this child, which has weight 0.
    Absorb(usize),
    /// The same for a full node, which becomes two under a new one of weight 0.
    Split(usize),
    /// Shares the children's contents evenly among as few nodes as the rule asks
    /// for. Where only a child's degree is at fault, the thesis calls it One-Child.
    Compress,
    /// Merges this child, an empty leaf, with a neighbour. It fixes no violation:
    /// it is for a pop, which cannot pass over the leaf.
    Dissolve(usize),
}

/// Whether an internal node has weight 1 and at least two children.
#[inline]
pub(crate) fn is_sturdy<S: SchemaWith<Weight>>(node: Node<'_, S>) -> bool {
    node.meta() == Weight::One && node.degree() > 1
}

/// The weight for a new node over two halves that replaces `edge`'s child.
#[inline]
pub(crate) fn fork_weight<S: SchemaWith<Weight>>(edge: Edge<'_, S>) -> Weight {
    if edge.parent().is_entry() { Weight::One } else { Weight::Zero }
}

impl Step {
    /// The step that a sturdy `node` needs, if any. Its children are read one by
    /// one, not at one instant, so [`apply`](Self::apply) checks again.
    #[inline]
    pub(crate) fn needed<S: SchemaWith<Weight>>(node: Node<'_, S>, slack: Slack) -> Option<Self> {
        // No load waits for an earlier child's, so the cache misses overlap.
        let children = node.children().map(|child| (child.meta(), child.is_leaf(), child.degree()));
        Self::choose(children, S::MAX_DEGREE, slack)
    }

    /// The step for a node whose `children` have these weights, are or are not
    /// leaves, and have these degrees.
    #[inline]
    fn choose(
        children: impl ExactSizeIterator<Item = (Weight, bool, usize)>,
        b: usize,
        slack: Slack,
    ) -> Option<Self> {
        let (count, mut total, mut has_lone_child) = (children.len(), 0, false);
        for (index, (weight, is_leaf, degree)) in children.enumerate() {
            if weight == Weight::Zero {
                return Some(if count < b { Self::Absorb(index) } else { Self::Split(index) });
            }
            total += degree;
            has_lone_child |= !is_leaf && degree == 1;
        }
        (has_lone_child || slack.is_excessive(count, total)).then_some(Self::Compress)
    }

    /// Tries the step once at `edge`'s child, and gives its new top node.
    pub(crate) fn apply<'g, S: SchemaWith<Weight>>(
        self,
        edge: Edge<'g, S>,
        slack: Slack,
    ) -> Result<Node<'g, S>, Retry> {
        if let Self::Absorb(index) | Self::Split(index) = self {
            return absorb_or_split(edge, index, fork_weight(edge));
        }
        let is_root = edge.parent().is_entry();
        edge.replace(|attempt, node| {
            let (mut children, mut separators) = attempt.open_internal(node)?;
            let (siblings, count) = self.regrouping(&children, slack).ok_or(Retry)?;
            redeal(attempt, (&mut children, &mut separators), siblings, count)?;
            Ok(if is_root && children.len() == 1 {
                children.remove(0)
            } else {
                attempt.internal(Weight::One, children, separators)
            })
        })
    }

    /// Which `children` a Compress or Dissolve replaces, and with how many nodes.
    /// `None` if the step no longer applies.
    fn regrouping<S: SchemaWith<Weight>>(
        self,
        children: &[Child<'_, S>],
        slack: Slack,
    ) -> Option<(Range<usize>, usize)> {
        if let Self::Dissolve(index) = self {
            let left = index.saturating_sub(1);
            return (children[index].degree() == 0).then_some((left..left + 2, 1));
        }
        let now = children.iter().map(|child| (child.meta(), child.is_leaf(), child.degree()));
        (Self::choose(now, S::MAX_DEGREE, slack) == Some(self)).then(|| {
            let total = children.iter().map(Child::degree).sum();
            (0..children.len(), slack.nodes_for(children.len(), total))
        })
    }
}
