//! Rebalancing after an update, until no violation is that update's responsibility.
//!
//! A step here can cause violations away from the update's search path, so walking that path,
//! as the other trees do, is not enough. Each thread keeps a stack of the nodes that it must
//! check. `step` defines the violations, and what a *regular* node is.
//!
//! # Protocol
//!
//! Every violation is at a node for which some unfinished update is *responsible*. So the tree
//! is strictly balanced whenever no update is running.
//!
//! - **Cleanup rule 1.** A thread becomes responsible for the internal nodes that its update or
//!   step creates. If it swaps a child for a smaller one, it is responsible for the parent too,
//!   whose slack has grown. A new child of weight 0 is the exception, because the step that
//!   removes that child replaces the parent anyway.
//! - **Cleanup rule 2.** Responsibility ends when the node leaves the tree. The step that
//!   removed it copied its final children into new nodes, and answers for those by rule 1.
//!   Leaves have no violations, so nobody needs to learn that one has left, and they need no
//!   finalizing.
//! - **Cleanup rule 3.** It also ends when the node is regular and a pass over its children
//!   finds nothing to do. The pass need not be atomic. SCXs on one node happen in order, so the
//!   last thread to become responsible sees each child as its own SCX left it, or a later
//!   version. A later version is no smaller, or that thread would not be the last.
//!
//! Each round either pops a node or tries a step, whatever the comparator answers, and the
//! shape of the tree alone bounds the number of steps. So an inconsistent order can leave a
//! violation, but cannot cause a hang.

use llx_map::{Comparator, SchemaWith, Site};
use llx_multiway::Weight;
use smallvec::SmallVec;
use tree_template::{Cut, Edge, Node, Schema};

use crate::slack::Slack;
use crate::step::{Step, is_regular};

/// An internal node, and a cut that leads to it for as long as it is in the tree.
type Pending<'g, S, C> = (Node<'g, S>, Cut<'g, <S as Schema>::Key, C>);

/// The stack of nodes for which one thread is responsible.
struct Cleanup<'g, S: Schema, C> {
    pending: SmallVec<[Pending<'g, S, C>; 8]>,
    slack: Slack,
}

/// Rebalances until this thread is no longer responsible for `node`, an internal node on
/// `route`, or for any node that its steps create.
#[inline]
pub(crate) fn settle<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
    node: Node<'g, S>,
    route: Cut<'g, S::Key, C>,
    slack: Slack,
) {
    if needs_work(node, slack) {
        let mut cleanup = Cleanup { pending: SmallVec::new(), slack };
        cleanup.pending.push((node, route));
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
    let mut cleanup = Cleanup { pending: SmallVec::new(), slack };
    if needs_work(above.child(), slack) {
        cleanup.pending.push((above.child(), route));
    } else if is_regular(above.child()) {
        cleanup.attempt(Step::Dissolve(site.edge.index()), above, route);
    }
    cleanup.run();
}

/// Whether a thread that was responsible for `node` still is (cleanup rules 2 and 3).
#[inline]
fn needs_work<S: SchemaWith<Weight>>(node: Node<'_, S>, slack: Slack) -> bool {
    !node.is_finalized() && (!is_regular(node) || Step::needed(node, slack).is_some())
}

/// The edge to the lowest regular node at or above `target`. Steps apply only at regular
/// nodes, so the next step for `target` is there. `None` if `route` no longer leads to `target`.
fn locate<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>>(
    target: Node<'g, S>,
    route: &Cut<'g, S::Key, C>,
) -> Option<Edge<'g, S>> {
    let mut edge = target.view().root_edge();
    let mut lowest_regular = edge;
    while let node = edge.child()
        && !node.is_leaf()
    {
        if is_regular(node) {
            lowest_regular = edge;
        }
        if node == target {
            return Some(lowest_regular);
        }
        edge = node.edge(route.rank(node));
    }
    None
}

impl<'g, S: SchemaWith<Weight>, C: Comparator<S::Key>> Cleanup<'g, S, C> {
    #[inline(never)]
    fn run(&mut self) {
        while let Some(&(node, route)) = self.pending.last() {
            if needs_work(node, self.slack)
                && let Some(edge) = locate(node, &route)
            {
                // The node stays on the stack, whether or not the step succeeds. A later round
                // pops it once it needs no work.
                if let Some(step) = Step::needed(edge.child(), self.slack) {
                    self.attempt(step, edge, route);
                }
            } else {
                self.pending.pop();
            }
        }
    }

    /// Tries `step` at `edge`, which is on `route`, and pushes the nodes that this makes the
    /// thread responsible for (cleanup rule 1). Higher nodes are pushed last and so handled
    /// first, since their steps replace lower ones.
    fn attempt(&mut self, step: Step, edge: Edge<'g, S>, route: Cut<'g, S::Key, C>) {
        let Ok((top, has_new_children)) = step.apply(edge, self.slack) else { return };
        if top.is_leaf() {
            return;
        }
        if has_new_children {
            // A step's new children are either all leaves, which have no violations, or all
            // internal with two or more children. So each has a key that leads to it, and a
            // child of any other kind was not made by this step.
            let internal = top.children().rev().take_while(|node| !node.is_leaf());
            let created = internal.filter(|node| node.degree() > 1);
            self.pending
                .extend(created.map(|node| (node, Cut::after(node.key(0), route.comparator()))));
        }
        self.pending.push((top, route));
        let shrank = top.meta() == Weight::One && top.degree() < edge.child().degree();
        if shrank && !edge.parent().is_anchor() {
            self.pending.push((edge.parent(), route));
        }
    }
}
