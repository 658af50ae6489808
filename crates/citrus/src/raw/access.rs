//! One pinned thread's operations: choosing a path, and reclaiming afterwards.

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
use super::node::{Owned, Ref};
use super::range::Scan;
use super::rcu::Reader;
use super::transactional::{Fast, Middle};
use super::tree::{Top, Tree};

/// A pin on a tree. What its methods reach lives as long as it is borrowed (rule 9).
pub(crate) struct Access<'m, K, V, H: Htm> {
    tree: &'m Tree<K, V, H>,
    reader: Reader<'m>,
    thread: Claim<'m, AtomicU64, Cell<bool>>,
    guard: Guard<'m>,
}

/// Shows that the thread is in an operation on the tree.
///
/// A second one, called from a comparison, could wait for the first one's locks or
/// section. Worse, it could join the first one's transaction, and change the tree
/// under it without an abort.
struct Call<'a>(&'a Cell<bool>);

impl Drop for Call<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.set(false);
    }
}

impl<K, V, H: Htm> Tree<K, V, H> {
    #[inline]
    pub(crate) fn pin(&self) -> Access<'_, K, V, H> {
        let thread = self.threads.claim(|| (AtomicU64::new(0), Cell::new(false)));
        Access { tree: self, reader: self.rcu.reader(), thread, guard: self.domain.pin() }
    }
}

impl<K, V, H: Htm> Access<'_, K, V, H> {
    #[inline]
    pub(crate) fn get<Q: ?Sized + Comparable<K>>(&self, probe: &Q) -> Option<(&K, &V)> {
        let (_call, top) = (self.begin(), self.top());
        self.tree.paths.run(|route| match route {
            // A search of one instant is right even in the midst of a move (rule 6).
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
        let owned = Owned::new(key, value);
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
        // SAFETY: this call displaced the value, and no other node in the tree has it:
        // a copy stays locked until its original has gone (rule 6).
        let displaced = unsafe { self.retire_value(displaced) };
        // The tree has taken only the value.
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
            // SAFETY: it is a box that this call alone unlinked (rule 3). Another thread
            // drops it only if the tree is `Send` or `Sync`, and so its key is `Send`.
            unsafe { local.retire(Retired::boxed(node.address())) };
        }
        // SAFETY: the value left the tree with its node, which can no longer change.
        Some(unsafe { self.retire_value(removed.value) })
    }

    /// The entries whose keys are neither before nor after some range.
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
    fn begin(&self) -> Call<'_> {
        let is_in_call = self.thread.private();
        assert!(!is_in_call.replace(true), "a key's `Ord` or `Clone` used the map that called it");
        Call(is_in_call)
    }

    /// The way to the nodes, for no longer than the pin is borrowed. Call it outside
    /// transactions: it reads a cache line that the reclaimer writes to.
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

    /// # Safety
    ///
    /// The caller, and nobody else, has just taken `value` out of the tree.
    #[inline]
    unsafe fn retire_value(&self, value: NonNull<V>) -> &V {
        // SAFETY: it is an unlinked box, retired once. Another thread drops it only if
        // the tree is `Send` or `Sync`, and so it is `Send`. Our pin keeps it alive.
        unsafe {
            self.tree.domain.local().retire(Retired::boxed(value));
            value.as_ref()
        }
    }
}
