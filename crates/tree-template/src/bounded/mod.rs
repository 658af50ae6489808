//! Trees on DEBRA+, where a stalled thread holds back a bounded amount.
//!
//! # Protocol
//!
//! 1. Only this module's searches and the keys' `Ord` run in a read phase. They
//!    hold nothing with a destructor, and write only stamps, the clock and their
//!    own output. A tree's rules, which are safe code, are never abandoned.
//!    Nor is its lead: a search would call that only for a key that is or starts
//!    with a byte string, and no such key is `SignalSafe`.
//! 2. A search for an update reserves the last three nodes of its path. The update
//!    then gets a *sheltered* view. Every node that can be reached through it has
//!    been reserved, with its boxes, until the view ends. That stands in for the pin.
//! 3. A child is reserved between an LLX of its parent and a VLX. A parent that is
//!    neither frozen nor finalized is in the tree, and so are its children and their
//!    boxes. New nodes are reserved before their SCX.
//! 4. The children of a finalized node cannot be reserved. Asking for one *cuts off*
//!    the view: from then on each child is an empty leaf, and each attempt fails. A
//!    view that has had an attempt and has many reservations is cut off too.
//! 5. A sheltered view is never frozen, and only its own thread reads children or
//!    updates through it. Others may read the nodes that it has reached, and take
//!    their LLXs.

mod range;
mod shelter;

use std::fmt;

use debra::{DebraPlus, Manager, Neutralizations, Signal, SignalSafe};

pub(crate) use self::shelter::Shelter;
use self::shelter::{most_parts, parts};
use crate::raw::{PRESENT, RawNode};
use crate::{Backend, Cut, Edge, Natural, Node, Schema, Tree, View};

/// A [`Backend`] that runs on [`DebraPlus`]. It is never [`Lending`](crate::Lending).
pub trait Neutralizing: Backend<Reclaimer: Manager<Scheme = DebraPlus>> {}

impl<B: Backend<Reclaimer: Manager<Scheme = DebraPlus>>> Neutralizing for B {}

/// Where [`Tree::search`] ended.
#[non_exhaustive]
pub struct Found<'g, S: Schema> {
    /// The edge to the leaf's parent. `None` if the leaf is the root.
    pub above: Option<Edge<'g, S>>,
    /// The edge to the leaf.
    pub edge: Edge<'g, S>,
    /// The key's index in the leaf, or else the index that it would get.
    pub position: Result<usize, usize>,
    /// The cut after the key.
    pub route: Cut<'g, S::Key, Natural>,
}

impl<S: Schema<Backend: Neutralizing>> Tree<S> {
    /// As [`new`](Self::new), for a tree that neutralizes stalled threads with
    /// `signal`.
    pub fn with_signal(meta: S::Meta, signal: Signal) -> Self {
        let tree = Self::new(meta);
        tree.domain.garbage().neutralize_with(signal);
        tree
    }

    /// How often a stalled thread has been in the way.
    pub fn neutralizations(&self) -> Neutralizations {
        self.domain.garbage().neutralizations()
    }

    /// A frozen view of the whole tree. Nothing is freed while it is borrowed.
    pub fn at_rest(&mut self) -> View<'_, S> {
        View { tree: self, time: PRESENT }.freeze()
    }
}

impl<S: Schema<Backend: Neutralizing, Key: SignalSafe + Ord + Copy, Value: Copy>> Tree<S> {
    /// The value of `key`, in a tree that is in its keys' natural order.
    #[inline]
    pub fn get(&self, key: &S::Key) -> Option<S::Value> {
        let view = View { tree: self, time: PRESENT };
        // SAFETY: rule 1. No node leaves the phase.
        unsafe {
            self.domain.garbage().session().read(0, |_| {
                let (leaf, position) = Cut::locate(key, &Natural, view.root(), |_, _| ());
                position.ok().map(|index| *leaf.entry(index).1)
            })
        }
    }

    /// Finds the leaf for `key`, and lets `update` work from there.
    ///
    /// `update` may go anywhere in the tree, and make any number of attempts, but
    /// its view can be [cut off](View::is_cut_off). It is never abandoned.
    ///
    /// Keep it short. Each child that it reads is held back until the thread's
    /// outermost search returns, and the thread frees nothing until then.
    ///
    /// # Panics
    ///
    /// If `update` freezes the view, or moves through it on another thread.
    #[inline]
    pub fn search<E>(&self, key: &S::Key, update: impl FnOnce(Found<'_, S>) -> E) -> E {
        let (view, route) = (View { tree: self, time: PRESENT }, Cut::after(key, &Natural));
        let session = self.domain.garbage().session();
        // SAFETY: rule 1. The nodes that leave the phase are reserved (rule 2).
        let (above, edge, position) = unsafe {
            session.read(3 * most_parts::<S>(), |reading| {
                let (above, edge, position) = Cut::locate_leaf(key, &Natural, view.root_edge());
                let reserve = |node: RawNode<S>| parts(node).for_each(|part| reading.reserve(part));
                reserve(edge.child);
                reserve(edge.parent.raw);
                if let Some(above) = above {
                    reserve(above.parent.raw);
                }
                (above, edge, position)
            })
        };
        let shelter = Shelter::new(session.reservations());
        let view = shelter.view(self);
        let sheltered = |edge: Edge<'_, S>| {
            let Edge { parent, index, child } = edge;
            Edge { parent: Node { raw: parent.raw, view }, index, child }
        };
        update(Found { above: above.map(sheltered), edge: sheltered(edge), position, route })
    }
}

impl<S: Schema> View<'_, S> {
    /// Whether this view, from [`Tree::search`], has lost its way into the tree.
    ///
    /// That happens when it asks for a child of a removed node, or has made an
    /// attempt and seen many nodes. From then on every child reads as an empty leaf
    /// and every attempt fails, so a rebalancing loop ends. Search again to go on.
    #[inline]
    pub fn is_cut_off(self) -> bool {
        self.shelter().is_some_and(Shelter::is_cut_off)
    }
}

impl<S: Schema> fmt::Debug for Found<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { edge, position, .. } = self;
        f.debug_struct("Found").field("edge", edge).field("position", position).finish()
    }
}
