//! A tree whose fallback can put a new node above an old one.
//!
//! `Bst` never does: while a node and its parent are both in the tree, they stay joined.

use llx_bst::{Accelerable, Balance, Bst, SchemaWith, Site};
use tree_template::{Attempt, Child, Entries, NewEntry, Node, Placed, Retry};

type Meta = <Bst as Balance>::Meta;

/// `Bst`, but a key above all of those under its leaf's parent goes beside that parent.
pub struct Grafting;

impl Accelerable for Grafting {
    const FORK: Meta = Bst::FORK;
    const MIN_DEGREE: Option<usize> = Bst::MIN_DEGREE;
}

impl Balance for Grafting {
    type Meta = Meta;

    const MAX_DEGREE: usize = Bst::MAX_DEGREE;
    const MAX_OPENED: usize = Bst::MAX_OPENED;
    const EMPTY: Meta = Bst::EMPTY;

    /// It does not link the leaf's parent, so nothing else may insert below that meanwhile.
    fn insert<'g, S: SchemaWith<Meta>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        let (Some(above), 1, 1) = (site.above, site.edge.index(), index) else {
            return Bst::insert(site, index, entry);
        };
        above.insert(entry, |attempt, parent, new| {
            let separator = attempt.separator(new.key(0));
            let leaf = attempt.leaf(Self::EMPTY, [new]);
            Ok(attempt.internal(Self::FORK, [parent, leaf], [separator]))
        })
    }

    fn remove<'g, S: SchemaWith<Meta>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        Bst::remove(site, indices)
    }

    fn build<'a, S: SchemaWith<Meta>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        Bst::build(attempt, entries)
    }

    fn check<S: SchemaWith<Meta>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        Bst::check(node, is_root, below)
    }
}
