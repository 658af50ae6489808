//! The back end, and searches for one key.

use std::fmt;

use debra::{DebraPlus, Manager, Neutralizations, Signal, SignalSafe};

use super::reserving::{Reserving, most_parts, parts};
use crate::backend::{Backend, Bool, Parts};
use crate::read::{Cut, Edge, Mode, Natural, Node, View};
use crate::schema::Schema;
use crate::store::{RawNode, Tree};

impl Parts for DebraPlus {
    type Reclaimer = Self;
    type Flavour = scx_core::Reused;
    type HasEditableLeaves = Bool<false>;
    type DatesRecords = Bool<false>;
}
impl Backend for DebraPlus {}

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
        // SAFETY: the tree is borrowed exclusively, and a frozen view cannot update it.
        unsafe { View::new(self) }.freeze()
    }
}

impl<S: Schema<Backend: Neutralizing, Key: SignalSafe + Ord + Copy, Value: Copy>> Tree<S> {
    /// The value of `key`, in a tree that is in its keys' natural order.
    #[inline]
    pub fn get(&self, key: &S::Key) -> Option<S::Value> {
        // SAFETY: the search keeps bounded rule 1, and no node leaves the phase.
        unsafe {
            self.domain.garbage().session().read(0, |_| {
                let (leaf, position) =
                    Cut::locate(key, &Natural, View::new(self).root(), |_, _| ());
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
        let route = Cut::after(key, &Natural);
        let session = self.domain.garbage().session();
        // SAFETY: the search keeps bounded rule 1, and reserves the nodes that leave the phase.
        let (above, edge, position) = unsafe {
            session.read(3 * most_parts::<S>(), |reading| {
                let (above, edge, position) =
                    Cut::locate_leaf(key, &Natural, View::new(self).root_edge());
                let reserve = |node: RawNode<S>| parts(node).for_each(|part| reading.reserve(part));
                reserve(edge.child);
                reserve(edge.parent.raw);
                if let Some(above) = above {
                    reserve(above.parent.raw);
                }
                (above, edge, position)
            })
        };
        let mode: &dyn Mode<S> = &Reserving::new(self, session.reservations());
        // SAFETY: the mode was made for this tree.
        let view = unsafe { View::in_mode(self, &mode) };
        let rebased = |Edge { parent, index, child }: Edge<'_, S>| Edge {
            parent: Node { raw: parent.raw, view },
            index,
            child,
        };
        update(Found { above: above.map(rebased), edge: rebased(edge), position, route })
    }
}

impl<S: Schema> View<'_, S> {
    /// Whether this view, from [`Tree::search`], can no longer reach the tree's nodes.
    ///
    /// That happens when it asks for a child of a removed node, or has made an
    /// attempt and seen many nodes. From then on every child reads as an empty leaf
    /// and every attempt fails, so a rebalancing loop ends. Search again to go on.
    pub fn is_cut_off(self) -> bool {
        self.mode().is_some_and(|mode| mode.is_cut_off())
    }
}

impl<S: Schema> fmt::Debug for Found<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { edge, position, .. } = self;
        f.debug_struct("Found").field("edge", edge).field("position", position).finish()
    }
}
