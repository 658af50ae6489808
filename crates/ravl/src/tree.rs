//! The relaxed AVL tree's invariants.

use llx_binary::Label;
use llx_map::{Balance, Comparator, SchemaWith, Site, Standard};
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Retry};

use crate::rebalance;
use crate::tagged::Tagged;

/// The relaxed AVL tree: at rest, the heights of any two siblings differ by at
/// most one, so a tree of n keys is no taller than 1.45 log₂ n.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Ravl;

impl Standard for Ravl {}

impl Balance for Ravl {
    type Meta = Tagged;

    const MAX_DEGREE: usize = 2;
    /// The largest steps, R4:11, R4:12 and R4:13, open four nodes.
    const MAX_OPENED: usize = 4;
    const EMPTY: Tagged = Tagged::LEAF;
    const AGES_VIEWS: bool = true;

    #[inline]
    fn insert<'g, S: SchemaWith<Tagged>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        llx_binary::insert(site, index, entry)
    }

    #[inline]
    fn remove<'g, S: SchemaWith<Tagged>>(
        site: &Site<'g, S>,
        _: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        llx_binary::remove(site)
    }

    #[inline]
    fn needs_repair<S: SchemaWith<Tagged>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        llx_binary::needs_cleanup(site, top)
    }

    fn repair<'g, S: SchemaWith<Tagged>, C: Comparator<S::Key>>(
        _: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::cleanup(top.view(), &route, rebalance::step);
    }

    fn dissolve<'g, S: SchemaWith<Tagged>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::dissolve::<Self, S, C>(site, route);
    }

    fn regrow<'a, S: SchemaWith<Tagged>>(
        attempt: &'a Attempt<'a, S>,
        leaf: (Tagged, bool),
        entries: Vec<Entries<'a, S>>,
    ) -> Child<'a, S> {
        llx_binary::regrow(attempt, leaf, entries)
    }

    fn settle<'g, S: SchemaWith<Tagged>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::settle::<Self, S, C>(site, top, route);
    }

    fn build<'a, S: SchemaWith<Tagged>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        llx_binary::build(attempt, entries, |fork| Tagged(0, fork.leans_left.into()))
    }

    /// The measure is the node's height.
    fn check<S: SchemaWith<Tagged>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        llx_binary::check_degree(node, is_root)?;
        let (height, difference) = match *below {
            [left, right] => (left.max(right) + 1, left - right),
            _ => (0, 0),
        };
        match node.meta() {
            Tagged(0, _) if difference.abs() > 1 => {
                Err("two siblings differ in height by more than one")
            }
            Tagged(0, balance) if i64::from(balance) == difference => Ok(height),
            Tagged(0, _) => Err("a balance factor is wrong"),
            _ => Err("a node's tag is not 0"),
        }
    }

    fn caption(meta: Tagged) -> Option<String> {
        match meta {
            Tagged(0, 0) => None,
            Tagged(0, balance) => Some(format!("balance {balance}")),
            Tagged(tag, balance) => Some(format!("balance {balance}, tag {tag}")),
        }
    }
}
