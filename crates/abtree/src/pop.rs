//! A pop that refills its leaf in the same update.
//!
//! A queue takes entry after entry from the leaf at one end of the tree. If each pop that left the
//! leaf too small were repaired as any other removal is, the leaf would get half of what it and its
//! neighbour have. It would then be too small again a few pops later, and each repair copies the
//! parent. So such a pop moves over all that the neighbour can spare, or merges the two leaves if
//! they have too few entries for two. Only a parent that a merge leaves too small needs repair.

use llx_map::{SchemaWith, Site};
use llx_multiway::Weight;
use tree_template::{Attempt, Child, Direction, Entries, Node, Retry, Separator};

/// Tries once to remove the first entry of the site's leaf, or going backward its last, and to
/// refill the leaf. The leaf must be the tree's first, or going backward its last. Returns the new
/// parent.
///
/// `None` unless the leaf has exactly `a` entries, its neighbour is a leaf with at least `a`, and
/// their parent is not tagged. The caller then removes the entry in the usual way.
#[inline]
pub(crate) fn pop_and_refill<'g, S: SchemaWith<Weight>>(
    site: &Site<'g, S>,
    direction: Direction,
    a: usize,
) -> Option<Result<Node<'g, S>, Retry>> {
    // Pass a copy of the site, so that the original can stay in registers.
    (site.leaf().degree() == a).then(|| refill(*site, direction, a))?
}

#[inline(never)]
fn refill<S: SchemaWith<Weight>>(
    site: Site<'_, S>,
    direction: Direction,
    a: usize,
) -> Option<Result<Node<'_, S>, Retry>> {
    let (above, parent) = (site.above?, site.edge.parent());
    if parent.meta() != Weight::One || parent.degree() < 2 {
        return None;
    }
    let (left, pair) = match direction {
        Direction::Forward => (0, [site.leaf(), parent.child(1)]),
        Direction::Backward => {
            let left = parent.degree() - 2;
            (left, [parent.child(left), site.leaf()])
        }
    };
    if !pair.iter().all(|node| node.is_leaf() && node.degree() >= a) {
        return None;
    }
    Some(above.replace(|attempt, parent| {
        let (mut children, mut separators) = attempt.open_internal(parent)?;
        // The caller returns the entry that it saw, so the leaves must be the ones that it saw.
        if !(children[left].is(pair[0]) && children[left + 1].is(pair[1])) {
            return Err(Retry);
        }
        let [low, high] = [(); 2].map(|()| attempt.open_leaf(children.remove(left)));
        separators.remove(left);
        let (first, second) = without_outermost(attempt, [low, high], direction, a);
        children.insert(left, first);
        if let Some((separator, second)) = second {
            separators.insert(left, separator);
            children.insert(left + 1, second);
        }
        Ok(attempt.internal(Weight::One, children, separators))
    }))
}

/// A separator, and the leaf to its right.
type Second<'a, S> = Option<(Separator<'a, S>, Child<'a, S>)>;

/// New leaves for the entries of `low` and `high`, less the outermost. If there are enough for two,
/// the inner leaf gets just `a`.
fn without_outermost<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    [mut low, mut high]: [Entries<'a, S>; 2],
    direction: Direction,
    a: usize,
) -> (Child<'a, S>, Second<'a, S>) {
    // Dropping an entry's token takes the entry out of the tree.
    match direction {
        Direction::Forward => drop(low.take_front(1)),
        Direction::Backward => high = high.take_front(high.len() - 1),
    }
    let leaf = |parts: [Entries<'a, S>; 2]| attempt.leaf(Weight::One, parts);
    if low.len() + high.len() < 2 * a {
        return (leaf([low, high]), None);
    }
    let (first, second) = match direction {
        Direction::Forward => ([low, high.take_front(high.len() - a)], [high.take_front(a), high]),
        Direction::Backward => ([low.take_front(a), low.take_front(0)], [low, high]),
    };
    let separator = attempt.separator(second[0].key(0));
    (leaf(first), Some((separator, leaf(second))))
}
