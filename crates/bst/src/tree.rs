//! The rules of a tree that has no balance to keep.

use llx_binary::Label;
use llx_map::{Balance, SchemaWith, Site, Standard};
use tree_template::{Attempt, Child, Comparator, Cut, Entries, NewEntry, Node, Placed, Retry};

/// The unbalanced, leaf-oriented binary search tree.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bst;

/// The label of every node. It is empty, since this tree keeps no balancing data.
#[derive(Clone, Copy, Debug)]
pub struct Blank;

impl Label for Blank {
    const LEAF: Self = Self;

    fn split(self) -> Self {
        self
    }

    fn merged(self, _: Self) -> Self {
        self
    }

    fn at_root(self) -> Self {
        self
    }

    fn violations(self, _: Self) -> usize {
        0
    }
}

impl Standard for Bst {}

#[cfg(feature = "htm")]
impl llx_map::Accelerable for Bst {
    const FORK: Blank = Blank;
    const MIN_DEGREE: Option<usize> = None;
}

impl Balance for Bst {
    type Meta = Blank;

    const MAX_DEGREE: usize = 2;
    /// A removal opens the leaf's parent and sibling.
    const MAX_OPENED: usize = 2;
    const EMPTY: Blank = Blank;
    const AGES_VIEWS: bool = true;

    #[inline]
    fn insert<'g, S: SchemaWith<Blank>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        llx_binary::insert(site, index, entry)
    }

    #[inline]
    fn remove<'g, S: SchemaWith<Blank>>(
        site: &Site<'g, S>,
        _: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        llx_binary::remove(site)
    }

    fn dissolve<'g, S: SchemaWith<Blank>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::dissolve::<Self, S, C>(site, route);
    }

    fn regrow<'a, S: SchemaWith<Blank>>(
        attempt: &'a Attempt<'a, S>,
        leaf: (Blank, bool),
        entries: Vec<Entries<'a, S>>,
    ) -> Child<'a, S> {
        llx_binary::regrow(attempt, leaf, entries)
    }

    fn settle<'g, S: SchemaWith<Blank>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::settle::<Self, S, C>(site, top, route);
    }

    fn build<'a, S: SchemaWith<Blank>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        llx_binary::build(attempt, entries, |_| Blank)
    }

    fn check<S: SchemaWith<Blank>>(
        node: Node<'_, S>,
        is_root: bool,
        _: &[i64],
    ) -> Result<i64, &'static str> {
        llx_binary::check_degree(node, is_root).map(|()| 0)
    }
}
