//! The operations from which the (a,b)-tree and the B-slack tree build their rebalancing steps.

use std::ops::Range;

use llx_map::SchemaWith;
use tree_template::{Attempt, Child, Edge, Node, Retry, Separator};

use crate::{Run, Weight};

/// Tries once to remove a node of weight 0, by moving its two children up into its parent.
/// `edge` leads to the parent, and the node is the parent's child `index`.
///
/// If the parent then has too many children, it splits in two under a new node of weight
/// `fork`. Returns the highest new node.
///
/// # Errors
///
/// If another update got in the way, the parent's weight is not 1, or the node's is not 0.
pub fn absorb_or_split<'g, S: SchemaWith<Weight>>(
    edge: Edge<'g, S>,
    index: usize,
    fork: Weight,
) -> Result<Node<'g, S>, Retry> {
    edge.replace(|attempt, parent| {
        if parent.meta() != Weight::One {
            return Err(Retry);
        }
        let (mut children, mut separators) = attempt.open_internal(parent)?;
        splice(attempt, (&mut children, &mut separators), index)?;
        Ok(enclose(attempt, (children, separators), fork))
    })
}

/// Replaces the node of weight 0 at `index` among an opened parent's `children`
/// with that node's two children, and updates the parent's `separators`.
///
/// # Errors
///
/// If that node has weight 1, or is being changed.
pub fn splice<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    (children, separators): (&mut Vec<Child<'a, S>>, &mut Vec<Separator<'a, S>>),
    index: usize,
) -> Result<(), Retry> {
    if children[index].meta() != Weight::Zero {
        return Err(Retry);
    }
    let (pair, separator) = attempt.open_binary(children.remove(index))?;
    children.splice(index..index, pair);
    separators.insert(index, separator);
    Ok(())
}

/// Builds an internal node of weight 1 over `children`. If there are too many for one node,
/// it builds two, and returns a new parent of theirs with weight `fork`.
pub fn enclose<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    (children, separators): (Vec<Child<'a, S>>, Vec<Separator<'a, S>>),
    fork: Weight,
) -> Child<'a, S> {
    if children.len() <= S::MAX_CHILDREN {
        attempt.internal(Weight::One, children, separators)
    } else {
        Run::of_children(children, separators).fork(attempt, fork)
    }
}

/// Replaces the `siblings` among an opened parent's `children` with `count` new
/// nodes that share their contents evenly, and updates its `separators`.
///
/// # Errors
///
/// If a sibling has weight 0, or is being changed.
pub fn redeal<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    (children, separators): (&mut Vec<Child<'a, S>>, &mut Vec<Separator<'a, S>>),
    siblings: Range<usize>,
    count: usize,
) -> Result<(), Retry> {
    if children[siblings.clone()].iter().any(|child| child.meta() == Weight::Zero) {
        return Err(Retry);
    }
    let Range { start, end } = siblings;
    let run = Run::join(attempt, children.drain(start..end), separators.drain(start..end - 1))?;
    let (nodes, between) = run.deal(attempt, count);
    children.splice(start..start, nodes);
    separators.splice(start..start, between);
    Ok(())
}
