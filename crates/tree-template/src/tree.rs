//! The owner of a tree's nodes.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, ptr};

use llx_sync::PerThread;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::atomic::{AtomicPtr, AtomicU64};

use crate::backend::DomainOf;
use crate::raw::{Clock, Lead, RawNode, may_have_digest};
use crate::{Guard, IntoEntries, Lending, OwnedGuard, Schema, Snapshot};

/// A lock-free, leaf-oriented tree.
///
/// Above the root sits a permanent node, the *anchor*, with one child, so that the
/// root is replaced like any other node. Dropping the tree drops every key and
/// value that it holds or has removed, without recursion.
pub struct Tree<S: Schema> {
    /// Allocated until the tree is dropped.
    pub(crate) anchor: RawNode<S>,
    pub(crate) domain: DomainOf<S>,
    /// Each thread's entries added minus entries removed, wrapping.
    counts: PerThread<AtomicU64>,
    /// Null, or a `Lead<S::Key>`. It is set once.
    lead: AtomicPtr<()>,
    owns: PhantomData<(S::Key, S::Value)>,
}

// SAFETY: the tree owns its keys and values, and sending it sends them.
unsafe impl<S: Schema<Key: Send, Value: Send>> Send for Tree<S> {}
// SAFETY: threads that share the tree share its keys and values (`Sync`), and
// one may drop what another inserted (`Send`).
unsafe impl<S: Schema<Key: Send + Sync, Value: Send + Sync>> Sync for Tree<S> {}

// An update that panics changes nothing.
impl<S: Schema<Key: UnwindSafe, Value: UnwindSafe>> UnwindSafe for Tree<S> {}
impl<S: Schema<Key: RefUnwindSafe, Value: RefUnwindSafe>> RefUnwindSafe for Tree<S> {}

impl<S: Schema> Tree<S> {
    /// A tree whose root is an empty leaf. It and the anchor carry `meta`.
    pub fn new(meta: S::Meta) -> Self {
        let domain = DomainOf::<S>::with_hook(S::MAX_OPENED.saturating_add(1), Clock::default());
        let allocate = |layout| domain.garbage().heap().allocate(layout);
        let root = RawNode::<S>::allocate(true, false, 0, meta, allocate);
        let anchor = RawNode::allocate(false, false, 1, meta, allocate);
        // SAFETY: `anchor` is internal, has this slot, and is not shared yet.
        unsafe { anchor.child_slot(0).write(AtomicPtr::new(root.as_ptr())) };
        Self {
            anchor,
            domain,
            counts: PerThread::new(),
            lead: Default::default(),
            owns: PhantomData,
        }
    }

    /// The number of entries, summed from a counter for each thread. It can be off
    /// by as many entries as are added or removed by updates that overlap the call.
    pub fn len(&self) -> usize {
        let counts = self.counts.iter().map(|(_, count)| count.load(Relaxed));
        usize::try_from(counts.fold(0, u64::wrapping_add).cast_signed()).unwrap_or(0)
    }

    /// Whether [`len`](Self::len) is 0, which it can be by mistake while updates run.
    /// For a certain answer, read the leaves, as the maps' `is_empty` does.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Drops all that has been removed, except what a live guard or snapshot
    /// holds back and what a thread is busy with.
    pub fn flush(&self) {
        self.domain.garbage().flush();
    }

    /// Drops a little of what this thread has removed, if some is due.
    ///
    /// Dropping a guard does this, and updates never do. So call it between
    /// updates on a thread that only borrows other threads' guards.
    #[inline]
    pub fn collect(&self) {
        self.domain.garbage().collect();
    }

    /// The entries, from left to right.
    pub fn into_entries(self) -> IntoEntries<S> {
        let heap = self.domain.garbage().heap();
        let empty = RawNode::<S>::allocate(true, false, 0, self.anchor.meta(), |layout| {
            heap.allocate(layout)
        });
        // SAFETY: we own the tree, so the swap makes the old root ours.
        let entries = unsafe {
            let root = self.anchor.child_slot(0).as_ref().swap(empty.as_ptr(), Relaxed);
            IntoEntries::new(RawNode::from_ptr(root), self.len(), heap.clone())
        };
        // This drops the garbage, and a panic there leaks a finished result.
        drop(self);
        entries
    }

    /// What new nodes make their digests from, if not the keys themselves.
    #[inline(always)]
    pub(crate) fn lead(&self) -> Option<Lead<S::Key>> {
        if const { !may_have_digest::<S>() } {
            return None;
        }
        // Relaxed: it points to code. Whoever built a led node read it first, so
        // whoever has acquired that node cannot read null.
        // SAFETY: it is null, or from `set_lead`.
        unsafe { std::mem::transmute::<*mut (), Option<Lead<S::Key>>>(self.lead.load(Relaxed)) }
    }

    #[inline(always)]
    pub(crate) fn set_lead(&self, lead: Lead<S::Key>) {
        if const { may_have_digest::<S>() } && self.lead().is_none() {
            let _ = self.lead.compare_exchange(ptr::null_mut(), lead as *mut (), Relaxed, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn count(&self, added: u64) {
        if added != 0 {
            let count = self.counts.claim(Default::default);
            // Relaxed: only this thread writes it, and it publishes nothing.
            count.shared().store(count.shared().load(Relaxed).wrapping_add(added), Relaxed);
        }
    }
}

impl<S: Schema<Backend: Lending>> Tree<S> {
    /// Pins the calling thread, for reading and updating. Pins nest.
    #[inline]
    pub fn pin(&self) -> Guard<'_, S> {
        Guard::new(self)
    }

    /// As [`pin`](Self::pin), but the guard is not tied to a thread.
    pub fn pin_owned(&self) -> OwnedGuard<'_, S> {
        OwnedGuard::new(self)
    }

    /// A read-only view of the tree at this instant, in constant time.
    pub fn snapshot(&self) -> Snapshot<'_, S> {
        self.pin_owned().into_snapshot()
    }
}

impl<S: Schema> Drop for Tree<S> {
    fn drop(&mut self) {
        // SAFETY: nothing borrows the tree, so its nodes are ours. Removed
        // nodes and boxes go with `domain`.
        unsafe {
            let root = RawNode::<S>::from_ptr(self.anchor.child_slot(0).as_ref().load(Relaxed));
            let (anchor, layout) = self.anchor.block();
            let heap = self.domain.garbage().heap();
            heap.deallocate(anchor, layout);
            drop(IntoEntries::new(root, self.len(), heap.clone()));
        }
    }
}

impl<S: Schema> fmt::Debug for Tree<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("len", &self.len()).finish_non_exhaustive()
    }
}
