//! The updates of the fast and middle paths, each of which is one transaction.
//!
//! They allocate nothing and clone no key. Each returns any error before its first write,
//! so the fast ones can also run under TLE's lock, where writes cannot be undone.

use std::ptr::NonNull;

use equivalent::Comparable;
use htm_x86::{Abort, Tx};
use llx_sync::atomic::Ordering::Relaxed;

use super::lock::Lock;
use super::node::Side::{Left, Right};
use super::node::{Place, Ref, Removed};
use super::tree::Top;

/// A transaction on a tree. On the `MIDDLE` path it respects the fallback's locks, and
/// updates marks and tags.
pub(super) struct Transaction<'x, 'g, K, V, const MIDDLE: bool> {
    pub(super) tx: &'x Tx<'g>,
    pub(super) top: &'g Top<K, V>,
}

pub(super) type Fast<'x, 'g, K, V> = Transaction<'x, 'g, K, V, false>;
pub(super) type Middle<'x, 'g, K, V> = Transaction<'x, 'g, K, V, true>;

impl<'g, K, V, const MIDDLE: bool> Transaction<'_, 'g, K, V, MIDDLE> {
    /// Links `new` into the tree. If its key is present, it instead puts its value in the
    /// existing node, and returns the old value.
    #[inline]
    pub(super) fn insert(self, new: Ref<'_, K, V>) -> Result<Option<NonNull<V>>, Abort>
    where
        K: Ord,
    {
        let Place { parent, side, node } = self.top.anchor.0.search(new.key());
        if let Some(node) = node {
            Self::subscribe(node.lock())?;
            let displaced = node.value();
            node.set_value_in(self.tx, new.value());
            return Ok(Some(displaced));
        }
        Self::subscribe(&parent.lock)?;
        parent.set_in(self.tx, side, Some(new));
        Ok(None)
    }

    #[inline]
    pub(super) fn remove<Q>(self, probe: &Q) -> Result<Option<Removed<'g, K, V>>, Abort>
    where
        Q: ?Sized + Comparable<K>,
    {
        let Place { parent, side, node } = self.top.anchor.0.search(probe);
        let Some(node) = node else { return Ok(None) };
        Self::subscribe(&parent.lock)?;
        Self::subscribe(node.lock())?;
        let replacement = match [node.child(Left), node.child(Right)] {
            [Some(left), Some(right)] => Some(self.promote_successor([left, right])?),
            [left, right] => left.or(right),
        };
        parent.set_in(self.tx, side, replacement);
        if MIDDLE {
            node.lock().mark_in(self.tx);
            parent.lock.retag_in(self.tx);
        }
        Ok(Some(Removed { node, value: node.value(), original: None }))
    }

    /// Detaches the successor of the node that has these children, makes it their parent,
    /// and returns it (CITRUS rule 7).
    #[inline]
    fn promote_successor(&self, [left, right]: [Ref<'g, K, V>; 2]) -> Result<Ref<'g, K, V>, Abort> {
        let (successor, above) = right.leftmost();
        Self::subscribe(successor.lock())?;
        if let Some(above) = above {
            Self::subscribe(above.lock())?;
            if MIDDLE {
                let moves = &self.top.moves.0;
                // Relaxed: only transactions write it.
                self.tx.store(moves, moves.load(Relaxed) + 1);
                above.lock().retag_in(self.tx);
            }
            above.header().set_in(self.tx, Left, successor.child(Right));
            successor.header().set_in(self.tx, Right, Some(right));
        }
        successor.header().set_in(self.tx, Left, Some(left));
        Ok(successor)
    }

    /// On the middle path, aborts unless `lock` is free. The fast path ignores locks
    /// (CITRUS rule 2).
    #[inline]
    fn subscribe(lock: &Lock) -> Result<(), Abort> {
        if MIDDLE { lock.subscribe() } else { Ok(()) }
    }
}
