//! Inserting, removing and bulk loading.

use llx_map::{SchemaWith, Site, pair_up};
use tree_template::{Attempt, Child, Entries, NewEntry, Node, Placed, Retry};

use crate::{Run, Weight};

/// Replaces the site's leaf with a copy that has `entry` at `index`. A full leaf splits in two
/// instead, and the halves get a new parent, whose weight is `fork`.
///
/// # Errors
///
/// If another update got in the way.
#[inline]
pub fn insert<'g, S: SchemaWith<Weight>>(
    site: &Site<'g, S>,
    index: usize,
    entry: &mut NewEntry<S::Key, S::Value>,
    fork: Weight,
) -> Result<Placed<'g, S>, Retry> {
    if site.leaf().degree() < S::MAX_DEGREE {
        site.edge.insert_at(Weight::One, index, entry)
    } else {
        site.edge.fork_at([Weight::One, fork], S::MAX_DEGREE / 2 + 1, index, entry)
    }
}

/// Replaces the site's leaf with a copy that lacks the entries at the ascending
/// `indices`, and may be empty.
///
/// # Errors
///
/// If another update got in the way.
#[inline]
pub fn remove<'g, S: SchemaWith<Weight>>(
    site: &Site<'g, S>,
    indices: &[usize],
) -> Result<Node<'g, S>, Retry> {
    match *indices {
        [index] => site.edge.remove_at(Weight::One, index),
        _ => remove_several(site, indices),
    }
}

fn remove_several<'g, S: SchemaWith<Weight>>(
    site: &Site<'g, S>,
    indices: &[usize],
) -> Result<Node<'g, S>, Retry> {
    site.edge.replace(|attempt, leaf| {
        let mut rest = attempt.open_leaf(leaf);
        let mut leaf = attempt.begin_leaf(Weight::One, rest.len() - indices.len());
        let mut passed = 0;
        for &index in indices {
            leaf.push(rest.take_front(index - passed));
            drop(rest.take_front(1));
            passed = index + 1;
        }
        leaf.push(rest);
        Ok(leaf.finish())
    })
}

/// Builds a tree over `entries` with as few nodes as possible on each level, filled evenly. Each
/// node but the root is at least half full, and each level has fewer than b unused slots. So
/// neither an (a,b)-tree nor a B-slack tree needs any rebalancing afterwards.
pub fn build<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    entries: Entries<'a, S>,
) -> Child<'a, S> {
    build_over(attempt, Run::of_entries([entries]))
}

/// Builds what takes the place of a leaf in a batch. The root's entries get a balanced tree. Any
/// other leaf's go in as few leaves as possible, below nodes of weight 0.
#[doc(hidden)]
pub fn regrow<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    is_root: bool,
    entries: Vec<Entries<'a, S>>,
) -> Child<'a, S> {
    let run = Run::of_parts(entries);
    if is_root {
        return build_over(attempt, run);
    }
    let leaves = run.degree().div_ceil(S::MAX_DEGREE).max(1);
    pair_up(attempt, run.deal(attempt, leaves), [Weight::Zero; 2])
}

fn build_over<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    mut run: Run<'a, S>,
) -> Child<'a, S> {
    let mut max_degree = S::MAX_DEGREE;
    loop {
        let count = run.degree().div_ceil(max_degree).max(1);
        let (mut nodes, separators) = run.deal(attempt, count);
        if count == 1 {
            return nodes.swap_remove(0);
        }
        (run, max_degree) = (Run::of_children(nodes, separators), S::MAX_CHILDREN);
    }
}
