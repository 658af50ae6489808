//! The chromatic tree's parameter and invariants.

use llx_map::{Balance, Comparator, Resumable, SchemaWith, Site, Standard};
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Retry};

use crate::rebalance;
use crate::weight::{BLACK, RED, Weight};

/// The chromatic tree. Starting from empty, i insertions and d removals take at
/// most 3i + d rebalancing steps in all.
///
/// An update that breaks a red-black rule rebalances its key's search path only
/// if that has more than `TOLERATED` violations.
///
/// - With 0, the tree at rest is a red-black tree, and so no taller than
///   2 log₂ n. [`check`](crate::Map::check) verifies the red-black rules.
/// - With more, later updates often cancel a violation before any step is spent on it,
///   and searches get a little longer. The thesis's Chromatic6 has 6. It is a threshold, not a
///   bound: an update counts only its own path, so others can have more. `check`
///   verifies that all paths weigh the same, that the root is black, and that no
///   leaf is red.
///
/// ```
/// use llx_chromatic::{Chromatic, Map};
///
/// let chromatic6 = Map::<u32, u32, Chromatic<6>>::default();
/// chromatic6.pin().insert(1, 10);
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Chromatic<const TOLERATED: usize = 0>;

impl Standard for Chromatic {}

impl<const TOLERATED: usize> Resumable for Chromatic<TOLERATED> {}

impl<const TOLERATED: usize> Balance for Chromatic<TOLERATED> {
    type Meta = Weight;

    const MAX_DEGREE: usize = 2;
    /// The largest steps, W3 and W4, open five nodes.
    const MAX_OPENED: usize = 5;
    const EMPTY: Weight = BLACK;
    const AGES_VIEWS: bool = true;

    #[inline]
    fn insert<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        llx_binary::insert(site, index, entry)
    }

    #[inline]
    fn remove<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        _: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        llx_binary::remove(site)
    }

    #[inline]
    fn needs_repair<S: SchemaWith<Weight>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        llx_binary::needs_cleanup(site, top)
    }

    fn repair<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        _: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        if TOLERATED == 0 || llx_binary::violations_on(top.view(), &route) > TOLERATED {
            llx_binary::cleanup(top.view(), &route, rebalance::step);
        }
    }

    fn dissolve<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::dissolve::<Self, S, C>(site, route);
    }

    fn regrow<'a, S: SchemaWith<Weight>>(
        attempt: &'a Attempt<'a, S>,
        leaf: (Weight, bool),
        entries: Vec<Entries<'a, S>>,
    ) -> Child<'a, S> {
        llx_binary::regrow(attempt, leaf, entries)
    }

    fn settle<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        llx_binary::settle::<Self, S, C>(site, top, route);
    }

    fn build<'a, S: SchemaWith<Weight>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        llx_binary::build(attempt, entries, |fork| if fork.overhangs { RED } else { BLACK })
    }

    /// The measure is the weight of a path from the node to a leaf.
    fn check<S: SchemaWith<Weight>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        llx_binary::check_degree(node, is_root)?;
        let has_red_child = || node.children().any(|child| child.meta() == RED);
        match node.meta() {
            _ if below.first() != below.last() => Err("two paths differ in weight"),
            weight if is_root && weight != BLACK => Err("the root is not black"),
            RED if node.is_leaf() => Err("a leaf is red"),
            RED if TOLERATED == 0 && has_red_child() => Err("a red node has a red child"),
            weight if TOLERATED == 0 && weight > BLACK => Err("a node is overweight"),
            Weight(weight) => Ok(i64::from(weight) + below.first().unwrap_or(&0)),
        }
    }

    fn caption(weight: Weight) -> Option<String> {
        (weight > BLACK).then(|| format!("weight {}", weight.0))
    }

    fn is_red(weight: Weight) -> bool {
        weight == RED
    }
}
