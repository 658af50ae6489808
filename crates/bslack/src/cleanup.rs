//! Following up an update until no violation is its responsibility.
//!
//! # Protocol
//!
//! Every violation is at a node that some unfinished update *owes*. So the tree
//! is strict whenever no update is running.
//!
//! 1. An update or step owes the internal nodes that it creates. If it swaps a
//!    child for a smaller one, it owes the parent too. A new child of weight 0 is
//!    the exception: the step that removes it replaces the parent.
//! 2. A node that has left the tree is owed no more. The step that removed it
//!    copied its last children into new nodes, and owes those (rule 1). Leaves
//!    have no violations and are never owed, so they need no finalizing.
//! 3. Nor is a sturdy node owed once a pass over its children finds nothing to
//!    do. The pass need not be atomic. SCXs on one node are ordered by its record,
//!    so the last thread that came to owe it sees each child as that SCX left it,
//!    or later. Later children are no smaller, or that thread was not the last.
//!
//! Each round either drops a node or tries a step, whatever the comparator
//! answers, and the steps that updates can cause are bounded by the shape of the
//! tree alone. So an inconsistent order can leave a violation, but cannot hang.

use llx_map::{Comparator, SchemaWith, Site};
use llx_multiway::Weight;
use smallvec::SmallVec;
use tree_template::{Cut, Edge, Node, Schema};

use crate::slack::Slack;
use crate::step::{Step, is_sturdy};

/// An internal node, and a cut that leads to it for as long as it is in the tree.
type Debt<'g, S, C> = (Node<'g, S>, Cut<'g, <S as Schema>::Key, C>);

/// What one thread owes. The last is dealt with first.
struct Cleanup<'g, S: Schema, C> {
    owed: SmallVec<[Debt<'g, S, C>; 8]>,
    slack: Slack,
}

/// Rebalances until `node`, an internal node on `route`, is no longer owed, and
/// nor is any that this comes to owe.
#[inline]
pub(crate) fn settle<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
    node: Node<'g, S>,
    route: Cut<'g, S::Key, C>,
    slack: Slack,
) {
    if is_owed(node, slack) {
        let mut cleanup = Cleanup { owed: SmallVec::new(), slack };
        cleanup.owed.push((node, route));
        cleanup.run();
    }
}

/// Takes at least one step towards removing the site's leaf, which is empty and
/// on `route`, unless another thread has changed that part of the tree.
pub(crate) fn dissolve<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
    site: &Site<'g, S>,
    route: Cut<'g, S::Key, C>,
    slack: Slack,
) {
    let Some(above) = site.above else { return };
    let mut cleanup = Cleanup { owed: SmallVec::new(), slack };
    if is_owed(above.child(), slack) {
        cleanup.owed.push((above.child(), route));
    } else if is_sturdy(above.child()) {
        cleanup.attempt(Step::Dissolve(site.edge.index()), above, route);
    }
    cleanup.run();
}

/// Rules 2 and 3.
#[inline]
fn is_owed<S: SchemaWith<Weight>>(node: Node<'_, S>, slack: Slack) -> bool {
    !node.is_finalized() && (!is_sturdy(node) || Step::needed(node, slack).is_some())
}

/// The edge to the lowest sturdy node at or above `target`, which is where a step
/// can help it. `None` if `route` no longer leads to `target`.
fn locate<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
    target: Node<'g, S>,
    route: &Cut<'g, S::Key, C>,
) -> Option<Edge<'g, S>> {
    let mut edge = target.view().root_edge();
    let mut sturdy = edge;
    while let node = edge.child()
        && !node.is_leaf()
    {
        if is_sturdy(node) {
            sturdy = edge;
        }
        if node == target {
            return Some(sturdy);
        }
        edge = node.edge(route.rank(node));
    }
    None
}

impl<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>> Cleanup<'g, S, C> {
    #[inline(never)]
    fn run(&mut self) {
        while let Some(&(node, route)) = self.owed.last() {
            if is_owed(node, self.slack)
                && let Some(edge) = locate(node, &route)
            {
                // Whatever comes of it, the node stays until a later round drops it.
                if let Some(step) = Step::needed(edge.child(), self.slack) {
                    self.attempt(step, edge, route);
                }
            } else {
                self.owed.pop();
            }
        }
    }

    /// Tries `step` at `edge`, which is on `route`, and records what it then owes
    /// (rule 1). Higher nodes come off first, since their steps replace lower ones.
    fn attempt(&mut self, step: Step, edge: Edge<'g, S>, route: Cut<'g, S::Key, C>) {
        let Ok((top, has_dealt)) = step.apply(edge, self.slack) else { return };
        if top.is_leaf() {
            return;
        }
        if has_dealt {
            // A step deals only leaves, or only nodes with a separator to find them
            // by. Any other child is not this step's to answer for.
            let internal = top.children().rev().take_while(|node| !node.is_leaf());
            let dealt = internal.filter(|node| node.degree() > 1);
            self.owed.extend(dealt.map(|node| (node, Cut::after(node.key(0), route.comparator()))));
        }
        self.owed.push((top, route));
        let shrank = top.meta() == Weight::One && top.degree() < edge.child().degree();
        if shrank && !edge.parent().is_anchor() {
            self.owed.push((edge.parent(), route));
        }
    }
}
