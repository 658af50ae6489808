//! Finding the violations on a key's search path.
//!
//! A *violation* is a place where the tree breaks its balance rule. After an update that may
//! have made one, the thread walks from the root towards its key, applies a rebalancing step to
//! the first violation that it meets, and starts again. It stops when a walk reaches a leaf.
//!
//! That leaves no violation once all updates have finished, because:
//!
//! - An update adds at most one violation, and that is on its own key's path.
//! - No step adds a violation, or moves one off a path that it was on.
//! - A walk cannot miss a violation that another thread's step lifts above it. Removed nodes
//!   keep their children, so the walk still meets the violation in its old place.

use std::fmt;

use llx_map::Site;
use tree_template::{Comparator, Cut, Edge, Node, Retry, Schema, View};

use crate::{BinarySchema, Label};

/// The last three edges of a walk that ended at a node with a violation. The
/// nodes above that one have none.
#[non_exhaustive]
pub struct Violation<'g, S: Schema> {
    /// `None` if the parent is the root.
    pub to_grandparent: Option<Edge<'g, S>>,
    /// The edge to the node's parent.
    pub to_parent: Edge<'g, S>,
    /// The edge to the node.
    pub to_node: Edge<'g, S>,
}

/// Whether the insertion or removal at `site` may have left a violation at
/// `top`, its new top node.
///
/// It judges `top` against the label of the old leaf's parent. After a removal that node is
/// gone, and `top` is under the old grandparent. So a tree's removals must never add a
/// violation that depends on the parent's label.
#[inline]
pub fn needs_cleanup<S: BinarySchema>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
    top.meta().violations(site.edge.parent().meta()) > 0
}

/// Tries `step` on the first violation on `route`, until there is none. Returns
/// how many steps succeeded.
#[inline]
pub fn cleanup<'g, S: BinarySchema, C: Comparator<S::Key>>(
    view: View<'g, S>,
    route: &Cut<'_, S::Key, C>,
    mut step: impl FnMut(Violation<'g, S>) -> Result<Node<'g, S>, Retry>,
) -> usize {
    let mut steps = 0;
    while let Some(violation) = Violation::first_on(view, route) {
        // A step fails if another thread got there first. The next walk shows what is left.
        steps += usize::from(step(violation).is_ok());
    }
    steps
}

/// How many violations there are on `route`.
#[inline]
pub fn violations_on<S: BinarySchema, C: Comparator<S::Key>>(
    view: View<'_, S>,
    route: &Cut<'_, S::Key, C>,
) -> usize {
    let (mut count, mut parent) = (0, view.anchor().meta());
    let (leaf, _) = route.descend(view.root(), |node, _| {
        count += node.meta().violations(parent);
        parent = node.meta();
    });
    count + leaf.meta().violations(parent)
}

impl<'g, S: BinarySchema> Violation<'g, S> {
    /// The violation on `route` that is nearest to the root.
    #[inline]
    pub fn first_on<C: Comparator<S::Key>>(
        view: View<'g, S>,
        route: &Cut<'_, S::Key, C>,
    ) -> Option<Self> {
        let (mut to_grandparent, mut to_parent) = (None, view.root_edge());
        while let parent = to_parent.child()
            && !parent.is_leaf()
        {
            let to_node = parent.edge(route.is_above(parent.key(0)).into());
            if to_node.child().meta().violations(parent.meta()) > 0 {
                return Some(Self { to_grandparent, to_parent, to_node });
            }
            (to_grandparent, to_parent) = (Some(to_parent), to_node);
        }
        None
    }

    /// The other child of the node's parent, as it is now.
    #[inline]
    pub fn sibling(&self) -> Node<'g, S> {
        self.to_node.parent().child(1 - self.to_node.index())
    }
}

impl<S: Schema> fmt::Debug for Violation<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Violation").field("to_node", &self.to_node).finish_non_exhaustive()
    }
}
