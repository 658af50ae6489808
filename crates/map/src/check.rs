//! Checking a tree's invariants while no update is running.

use std::{error, fmt};

use tree_template::{Comparator, Node, compare_prefixes};

use crate::{Balance, SchemaWith};

/// The size of a tree that has passed its check.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of entries.
    pub len: usize,
    /// The most edges from the root to a leaf: 0 for a lone leaf.
    pub height: usize,
    /// The number of nodes, leaves included.
    pub nodes: usize,
    /// The number of leaves.
    pub leaves: usize,
    /// The memory of the nodes and of boxed keys and values. It leaves out what
    /// those own in turn, garbage, pools and per-thread state.
    pub bytes: usize,
}

/// A broken invariant.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct CheckError {
    invariant: &'static str,
    depth: usize,
}

impl fmt::Display for CheckError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, at depth {}", self.invariant, self.depth)
    }
}

impl error::Error for CheckError {}

/// A node whose children are being checked.
struct Frame<'g, S: tree_template::Schema> {
    node: Node<'g, S>,
    /// The separators around the node: its keys must be at least the first, and below the second.
    bounds: (Option<&'g S::Key>, Option<&'g S::Key>),
    /// The index in `measures` of the first result of `Balance::check` for its children.
    first_measure: usize,
}

/// Checks the order of the keys, `T`'s invariants, and that there are `len`
/// entries. It keeps its own stack, since an unbalanced tree can be deep.
pub(crate) fn check<T: Balance, S: SchemaWith<T::Meta>>(
    root: Node<'_, S>,
    comparator: &impl Comparator<S::Key>,
    len: usize,
) -> Result<Shape, CheckError> {
    let mut shape = Shape::default();
    let mut measures = Vec::new();
    let mut path = vec![Frame { node: root, bounds: (None, None), first_measure: 0 }];
    while let Some(&Frame { node, bounds: (low, high), first_measure }) = path.last() {
        let index = measures.len() - first_measure;
        if !node.is_leaf() && index < node.degree() {
            let low = index.checked_sub(1).map(|before| node.key(before)).or(low);
            let high = (index < node.key_count()).then(|| node.key(index)).or(high);
            let first_measure = measures.len();
            path.push(Frame { node: node.child(index), bounds: (low, high), first_measure });
            continue;
        }
        path.pop();
        let depth = path.len();
        let measure = check_order(node, low, high, comparator)
            .and_then(|()| T::check(node, depth == 0, &measures[first_measure..]))
            .map_err(|invariant| CheckError { invariant, depth })?;
        measures.truncate(first_measure);
        measures.push(measure);
        shape.height = shape.height.max(depth);
        shape.nodes += 1;
        shape.bytes += node.bytes();
        if node.is_leaf() {
            shape.leaves += 1;
            shape.len += node.degree();
        }
    }
    let invariant = "the counted length is not the number of entries";
    if shape.len == len { Ok(shape) } else { Err(CheckError { invariant, depth: 0 }) }
}

fn check_order<S: tree_template::Schema>(
    node: Node<'_, S>,
    low: Option<&S::Key>,
    high: Option<&S::Key>,
    comparator: &impl Comparator<S::Key>,
) -> Result<(), &'static str> {
    let keys = || (0..node.key_count()).map(|index| node.key(index));
    let agree = |a: &&S::Key, b: &&S::Key| {
        let by_prefix = compare_prefixes(comparator, a, b);
        by_prefix.is_eq() || by_prefix == comparator.compare(a, b)
    };
    // This comes first, because a wrong prefix also puts keys out of order.
    if !low.into_iter().chain(keys()).chain(high).is_sorted_by(agree) {
        Err("the `order_prefix` or `leading_bytes` of two keys disagrees with their order")
    } else if low.zip(keys().next()).is_some_and(|(low, it)| comparator.compare(it, low).is_lt()) {
        Err("a key is below the separator to its left")
    } else if !keys().chain(high).is_sorted_by(|a, b| comparator.compare(a, b).is_lt()) {
        Err("a key is not below the next key or separator")
    } else {
        Ok(())
    }
}
