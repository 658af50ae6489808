//! Storing many entries that belong in one leaf, in one update.

use llx_map::{SchemaWith, Site};
use tree_template::{Attempt, Child, Edge, Edit, Node, Put, Retry, Separator};

use crate::{Run, Weight, enclose};

/// How many leaves it takes to hold the entries of the site's leaf and `puts`.
pub fn leaves_after<S: SchemaWith<Weight>>(
    site: &Site<'_, S>,
    puts: &[Put<S::Key, S::Value>],
) -> usize {
    let added = puts.iter().filter(|put| put.position.is_err()).count();
    (site.leaf().degree() + added).div_ceil(S::MAX_DEGREE)
}

/// Replaces the site's leaf with a copy that has `puts`, of which there is at least one. If that
/// takes several leaves, they get a new parent, whose weight is `fork`.
///
/// # Errors
///
/// If another update got in the way.
///
/// # Panics
///
/// If the leaves are too many for one parent.
pub fn merge<'g, S: SchemaWith<Weight>>(
    site: &Site<'g, S>,
    puts: &mut [Put<S::Key, S::Value>],
    fork: Weight,
) -> Result<Node<'g, S>, Retry> {
    site.edge.replace_with(puts, |attempt, leaf, edits| {
        let (mut leaves, between) = merged_leaves(attempt, leaf, edits);
        Ok(if leaves.len() == 1 {
            leaves.remove(0)
        } else {
            attempt.internal(fork, leaves, between)
        })
    })
}

/// As [`merge`], but the new leaves go straight into a copy of the leaf's parent, which has
/// weight 1 and which `above` leads to. If that makes too many children, the parent splits in two
/// under a new node of weight 0.
///
/// # Errors
///
/// If another update got in the way.
///
/// # Panics
///
/// If the children are too many for two nodes.
pub fn merge_into_parent<'g, S: SchemaWith<Weight>>(
    site: &Site<'g, S>,
    above: Edge<'g, S>,
    puts: &mut [Put<S::Key, S::Value>],
) -> Result<Node<'g, S>, Retry> {
    let index = site.edge.index();
    above.replace_with(puts, |attempt, parent, edits| {
        let (mut children, mut separators) = attempt.open_internal(parent)?;
        // The positions of the edits hold only in the leaf that the search saw.
        if !children[index].is(site.leaf()) {
            return Err(Retry);
        }
        let (leaves, between) = merged_leaves(attempt, children.remove(index), edits);
        children.splice(index..index, leaves);
        separators.splice(index..index, between);
        Ok(enclose(attempt, (children, separators), Weight::Zero))
    })
}

/// Opens `leaf`, applies `edits`, and deals the result evenly among as few leaves as possible.
fn merged_leaves<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    leaf: Child<'a, S>,
    edits: Vec<Edit<'a, S>>,
) -> (Vec<Child<'a, S>>, Vec<Separator<'a, S>>) {
    let run = Run::of_parts(attempt.open_leaf(leaf).edited(edits.into_iter()));
    let count = run.degree().div_ceil(S::MAX_DEGREE);
    run.deal(attempt, count)
}
