//! The fallback path: searches under RCU, and updates under locks.
//!
//! An update returns `None` if the tree changed between its search and taking its locks. It
//! has then changed nothing, and is tried again.

use std::ptr::NonNull;

use equivalent::Comparable;
use llx_sync::atomic::Ordering::Acquire;

use super::lock::Tag;
use super::node::Side::{Left, Right};
use super::node::{Place, Ref, Removed};
use super::rcu::{Rcu, Reader};
use super::tree::Top;

pub(super) struct Fallback<'g, K, V> {
    pub(super) top: &'g Top<K, V>,
    pub(super) rcu: &'g Rcu,
    pub(super) reader: &'g Reader<'g>,
}

impl<'g, K, V> Fallback<'g, K, V> {
    /// Finds the key's node or the empty slot for it, and reads the parent's tag
    /// (CITRUS rule 8).
    #[inline]
    pub(super) fn search<Q: ?Sized + Comparable<K>>(&self, probe: &Q) -> (Place<'g, K, V>, Tag) {
        // Acquire: pairs with the transactions that increment the count. After the first
        // read, the search sees every move counted so far. The second read follows the
        // search's own `Acquire` loads, and so counts every move that they saw
        // (CITRUS rule 7).
        let moves = || self.top.moves.0.load(Acquire);
        loop {
            let _section = self.reader.enter();
            let before = moves();
            let place = self.top.anchor.0.search(probe);
            let tag = place.parent.lock.tag();
            if place.node.is_some() || moves() == before {
                return (place, tag);
            }
        }
    }

    /// Links `new` into the tree. If its key is present, it instead puts its value in the
    /// existing node, and returns the old value.
    #[inline]
    pub(super) fn insert(&self, new: Ref<'_, K, V>) -> Option<Option<NonNull<V>>>
    where
        K: Ord,
    {
        let (Place { parent, side, node }, tag) = self.search(new.key());
        if let Some(node) = node {
            let _held = node.lock().acquire()?;
            let displaced = node.value();
            node.set_value(new.value());
            return Some(Some(displaced));
        }
        let held = parent.lock.acquire()?;
        if held.tag() != tag || parent.child(side).is_some() {
            return None;
        }
        parent.set(side, Some(new));
        Some(None)
    }

    #[inline]
    pub(super) fn remove<Q>(&self, probe: &Q) -> Option<Option<Removed<'g, K, V>>>
    where
        K: Clone,
        Q: ?Sized + Comparable<K>,
    {
        let (Place { parent, side, node }, _) = self.search(probe);
        let Some(node) = node else { return Some(None) };
        let mut parent_held = parent.lock.acquire()?;
        if parent.child(side) != Some(node) {
            return None;
        }
        let mut node_held = node.lock().acquire()?;
        let original = match [node.child(Left), node.child(Right)] {
            [Some(left), Some(right)] => {
                Some(self.promote_successor([left, right], |copy| parent.set(side, Some(copy)))?)
            }
            [left, right] => {
                parent.set(side, left.or(right));
                None
            }
        };
        node_held.mark();
        parent_held.retag();
        Some(Some(Removed { node, value: node.value(), original }))
    }

    /// Replaces a locked node that has these children with a copy of its successor, which
    /// `install` links to the parent. Then unlinks the original successor, and returns it
    /// (CITRUS rule 6).
    fn promote_successor(
        &self,
        [left, right]: [Ref<'g, K, V>; 2],
        install: impl FnOnce(Ref<'g, K, V>),
    ) -> Option<Ref<'g, K, V>>
    where
        K: Clone,
    {
        // This walk needs no read-side section. While the node is locked, a node on the
        // left edge of its right subtree can be removed, but cannot be moved.
        let (successor, above) = right.leftmost();
        let above = match above {
            Some(above) => Some((above, above.lock().acquire()?)),
            None => None,
        };
        if above.as_ref().is_some_and(|(above, _)| above.child(Left) != Some(successor)) {
            return None;
        }
        let mut successor_held = successor.lock().acquire()?;
        if successor.child(Left).is_some() {
            return None;
        }

        let rest = successor.child(Right);
        let children = [Some(left), if above.is_some() { Some(right) } else { rest }];
        // This is the last call into the user's code, so nothing can panic once the tree
        // starts to change.
        let key = successor.key().clone();
        let copy = Ref::leak(key, successor.value(), children);
        let _copy_held = copy.lock().acquire();
        install(copy);
        if let Some((above, mut above_held)) = above {
            self.rcu.wait_for_readers();
            above.header().set(Left, rest);
            above_held.retag();
        }
        successor_held.mark();
        Some(successor)
    }
}
