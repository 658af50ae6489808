//! The operations of a pinned thread. Each runs on the paths that the policy chooses, and
//! then retires what it removed.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use debra::{Guard, Retired};
use equivalent::Comparable;
use htm_x86::{Abort, Htm, Route};
use llx_sync::Claim;
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::cell::Cell;

use super::fallback::Fallback;
use super::node::{OwnedNode, Ref};
use super::range::Scan;
use super::rcu::Reader;
use super::transactional::{Fast, Middle};
use super::tree::{Top, Tree};

/// A pin on a tree. The nodes and values that its methods reach stay allocated for as long
/// as it is borrowed (CITRUS rule 9).
pub(crate) struct PinnedTree<'m, K, V, H: Htm> {
    tree: &'m Tree<K, V, H>,
    reader: Reader<'m>,
    thread: Claim<'m, AtomicU64, Cell<bool>>,
    guard: Guard<'m>,
}

/// Marks the thread as being inside an operation on the tree, until it is dropped.
///
/// A nested operation, called from a comparison, could deadlock on the outer one's locks or
/// read-side section. Worse, it could become part of the outer one's transaction, and
/// change the tree under it without an abort.
struct ReentryGuard<'a>(&'a Cell<bool>);

impl Drop for ReentryGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.set(false);
    }
}

impl<K, V, H: Htm> Tree<K, V, H> {
    #[inline]
    pub(crate) fn pin(&self) -> PinnedTree<'_, K, V, H> {
        let thread = self.threads.claim(|| (AtomicU64::new(0), Cell::new(false)));
        PinnedTree { tree: self, reader: self.rcu.reader(), thread, guard: self.domain.pin() }
    }
}

impl<K, V, H: Htm> PinnedTree<'_, K, V, H> {
    #[inline]
    pub(crate) fn get<Q: ?Sized + Comparable<K>>(&self, probe: &Q) -> Option<(&K, &V)> {
        let (_call, top) = (self.begin(), self.top());
        self.tree.paths.run(|route| match route {
            // A transaction sees one instant, and at every instant of a successor's move
            // the key can be found (CITRUS rule 6). So a search need not check locks.
            Route::Fast(turn) | Route::Middle(turn) | Route::Locked(turn) => {
                turn.transact(|_| Ok(top.anchor.0.search(probe).node.map(Ref::entry)))
            }
            Route::Fallback => Ok(self.fallback().search(probe).0.node.map(Ref::entry)),
        })
    }

    #[inline]
    pub(crate) fn insert(&self, key: K, value: V) -> Option<&V>
    where
        K: Ord,
    {
        let owned = OwnedNode::new(key, value);
        let (call, top, new) = (self.begin(), self.top(), owned.share());
        let displaced = self.tree.paths.run(|route| match route {
            Route::Fast(turn) | Route::Locked(turn) => {
                turn.transact(|tx| Fast { tx, top }.insert(new))
            }
            Route::Middle(turn) => turn.transact(|tx| Middle { tx, top }.insert(new)),
            Route::Fallback => self.fallback().insert(new).ok_or(Abort::Retry.into()),
        });
        // The tree has the value now, so a panic must not drop it.
        let owned = ManuallyDrop::new(owned);
        drop(call);
        let Some(displaced) = displaced else {
            self.count(1);
            return None;
        };
        // SAFETY: this call displaced the value, and no other node in the tree has it: a
        // copied successor shares its value, but stays locked until the original has been
        // unlinked (CITRUS rule 6).
        let displaced = unsafe { self.retire_value(displaced) };
        // The key was already present, so the tree took only the value. Free the new node.
        ManuallyDrop::into_inner(owned).drop_all_but_value();
        Some(displaced)
    }

    #[inline]
    pub(crate) fn remove<Q: ?Sized + Comparable<K>>(&self, probe: &Q) -> Option<&V>
    where
        K: Clone,
    {
        let (_call, top) = (self.begin(), self.top());
        let removed = self.tree.paths.run(|route| match route {
            Route::Fast(turn) | Route::Locked(turn) => {
                turn.transact(|tx| Fast { tx, top }.remove(probe))
            }
            Route::Middle(turn) => turn.transact(|tx| Middle { tx, top }.remove(probe)),
            Route::Fallback => self.fallback().remove(probe).ok_or(Abort::Retry.into()),
        })?;
        self.count(-1);
        let mut local = self.tree.domain.local();
        for node in removed.original.into_iter().chain([removed.node]) {
            // SAFETY: the node is a box that this call alone unlinked (CITRUS rule 3).
            // Another thread can drop it only if the tree is `Send` or `Sync`, both of
            // which need `K: Send`.
            unsafe { local.retire(Retired::boxed(node.address())) };
        }
        // SAFETY: this call removed the value from the tree with its node, and a removed
        // node never changes, so no other call can displace it (CITRUS rule 3).
        Some(unsafe { self.retire_value(removed.value) })
    }

    /// The entries, in order, whose keys satisfy neither `is_before` nor `is_after`.
    pub(crate) fn range(
        &self,
        is_before: impl Fn(&K) -> bool,
        is_after: impl Fn(&K) -> bool,
    ) -> Vec<(&K, &V)> {
        let _call = self.begin();
        let mut scan = Scan::new(&self.top().anchor.0, is_before, is_after);
        self.tree.paths.run(|route| match route {
            Route::Fast(turn) => scan.in_transaction(&turn, |_| Ok(())),
            Route::Middle(turn) => scan.in_transaction(&turn, |lock| lock.subscribe()),
            Route::Fallback | Route::Locked(_) => {
                scan.under_locks();
                Ok(())
            }
        });
        scan.into_entries()
    }

    pub(crate) fn repin(&mut self) {
        self.guard.repin();
    }

    #[inline]
    fn begin(&self) -> ReentryGuard<'_> {
        let is_in_call = self.thread.private();
        assert!(!is_in_call.replace(true), "a key's `Ord` or `Clone` used the map that called it");
        ReentryGuard(is_in_call)
    }

    /// The tree's entry point, borrowed from the pin so that no node outlives the pin. Call
    /// this outside transactions: it reads a cache line that the reclaimer writes to, and
    /// such a write would abort them.
    #[inline]
    fn top(&self) -> &Top<K, V> {
        &self.tree.top
    }

    #[inline]
    fn fallback(&self) -> Fallback<'_, K, V> {
        Fallback { top: self.top(), rcu: &self.tree.rcu, reader: &self.reader }
    }

    #[inline]
    fn count(&self, change: i64) {
        let count = self.thread.shared();
        // Relaxed: only this thread writes it, and it publishes nothing.
        count.store(count.load(Relaxed).wrapping_add_signed(change), Relaxed);
    }

    /// Retires a value, and returns a reference that is valid while the pin is borrowed.
    ///
    /// # Safety
    ///
    /// The caller, and nobody else, has just taken `value` out of the tree.
    #[inline]
    unsafe fn retire_value(&self, value: NonNull<V>) -> &V {
        // SAFETY: the caller guarantees that the box is unlinked and that nobody else
        // retires it. Another thread can drop it only if the tree is `Send` or `Sync`, both
        // of which need `V: Send`. Our pin keeps it allocated while `self` is borrowed.
        unsafe {
            self.tree.domain.local().retire(Retired::boxed(value));
            value.as_ref()
        }
    }
}
