//! The B-slack tree's parameters and invariants.

use llx_map::{Balance, Comparator, SchemaWith, Site, Standard};
use llx_multiway::Weight;
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Put, Retry};

use crate::cleanup;
use crate::slack::Slack;
use crate::step::fork_weight;

/// A full node of 64-bit keys and values is just within 512 bytes, which is a
/// size that allocators hand out exactly.
pub(crate) const DEFAULT_B: usize = 30;

/// The relaxed B-slack tree, whose nodes have up to `B` children or entries.
///
/// At rest, all leaves are at one depth, each internal node has k ≥ 2 children,
/// and those have fewer than `B` + k unused slots between them. An update takes a
/// constant number of rebalancing steps, amortised. With `STRICT`, it is the
/// [`StrictBSlackTree`].
///
/// `B` must be from 5 to 65,535. A larger one saves a little more memory, but one
/// step can copy `B` nodes.
///
/// ```
/// # use llx_bslack::{BSlackTree, Map};
/// let small_nodes = Map::<u32, u32, BSlackTree<5>>::default();
/// ```
///
/// ```compile_fail,E0080
/// # use llx_bslack::{BSlackTree, Map};
/// let too_small = Map::<u32, u32, BSlackTree<4>>::default();
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BSlackTree<const B: usize = DEFAULT_B, const STRICT: bool = false>;

/// The standard B-slack tree: a [`BSlackTree`] in which the children of a node
/// have fewer than `B` unused slots between them. An update takes a logarithmic
/// number of rebalancing steps, amortised.
pub type StrictBSlackTree<const B: usize = DEFAULT_B> = BSlackTree<B, true>;

impl<const B: usize, const STRICT: bool> BSlackTree<B, STRICT> {
    const SLACK: Slack = Slack::new(B, STRICT);
}

impl<const STRICT: bool> Standard for BSlackTree<DEFAULT_B, STRICT> {}

impl<const B: usize, const STRICT: bool> Balance for BSlackTree<B, STRICT> {
    type Meta = Weight;

    const MAX_DEGREE: usize = {
        assert!(5 <= B && B <= 65_535, "a B-slack tree needs a b from 5 to 65,535");
        B
    };
    /// The largest step opens a node, all its children, and the two children of one of those.
    const MAX_OPENED: usize = Self::MAX_DEGREE + 3;
    /// The merged entries and those of the old leaf fill at most two leaves, which is what a node
    /// of weight 0 can hold.
    const MAX_MERGED: usize = B;
    const EMPTY: Weight = Weight::One;
    const AGES_VIEWS: bool = true;

    #[inline]
    fn insert<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        llx_multiway::insert(site, index, entry, fork_weight(site.edge))
    }

    fn merge<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        puts: &mut [Put<S::Key, S::Value>],
    ) -> Result<Node<'g, S>, Retry> {
        llx_multiway::merge(site, puts, fork_weight(site.edge))
    }

    #[inline]
    fn remove<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        llx_multiway::remove(site, indices)
    }

    /// A leaf that splits leaves a node of weight 0, unless it was the root. Otherwise the parent's
    /// slack grows only if a smaller leaf takes the leaf's place.
    #[inline]
    fn needs_repair<S: SchemaWith<Weight>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        (!top.is_leaf() || top.degree() < site.leaf().degree()) && site.above.is_some()
    }

    #[inline]
    fn repair<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        let first_to_check = if top.is_leaf() { site.edge.parent() } else { top };
        cleanup::settle(first_to_check, route, Self::SLACK);
    }

    /// Responsibility for a node ends when it is replaced (cleanup rule 2), so the thread that made
    /// the copy must check it.
    fn inherit<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        copy: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        cleanup::settle(copy, route, Self::SLACK);
    }

    fn dissolve<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        cleanup::dissolve(site, route, Self::SLACK);
    }

    fn regrow<'a, S: SchemaWith<Weight>>(
        attempt: &'a Attempt<'a, S>,
        (_, is_root): (Weight, bool),
        entries: Vec<Entries<'a, S>>,
    ) -> Child<'a, S> {
        llx_multiway::regrow(attempt, is_root, entries)
    }

    fn build<'a, S: SchemaWith<Weight>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        llx_multiway::build(attempt, entries)
    }

    fn check<S: SchemaWith<Weight>>(
        node: Node<'_, S>,
        _: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        let height = llx_multiway::common_depth(node, below)?;
        if node.is_leaf() {
            Ok(height)
        } else if node.degree() == 1 {
            Err("an internal node has one child")
        } else if Self::SLACK.is_excessive(node.degree(), node.children().map(Node::degree).sum()) {
            Err("a node's children have too much slack")
        } else {
            Ok(height)
        }
    }

    fn caption(weight: Weight) -> Option<String> {
        (weight == Weight::Zero).then(|| "weight 0".to_owned())
    }
}
