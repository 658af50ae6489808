//! The (a,b)-tree's parameters and invariants.

#[cfg(test)]
mod tests;

use llx_map::{Balance, Comparator, Resumable, SchemaWith, Site, Standard};
use llx_multiway::Weight;
use tree_template::{
    Attempt, Child, Cut, Direction, Edge, Entries, NewEntry, Node, Placed, Put, Retry,
};

use crate::pop::pop_and_refill;
use crate::rebalance;

pub(crate) const DEFAULT_A: usize = 10;
/// A full leaf of 64-bit keys and values is just within 512 bytes.
pub(crate) const DEFAULT_B: usize = 30;
/// Among integer keys, a search of a node with this many children takes two steps, each of which
/// compares eight keys at once.
const DEFAULT_CHILDREN: usize = 64;

/// The relaxed (a,b)-tree. When no update is running, all leaves are at one depth, and every
/// node but the root has at least `A` children or entries. A leaf has at most `B` entries.
///
/// | Tree | The most children of an internal node |
/// |---|---|
/// | `AbTree`, which is `AbTree<10, 30>` | 64 |
/// | Any other `AbTree<A, B>` | `B` |
/// | `AbTree<A, B, CHILDREN>` | `CHILDREN`, unless that is 0, its default |
///
/// `A` must be at least 2, `B` from `2 * A - 1` to 65,535, and `CHILDREN` from `B` to 65,535. With
/// `B` at least `2 * A`, an update takes a constant number of rebalancing steps, amortised.
///
/// ```
/// # use llx_abtree::{AbTree, Map};
/// let small_nodes = Map::<u32, u32, AbTree<2, 4>>::default();
/// let small_leaves = Map::<u32, u32, AbTree<2, 4, 64>>::default();
/// ```
///
/// ```compile_fail,E0080
/// # use llx_abtree::{AbTree, Map};
/// let cannot_split = Map::<u32, u32, AbTree<3, 4>>::default();
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AbTree<const A: usize = DEFAULT_A, const B: usize = DEFAULT_B, const CHILDREN: usize = 0>;

impl Standard for AbTree {}

impl<const A: usize, const B: usize, const CHILDREN: usize> Resumable for AbTree<A, B, CHILDREN> {}

#[cfg(feature = "htm")]
impl<const A: usize, const B: usize, const CHILDREN: usize> llx_map::Accelerable
    for AbTree<A, B, CHILDREN>
{
    const FORK: Weight = Weight::Zero;
    const MIN_DEGREE: Option<usize> = Some(A);
}

impl<const A: usize, const B: usize, const CHILDREN: usize> Balance for AbTree<A, B, CHILDREN> {
    type Meta = Weight;

    const MAX_DEGREE: usize = {
        assert!(A >= 2 && B >= 2 * A - 1, "an (a,b)-tree needs a >= 2 and b >= 2a - 1");
        B
    };
    const MAX_CHILDREN: usize = match (A, B, CHILDREN) {
        (DEFAULT_A, DEFAULT_B, 0) => DEFAULT_CHILDREN,
        (_, _, 0) => B,
        _ => CHILDREN,
    };
    /// The largest step opens a parent and two of its children.
    const MAX_OPENED: usize = 3;
    /// The merged entries and those of the old leaf fill at most as many leaves as one internal
    /// node can hold.
    const MAX_MERGED: usize = B * (Self::MAX_CHILDREN - 1);
    const EMPTY: Weight = Weight::One;
    const AGES_VIEWS: bool = true;

    #[inline]
    fn insert<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        match site.above {
            // The leaf is full and its parent has room: split the leaf straight into the parent.
            // That saves creating a tagged node, and the rebalancing step that would remove it.
            Some(above) if site.leaf().degree() == B && can_absorb(above.child()) => {
                // A key that is the first or the last below the grandparent suggests that keys
                // are arriving in order. Then split unevenly: the half that later keys will go to
                // gets only `A` entries, and the other stays as full as it can. Random keys
                // seldom land there.
                let is_first = |edge: Edge<'g, S>| edge.index() == 0;
                let is_last = |edge: Edge<'g, S>| edge.index() + 1 == edge.parent().degree();
                let left_len = match index {
                    0 if is_first(site.edge) && is_first(above) => A,
                    _ if index == B && is_last(site.edge) && is_last(above) => B + 1 - A,
                    _ => B / 2 + 1,
                };
                site.edge.split_at(above, left_len, index, entry)
            }
            _ => llx_multiway::insert(site, index, entry, Weight::Zero),
        }
    }

    fn merge<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        puts: &mut [Put<S::Key, S::Value>],
    ) -> Result<Node<'g, S>, Retry> {
        match (site.above, llx_multiway::leaves_after(site, puts)) {
            // A root leaf becomes a root over all the new leaves. One new leaf needs no parent.
            (None, _) | (_, 1) => llx_multiway::merge(site, puts, Weight::One),
            (Some(above), _) if above.child().meta() == Weight::One => {
                llx_multiway::merge_into_parent(site, above, puts)
            }
            // The parent is tagged, and must keep exactly two children.
            _ => Err(Retry),
        }
    }

    #[inline]
    fn remove<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        llx_multiway::remove(site, indices)
    }

    #[inline]
    fn pop<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        direction: Direction,
    ) -> Option<Result<Node<'g, S>, Retry>> {
        pop_and_refill(site, direction, A)
    }

    /// Any update that leaves a leaf too small repairs it, even if the leaf was too small
    /// before: a panic may have interrupted the repair by the update that shrank it.
    #[inline]
    fn needs_repair<S: SchemaWith<Weight>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        top.meta() == Weight::Zero || top.degree() < A && site.above.is_some()
    }

    fn repair<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
        _: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        while let Some(step) = rebalance::next_step(top.view(), &route, A) {
            // A step fails if another thread got there first. The next walk shows what is left.
            let _ = step.apply(A);
        }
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
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        let height = llx_multiway::common_depth(node, below)?;
        match node.degree() {
            1 if is_root && !node.is_leaf() => Err("the root has one child"),
            degree if !is_root && degree < A => Err("a node's degree is below a"),
            _ => Ok(height),
        }
    }

    fn caption(weight: Weight) -> Option<String> {
        (weight == Weight::Zero).then(|| "weight 0".to_owned())
    }
}

/// Whether `parent` can take one more child. A tagged node must keep exactly two.
#[inline]
fn can_absorb<S: SchemaWith<Weight>>(parent: Node<'_, S>) -> bool {
    parent.meta() == Weight::One && parent.degree() < S::MAX_CHILDREN
}
