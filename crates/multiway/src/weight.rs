//! The balancing data of a node.

use tree_template::{Node, Schema};

/// What a node adds to the weighted depth of the leaves below it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// The top of a split that its parent has yet to absorb: an internal node
    /// with two children. The (a,b)-tree calls it tagged.
    Zero,
    /// Any other node.
    One,
}

/// For a tree at rest: checks that `node` has weight 1 and that its children's
/// heights, `below`, agree. Gives its height.
///
/// # Errors
///
/// The invariant that is broken.
pub fn common_depth<S: Schema<Meta = Weight>>(
    node: Node<'_, S>,
    below: &[i64],
) -> Result<i64, &'static str> {
    if node.meta() == Weight::Zero {
        Err("a node has weight 0")
    } else if below.windows(2).any(|pair| pair[0] != pair[1]) {
        Err("leaves are at different depths")
    } else {
        Ok(below.first().map_or(0, |height| height + 1))
    }
}
