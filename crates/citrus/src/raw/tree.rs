//! The tree's shared state, and the operations that need no pin.

use std::fmt;
use std::marker::PhantomData;

use debra::Domain;
use htm_x86::{Htm, Paths};
use llx_sync::PerThread;
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::cell::Cell;

use super::node::{Header, OwnedNode, Side};
use super::rcu::Rcu;
use crate::{CheckError, Shape};

/// The tree. Its `AtomicPtr`s make it invariant in `K` and `V`, which is necessary because
/// entries are inserted through `&self`.
pub(crate) struct Tree<K, V, H: Htm> {
    pub(crate) paths: Paths<H>,
    /// Boxed for its alignment.
    pub(super) top: Box<Top<K, V>>,
    pub(super) rcu: Rcu,
    /// For each thread, its insertions minus its removals (wrapping), and whether it is
    /// inside an operation.
    pub(super) threads: PerThread<AtomicU64, Cell<bool>>,
    pub(super) domain: Domain,
    owns: PhantomData<(K, V)>,
}

/// The words that every operation may read. A write to a cache line aborts the transactions
/// that have read it, so each field has lines of its own.
pub(super) struct Top<K, V> {
    pub(super) anchor: CachePadded<Header<K, V>>,
    /// How many successors the middle path has moved (CITRUS rule 7).
    pub(super) moves: CachePadded<AtomicU64>,
}

/// Gives a value a pair of cache lines to itself.
#[repr(align(128))]
pub(super) struct CachePadded<T>(pub(super) T);

// SAFETY: threads share the keys and values, so both must be `Sync`, and may drop those
// that others inserted, so both must be `Send`.
unsafe impl<K: Send + Sync, V: Send + Sync, H: Htm> Sync for Tree<K, V, H> {}

impl<K, V, H: Htm> Tree<K, V, H> {
    pub(crate) fn new(paths: Paths<H>) -> Self {
        let top = Top {
            anchor: CachePadded(Header::new([None, None])),
            moves: CachePadded(AtomicU64::new(0)),
        };
        Self {
            paths,
            top: Box::new(top),
            rcu: Rcu::default(),
            threads: PerThread::new(),
            domain: Domain::new(),
            owns: PhantomData,
        }
    }

    pub(crate) fn len(&self) -> usize {
        // Relaxed: the counts publish nothing.
        let counts = self.threads.iter().map(|(_, count)| count.load(Relaxed));
        // The sum is negative if a removal is counted before its insertion.
        counts.fold(0, u64::wrapping_add).cast_signed().try_into().unwrap_or(0)
    }

    /// The pointer to the root is not followed, so this needs no pin.
    pub(crate) fn is_empty(&self) -> bool {
        self.top.anchor.0.child(Side::Right).is_none()
    }

    pub(crate) fn flush(&self) {
        self.domain.flush();
    }

    pub(crate) fn draw(&mut self) -> String
    where
        K: fmt::Debug,
    {
        crate::dot::draw(self.top.anchor.0.child(Side::Right), |node| {
            (node.key(), [Side::Left, Side::Right].map(|side| node.child(side)))
        })
    }

    pub(crate) fn check(&mut self) -> Result<Shape, CheckError>
    where
        K: Ord,
    {
        let require = |holds: bool, fault| if holds { Ok(()) } else { Err(CheckError(fault)) };
        let anchor = &self.top.anchor.0;
        require(anchor.lock.is_free(), "the anchor is locked")?;
        let mut shape = Shape::default();
        let mut pending =
            Vec::from_iter(anchor.child(Side::Right).map(|root| (root, 0, None, None)));
        while let Some((node, depth, lower, upper)) = pending.pop() {
            let key = node.key();
            require(node.lock().is_free(), "a node in the tree is locked or marked")?;
            let is_ordered = lower.is_none_or(|it| it < key) && upper.is_none_or(|it| key < it);
            require(is_ordered, "a key is out of order")?;
            shape = Shape { len: shape.len + 1, height: shape.height.max(depth) };
            pending.extend(node.child(Side::Left).map(|it| (it, depth + 1, lower, Some(key))));
            pending.extend(node.child(Side::Right).map(|it| (it, depth + 1, Some(key), upper)));
        }
        require(shape.len == self.len(), "the count of entries is wrong").map(|()| shape)
    }
}

impl<K, V, H: Htm> Drop for Tree<K, V, H> {
    fn drop(&mut self) {
        // Collect the nodes first: a `Vec` drops its other elements even if one destructor
        // panics.
        let mut nodes = Vec::with_capacity(self.len());
        let mut pending = Vec::from_iter(self.top.anchor.0.child(Side::Right));
        while let Some(node) = pending.pop() {
            pending.extend([Side::Left, Side::Right].into_iter().filter_map(|it| node.child(it)));
            // SAFETY: `&mut self` shows that no operation is running. Each node then has
            // one parent and a value of its own, and neither has been retired.
            nodes.push(unsafe { OwnedNode::adopt(node) });
        }
    }
}
