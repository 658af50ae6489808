//! Inserting, removing and bulk loading.

use llx_map::Site;
use tree_template::{Attempt, Child, Entries, NewEntry, Node, Placed, Retry, Schema};

use crate::{BinarySchema, Label, Side, rewrite};

/// Replaces the site's leaf with a node over two leaves: a copy of it, and one
/// for `entry`, which is child `index`. An empty leaf just gets the entry.
///
/// # Errors
///
/// If another update got in the way.
#[inline]
pub fn insert<'g, S: BinarySchema>(
    site: &Site<'g, S>,
    index: usize,
    entry: &mut NewEntry<S::Key, S::Value>,
) -> Result<Placed<'g, S>, Retry> {
    if site.leaf().degree() == 0 {
        return site.edge.insert_at(site.leaf().meta(), index, entry);
    }
    let label = site.leaf().meta().split();
    let label = if site.above.is_none() { label.at_root() } else { label };
    site.edge.fork_at([Label::LEAF, label], 1, index, entry)
}

/// Replaces the parent of the site's leaf with a copy of the leaf's sibling, and
/// gives that copy. A root leaf is replaced with an empty one.
///
/// # Errors
///
/// If another update got in the way.
#[inline]
pub fn remove<'g, S: BinarySchema>(site: &Site<'g, S>) -> Result<Node<'g, S>, Retry> {
    let Some(above) = site.above else {
        return site.edge.replace(|attempt, root| {
            drop(attempt.open_leaf(root));
            Ok(attempt.leaf(Label::LEAF, []))
        });
    };
    rewrite(above, Side::of(site.edge), |at, parent| {
        let label = at.label(&parent);
        let (_, leaf, sibling) = at.open(parent)?;
        if !leaf.is(site.leaf()) {
            return Err(Retry);
        }
        at.discard(leaf);
        let label = label.merged(at.label(&sibling));
        at.top_copy(sibling, label)
    })
}

/// Where an internal node stands in a tree from [`build`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fork {
    /// Whether it is as deep as the shallowest leaf. Its children are then
    /// leaves, and it is not the root.
    pub overhangs: bool,
    /// Whether its left subtree is taller than its right, by one. If not, they
    /// are equally tall.
    pub leans_left: bool,
}

/// The half of an unfinished node that [`build`] is not working on.
enum Other<'a, S: Schema> {
    BuiltLeft(Child<'a, S>),
    WaitingRight(Entries<'a, S>),
}

/// A tree of the least height over `entries`, of which there is at least one.
/// The depths of its leaves differ by at most one.
///
/// It keeps its own stack: unoptimised, a call for each level would take
/// kilobytes of the thread's.
pub fn build<'a, S: BinarySchema>(
    attempt: &'a Attempt<'a, S>,
    mut entries: Entries<'a, S>,
    label: fn(Fork) -> S::Meta,
) -> Child<'a, S> {
    let full_levels = entries.len().ilog2() as usize;
    let mut path = Vec::new();
    loop {
        while entries.len() > 1 {
            let (left, right) = (entries.take_front(entries.len().div_ceil(2)), entries);
            let fork = Fork {
                overhangs: path.len() == full_levels,
                leans_left: left.len().next_power_of_two() > right.len().next_power_of_two(),
            };
            path.push((label(fork), attempt.separator(right.key(0)), Other::WaitingRight(right)));
            entries = left;
        }
        let mut node = attempt.leaf(Label::LEAF, [entries]);
        entries = loop {
            let Some((label, key, other)) = path.pop() else { return node };
            match other {
                Other::BuiltLeft(left) => node = attempt.internal(label, [left, node], [key]),
                Other::WaitingRight(right) => {
                    path.push((label, key, Other::BuiltLeft(node)));
                    break right;
                }
            }
        };
    }
}

/// Checks that `node` has two children or one entry, or is an empty root.
///
/// # Errors
///
/// What is wrong with it, in words.
pub fn check_degree<S: Schema>(node: Node<'_, S>, is_root: bool) -> Result<(), &'static str> {
    match (node.is_leaf(), node.degree()) {
        (false, 2) | (true, 1) => Ok(()),
        (true, 0) if is_root => Ok(()),
        (true, _) => Err("a leaf does not have one entry"),
        (false, _) => Err("an internal node does not have two children"),
    }
}
