//! The balancing data of a node.

use tree_template::{Node, Schema};

/// What a node adds to the weighted depth of the leaves below it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// A temporary parent of the two halves of a node that has split. Rebalancing removes it,
    /// by moving the halves into its own parent. The (a,b)-tree calls it tagged.
    Zero,
    /// Any other node.
    One,
}

/// Checks that `node` has weight 1 and that its children's heights, `below`, are equal, as
/// they must be when no update is running. Returns the node's height.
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
