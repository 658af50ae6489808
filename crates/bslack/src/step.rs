//! The rebalancing steps, and the choice between them.
//!
//! Only internal nodes have violations: a *weight* violation is a weight of 0, a
//! *degree* violation is a lone child, and a *slack* violation is too much unused
//! room in the children. A node with neither of the first two is *regular*. Each
//! step replaces a regular node, to fix its slack or a child that is not regular.
//!
//! The root is always regular, or a leaf. The thesis has two steps to restore that,
//! Root-Zero and Root-Replace. Here the update or step that makes a new root does their work.

use std::ops::Range;

use llx_map::SchemaWith;
use llx_multiway::{Weight, enclose, redeal, splice};
use tree_template::{Child, Edge, Node, Retry};

use crate::even::shortest_run;
use crate::slack::Slack;

/// A step at a regular node.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Step {
    /// Replaces this child, which has weight 0, with its two children. If that makes
    /// too many, it is the thesis's Split: the node becomes two, under a new one
    /// of weight 0.
    ///
    /// Unlike in the thesis, a slack violation among the resulting children is
    /// compressed in the same SCX. Most nodes are full, and would otherwise split
    /// only to be joined again, with all their siblings.
    Absorb(usize),
    /// Fixes a slack violation: shares the children's contents evenly among
    /// fewer nodes. Unlike in the thesis, it copies only the children that must change.
    Compress,
    /// Fixes a child's degree violation in the same way, where there is too
    /// little slack for a Compress.
    OneChild,
    /// Merges this child, an empty leaf, with a neighbour. It fixes no violation:
    /// it is for a pop, which cannot pass over the leaf.
    Dissolve(usize),
}

/// Whether an internal node has weight 1 and at least two children.
#[inline]
pub(crate) fn is_regular<S: SchemaWith<Weight>>(node: Node<'_, S>) -> bool {
    node.meta() == Weight::One && node.degree() > 1
}

/// The weight of the new parent when `edge`'s child splits in two: 0, unless it is the root.
#[inline]
pub(crate) fn fork_weight<S: SchemaWith<Weight>>(edge: Edge<'_, S>) -> Weight {
    if edge.parent().is_anchor() { Weight::One } else { Weight::Zero }
}

impl Step {
    /// The step that a regular `node` needs, if any. Its children are read one by
    /// one, not at one instant, so [`apply`](Self::apply) checks again.
    #[inline]
    pub(crate) fn needed<S: SchemaWith<Weight>>(node: Node<'_, S>, slack: Slack) -> Option<Self> {
        // The loads of the children do not depend on each other, so their cache misses overlap.
        let children = node.children().map(|child| (child.meta(), child.is_leaf(), child.degree()));
        Self::choose(children, slack)
    }

    /// The step for a node, given `(weight, is_leaf, degree)` for each of its children.
    #[inline]
    fn choose(
        children: impl ExactSizeIterator<Item = (Weight, bool, usize)>,
        slack: Slack,
    ) -> Option<Self> {
        let (count, mut total, mut has_lone_child) = (children.len(), 0, false);
        for (index, (weight, is_leaf, degree)) in children.enumerate() {
            if weight == Weight::Zero {
                return Some(Self::Absorb(index));
            }
            total += degree;
            has_lone_child |= !is_leaf && degree == 1;
        }
        if slack.is_excessive(count, total) {
            Some(Self::Compress)
        } else {
            has_lone_child.then_some(Self::OneChild)
        }
    }

    /// Tries the step once at `edge`'s child. Returns the highest new node, and whether
    /// the step may have created some of that node's children too.
    pub(crate) fn apply<'g, S: SchemaWith<Weight>>(
        self,
        edge: Edge<'g, S>,
        slack: Slack,
    ) -> Result<(Node<'g, S>, bool), Retry> {
        let (is_root, fork) = (edge.parent().is_anchor(), fork_weight(edge));
        let mut has_new_children = true;
        let top = edge.replace(|attempt, node| {
            let (mut children, mut separators) = attempt.open_internal(node)?;
            let regrouping = if let Self::Absorb(index) = self {
                splice(attempt, (&mut children, &mut separators), index)?;
                Self::Compress.regrouping(&children, slack)
            } else {
                Some(self.regrouping(&children, slack).ok_or(Retry)?)
            };
            if let Some((siblings, count)) = regrouping {
                redeal(attempt, (&mut children, &mut separators), siblings, count)?;
            } else {
                has_new_children = children.len() > S::MAX_DEGREE;
            }
            Ok(if is_root && children.len() == 1 {
                children.remove(0)
            } else {
                enclose(attempt, (children, separators), fork)
            })
        })?;
        Ok((top, has_new_children))
    }

    /// Which `children` a step other than Absorb replaces, and with how many
    /// nodes. `None` if the step does not apply to them.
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
        (Self::choose(now, slack) == Some(self)).then(|| {
            let total = children.iter().map(Child::degree).sum();
            let count = slack.nodes_for(children.len(), total);
            let siblings = shortest_run(children.iter().map(Child::degree), count);
            let untouched = children.len() - siblings.len();
            (siblings, count - untouched)
        })
    }
}
