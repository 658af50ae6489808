//! What a batch needs of a binary tree.
//!
//! A batch only replaces leaves. One that gains entries becomes the subtree that as many insertions
//! would leave, with no rebalancing. One that loses its entry stays as an empty leaf with the same
//! label, and is removed afterwards as if it had an entry. Meanwhile other updates treat it as any
//! leaf, except that an insertion fills it and a pop removes it first.

use llx_map::{Balance, Site, pair_up};
use tree_template::{Attempt, Child, Comparator, Cut, Entries, Node};

use crate::{BinarySchema, Label};

/// Builds what takes the place of a leaf that has `label`.
pub fn regrow<'a, S: BinarySchema>(
    attempt: &'a Attempt<'a, S>,
    (label, is_root): (S::Meta, bool),
    mut entries: Vec<Entries<'a, S>>,
) -> Child<'a, S> {
    if entries.is_empty() {
        return attempt.leaf(label, []);
    } else if entries.len() == 1 {
        return attempt.leaf(label, [entries.remove(0)]);
    }
    // The old leaf had one entry at most, so each part has exactly one.
    let separators = entries[1..].iter().map(|entry| attempt.separator(entry.key(0))).collect();
    let leaves = entries.into_iter().map(|entry| attempt.leaf(Label::LEAF, [entry])).collect();
    let top = if is_root { label.split().at_root() } else { label.split() };
    pair_up(attempt, (leaves, separators), [top, S::Meta::LEAF.split()])
}

/// Rebalances on `route` after a batch has put `top` in place of the site's leaf. If that is an
/// empty leaf, it sees that the leaf is removed or filled.
pub fn settle<'g, T: Balance<Meta = S::Meta>, S: BinarySchema, C: Comparator<S::Key>>(
    site: &Site<'g, S>,
    top: Node<'g, S>,
    route: Cut<'g, S::Key, C>,
) {
    if !top.is_leaf() {
        T::repair(site, top, route);
    } else if top.degree() == 0 {
        // No update narrows the leaf's range, so the route leads to it wherever it is moved.
        while let (site, _) = Site::find(top.view().root_edge(), &route)
            && site.leaf().degree() == 0
            && site.above.is_some()
        {
            dissolve::<T, S, C>(&site, route);
        }
    }
}

/// Tries once to remove the site's leaf, which is empty and on `route`, and then rebalances.
pub fn dissolve<'g, T: Balance<Meta = S::Meta>, S: BinarySchema, C: Comparator<S::Key>>(
    site: &Site<'g, S>,
    route: Cut<'g, S::Key, C>,
) {
    if let Ok(top) = crate::remove(site)
        && T::needs_repair(site, top)
    {
        T::repair(site, top, route);
    }
}
