//! Finding the violations on a key's search path.
//!
//! An update adds at most one violation, on its own key's path, and no step
//! adds one or moves one off a path that it was on. Nor can a walk miss one that
//! a step lifts above it: removed nodes keep their children, so the walk meets
//! the violation where it used to be, and starts again. So an update whose walk
//! reaches a leaf has dealt with its violation, and a tree at rest has none.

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
/// After a removal, the leaf's old parent stands in for the parent of `top`. A
/// removal must not add a violation that depends on the difference.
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
        // Success or not, the next walk shows what is left to do.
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
