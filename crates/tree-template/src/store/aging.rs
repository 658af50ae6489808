//! How a view that is kept for long holds back only one old copy of the tree. A pin that goes on
//! starting operations is not covered: it holds back all that it could have read.
//!
//! The reclaimer, `debra`, divides time into *generations*, and each node and box is *born* in one.
//! A view's *lease* names the newest generation that the view may touch. Once a later generation
//! has begun, the view is *aged*: the reclaimer stops waiting for it, and keeps for it only the
//! nodes and boxes that its lease covers. So an old node must never lead to a newer one. Updates
//! see to that by copying the old nodes of their path before they write below them, as in Prokopec
//! et al., "Concurrent Tries with Efficient Non-Blocking Snapshots". A generation begins only when
//! a view has turned out to be long, so short views cost nothing extra.
//!
//! # Aging rules
//!
//! 1. The nodes and boxes of an update are born in the generation of the node whose child it
//!    replaces. So neither a child pointer nor a link to a replaced version ever leads to a newer
//!    generation, even out of a removed node, and even if a stalled update wakes late.
//! 2. The anchor is the exception. A new root is born in the generation of its writer's lease,
//!    which is no earlier than the old root's.
//! 3. A view reads its lease, loads the root, and checks that no later generation has begun, all
//!    before it touches the root. If one has, it extends the lease and starts again. By aging rule
//!    1, the lease then covers all that is below that root.
//! 4. A frozen view finds its root once, in the same way, and keeps it. It could not find it again
//!    later, since the roots in between may be of newer generations, and gone.
//! 5. An update whose leaf has a parent of an earlier generation first replaces the old nodes on
//!    its path with copies, from the root down. It gives up at a conflict, and no update is refused
//!    for its generation. Memory safety rests on the other rules, and only the bound on garbage
//!    rests on this one.

use debra::Lease;
use llx_sync::atomic::Ordering::Acquire;

use super::birth::ages_views;
use super::clock::Time;
use super::node::RawNode;
use super::tree::Tree;
use crate::schema::Schema;

/// What a map or a tree has removed and not yet freed.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Garbage {
    /// The size of the removed nodes, and of the boxes of removed keys and values. It leaves out
    /// what those keys and values own in turn, and the lists that keep track of them.
    pub bytes: usize,
    /// How many views have *aged*: they have lived for so long that the map has stopped waiting
    /// for them, and keeps for each only what it could still read.
    pub aged_views: usize,
}

impl<S: Schema> Tree<S> {
    pub(crate) const AGES_VIEWS: bool = ages_views::<S>();

    /// What has been removed and not yet freed. It may miss what updates do during the call, and
    /// takes time for each thread that has used the tree.
    pub fn garbage(&self) -> Garbage {
        let domain = self.domain.garbage();
        Garbage { bytes: domain.garbage_bytes(), aged_views: domain.aged_pins() }
    }

    /// Ages every view that has been holding up reclamation, for tests.
    #[doc(hidden)]
    pub fn begin_generation(&self) {
        self.domain.garbage().begin_generation();
    }

    /// The root at the time that `take_time` returns, and that time (aging rules 3 and 4).
    ///
    /// # Safety
    ///
    /// `lease` is that of a live pin of this tree. `take_time` returns the present, or advances
    /// the tree's clock.
    #[inline(always)]
    pub(crate) unsafe fn root_under(
        &self,
        lease: &Lease,
        take_time: impl Fn() -> Time,
    ) -> (RawNode<S>, Time) {
        loop {
            let covered = lease.generation();
            // Take a new time in each round. To go back to an earlier round's time, it would have
            // to pass versions that the lease did not cover, and that may have been freed.
            let time = take_time();
            // Acquire: pairs with the SCX that wrote the slot. The root's writer had seen its
            // generation, so the next load gives that one or a later.
            // SAFETY: the anchor is internal, has one child, is not hinted, and lives as long as
            // the tree.
            let newest = unsafe { self.anchor.only_child_slot().as_ref() }.load(Acquire);
            let present = self.domain.garbage().generation();
            if present <= covered {
                // SAFETY: the lease covered the root's generation before the root was loaded, and
                // so covers the earlier versions too (aging rule 1).
                return (unsafe { self.resolve(self.anchor, newest, time) }, time);
            }
            lease.extend(present);
        }
    }
}
