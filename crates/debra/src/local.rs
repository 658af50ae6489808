//! A thread's access to its pool and garbage.

use std::alloc::Layout;
use std::cell::RefMut;
use std::fmt;
use std::ptr::{self, NonNull};

use crate::allocator::Source;
use crate::class::class_of;
use crate::domain::{Shared, Slot};
use crate::limbo::Limbo;
use crate::pool::Caching;
use crate::reclaimer::Protocol;
use crate::store::Store;
use crate::{Debra, Domain, Manager, Retired};

/// Each retirement pays for this many disposals, so a backlog shrinks.
const CREDIT_PER_RECORD: usize = 2;

/// The calling thread's pool and garbage in one [`Domain`].
///
/// It is not a pin, and never runs a destructor. A thread may have several.
/// While it has any, other threads cannot adopt or flush its garbage.
pub struct Local<'d, R: Manager = Debra> {
    domain: &'d Domain<R>,
    pub(crate) slot: Slot<'d, R>,
    /// The slot's private store, which is allocated while any `Local` lives.
    store: *const Store<R>,
}

impl<'d, R: Manager> Local<'d, R> {
    #[inline]
    pub(crate) fn new(domain: &'d Domain<R>, slot: Slot<'d, R>) -> Self {
        let private = slot.private();
        if private.locals.get() == 0 {
            let store = slot.shared().take().unwrap_or_else(|| new_store(domain));
            private.store.set(Box::into_raw(store));
        }
        private.locals.set(private.locals.get() + 1);
        Self { domain, store: private.store.get(), slot }
    }

    #[inline]
    fn store(&self) -> &Store<R> {
        // SAFETY: only the drop of the thread's last `Local` gives it away.
        unsafe { &*self.store }
    }

    /// The borrow must end before any destructor runs, which may need it too.
    #[inline]
    pub(crate) fn limbo(&self) -> RefMut<'_, Limbo> {
        self.store().limbo.borrow_mut()
    }

    /// Uninitialised memory for a record, from the pool if it has a block.
    #[inline]
    pub fn allocate(&mut self, layout: Layout) -> NonNull<u8> {
        if let Some(class) = class_of(layout)
            && let Some(block) = R::Pool::take(&self.store().cache, &self.domain.pool, class)
        {
            return block;
        }
        self.allocate_unpooled(layout)
    }

    #[inline(never)]
    fn allocate_unpooled(&self, layout: Layout) -> NonNull<u8> {
        self.domain.heap().allocate(layout)
    }

    /// Recycles a record at once, such as one that was never shared.
    ///
    /// # Safety
    ///
    /// As [`Heap::deallocate`](crate::Heap::deallocate).
    #[inline]
    pub unsafe fn deallocate(&mut self, record: NonNull<u8>, layout: Layout) {
        // SAFETY: by the caller's promise.
        unsafe { self.recycle(record, layout) }
    }

    /// # Safety
    ///
    /// As `deallocate`.
    #[inline(always)]
    pub(crate) unsafe fn recycle(&self, record: NonNull<u8>, layout: Layout) {
        let (cache, shared) = (&self.store().cache, &self.domain.pool);
        // SAFETY: by the caller's promise. The pool or the heap gets it, not both.
        unsafe {
            if !class_of(layout).is_some_and(|class| R::Pool::give(cache, shared, class, record)) {
                self.domain.heap().deallocate(record, layout);
            }
        }
    }

    /// Takes over `thread`'s garbage, unless it is at work. Its free blocks go
    /// back to the allocator if they can, and otherwise to this pool.
    #[cold]
    pub(crate) fn adopt(&self, thread: &Shared<R>) {
        let Some(mut other) = thread.steal() else { return };
        self.limbo().adopt(other.limbo.get_mut());
        if !R::Allocator::FREES {
            // SAFETY: the block has left a pool of the same domain.
            R::Pool::drain(&other.cache, |block, class| unsafe {
                R::Pool::give(&self.store().cache, &self.domain.pool, class, block);
            });
        }
    }

    /// Returns this thread's and the shared free blocks to the allocator.
    pub(crate) fn release_pool(&self) {
        R::Pool::release(&self.store().cache, &self.domain.pool);
    }

    /// Hands over a record, to be disposed of when no pin can reach it.
    ///
    /// # Safety
    ///
    /// - The record is what its constructor describes, and is retired once.
    /// - It is already unlinked: only pins and shields that have begun can reach
    ///   it, and their helpers (see [`Reclaimer`](crate::Reclaimer)).
    /// - Disposing of it is sound on any thread that can use the domain, and
    ///   at any time up to the domain's drop.
    #[inline]
    pub unsafe fn retire(&mut self, record: Retired) {
        if R::Scheme::RECLAIMS {
            self.limbo().push(record);
            let credit = &self.slot.private().credit;
            credit.set(credit.get().saturating_add(CREDIT_PER_RECORD));
        } else if R::Allocator::FREES || record.as_memory().is_none() {
            // Other records go with the heap, and need no list.
            self.limbo().push(record);
        }
    }
}

#[cold]
fn new_store<R: Manager>(domain: &Domain<R>) -> Box<Store<R>> {
    if domain.threads.iter().nth(1).is_some() {
        R::Pool::share(&domain.pool);
    }
    Store::new()
}

impl<R: Manager> Drop for Local<'_, R> {
    #[inline]
    fn drop(&mut self) {
        let private = self.slot.private();
        let locals = private.locals.get() - 1;
        private.locals.set(locals);
        if locals == 0 {
            // SAFETY: the first `Local` stored a box, and this is the last.
            let store = unsafe { Box::from_raw(private.store.replace(ptr::null_mut())) };
            self.slot.shared().put(store);
        }
    }
}

impl<R: Manager> fmt::Debug for Local<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}
