//! A thread's access to its pool and garbage.

use std::alloc::Layout;
use std::cell::RefMut;
use std::ptr::{self, NonNull};

use llx_sync::atomic::Ordering::{Relaxed, SeqCst};
use llx_sync::atomic::fence;

use crate::allocator::Source;
use crate::announcements::Debra;
use crate::class::class_of;
use crate::domain::{Domain, Slot};
use crate::limbo::Limbo;
use crate::manager::Manager;
use crate::pool::caching::Caching;
use crate::retired::Retired;
use crate::scheme::Protocol;
use crate::store::Store;

/// Retiring a record earns credit for this many disposals. It is more than one so that a
/// backlog shrinks.
const CREDIT_PER_RECORD: u16 = 2;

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

impl<R: Manager> Domain<R> {
    /// The calling thread's pool and garbage, for allocating and retiring.
    #[inline]
    pub fn local(&self) -> Local<'_, R> {
        Local::new(self, self.slot())
    }
}

impl<'d, R: Manager> Local<'d, R> {
    #[inline]
    pub(crate) fn new(domain: &'d Domain<R>, slot: Slot<'d, R>) -> Self {
        Self::or_with(domain, slot, || new_store(domain))
    }

    /// Like `new`. If the thread's store is missing, `spare` supplies one.
    #[inline]
    fn or_with(
        domain: &'d Domain<R>,
        slot: Slot<'d, R>,
        spare: impl FnOnce() -> Box<Store<R>>,
    ) -> Self {
        let private = slot.private();
        if private.locals.get() == 0 {
            let store = slot.shared().take().unwrap_or_else(|| install(domain, &slot, spare()));
            if private.credit.is_reader() {
                private.credit.set_due(private.pace.get().credit_per_collection);
            }
            private.store.set(Box::into_raw(store));
        }
        private.locals.set(private.locals.get() + 1);
        Self { domain, store: private.store.get(), slot }
    }

    #[inline]
    fn store(&self) -> &Store<R> {
        // SAFETY: the store stays with this thread until its last `Local` is dropped
        // (store rule 2), and `self` is still alive.
        unsafe { &*self.store }
    }

    /// Borrows the limbo list. End the borrow before running a record's destructor, which
    /// may retire records itself.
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
        if self.store().size.get() < self.slot.private().pace.get().bytes_per_batch {
            resize(self.domain, &self.slot, self.store());
        }
        self.domain.heap().allocate(layout)
    }

    /// Shrinks the store's pool and spare room, if they are larger than the thread's pace allows.
    /// Growing is left to the next allocation that misses the pool, so that a reader never
    /// allocates for it.
    pub(crate) fn shrink_to_pace(&self) {
        if self.store().size.get() > self.slot.private().pace.get().bytes_per_batch {
            resize(self.domain, &self.slot, self.store());
        }
    }

    /// Like [`Domain::count`], without finding the thread's slot again.
    #[doc(hidden)]
    #[inline]
    pub fn count(&self, added: isize) {
        self.domain.count_in(&self.slot, added);
    }

    /// Recycles a record at once, such as one that was never shared.
    ///
    /// # Safety
    ///
    /// `record` came from this domain's heap or from one of its `Local`s, with this
    /// `layout`, and nothing will use it again.
    #[inline]
    pub unsafe fn deallocate(&mut self, record: NonNull<u8>, layout: Layout) {
        // SAFETY: `recycle` needs what the caller guarantees: an unused record of this
        // domain, with this layout.
        unsafe { self.recycle(record, layout) }
    }

    /// Gives a record's memory to the pool, or to the allocator if the pool refuses it.
    ///
    /// # Safety
    ///
    /// `record` was allocated in this domain with this `layout`, and nothing will use it
    /// again.
    #[inline]
    pub(crate) unsafe fn recycle(&self, record: NonNull<u8>, layout: Layout) {
        let (cache, shared) = (&self.store().cache, &self.domain.pool);
        // SAFETY: the caller gives up a block that this domain allocated for `layout`, so
        // it belongs to `class`. The heap frees it only if the pool did not take it.
        unsafe {
            if !class_of(layout).is_some_and(|class| R::Pool::give(cache, shared, class, record)) {
                self.domain.heap().deallocate(record, layout);
            }
        }
    }

    /// Makes `store`, which was stolen from a slot, the calling thread's. If the thread has a store
    /// already, the garbage moves there instead. The stolen store's free blocks then go back to the
    /// allocator, or to this thread's pool if the allocator cannot free.
    #[cold]
    pub(crate) fn adopt(domain: &'d Domain<R>, store: Box<Store<R>>) {
        let mut store = Some(store);
        let spare = || store.take().expect("it is called once");
        let local = Self::or_with(domain, domain.slot(), spare);
        if let Some(mut other) = store {
            local.limbo().adopt(other.limbo.get_mut());
            if !R::Allocator::FREES {
                // SAFETY: `drain` gives up each block, which is of `class` and from this
                // domain's allocator.
                R::Pool::drain(&other.cache, |block, class| unsafe {
                    R::Pool::give(&local.store().cache, &domain.pool, class, block);
                });
            }
            domain.discard(*other);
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
        self.slot.shared().add_garbage(record.bytes().cast_signed());
        if R::Scheme::RECLAIMS {
            self.limbo().push(record);
            self.slot.private().credit.earn(CREDIT_PER_RECORD);
        } else if R::Allocator::FREES || record.as_memory().is_none() {
            // Nothing is freed before the domain's drop. Plain memory from an allocator
            // that frees only whole chunks need not even be listed.
            self.limbo().push(record);
        }
    }
}

#[cold]
fn new_store<R: Manager>(domain: &Domain<R>) -> Box<Store<R>> {
    domain.stores.fetch_add(1, Relaxed);
    Store::new()
}

/// Prepares `store` to become that of `slot`, which had none and is now marked as in use.
#[cold]
fn install<R: Manager>(
    domain: &Domain<R>,
    slot: &Slot<'_, R>,
    store: Box<Store<R>>,
) -> Box<Store<R>> {
    // A pinned thread needs neither step. Its pin keeps it on the roster, and whoever sees the pin
    // end also sees that the slot is in use or has a store.
    if !R::Scheme::SKIPS_DORMANT || slot.private().pins.get() == 0 {
        // Pairs with the fence in `Roster::dismiss` (store rule 4).
        fence(SeqCst);
        domain.attend(slot);
    }
    if store.size.get() < slot.private().pace.get().bytes_per_batch {
        resize(domain, slot, &store);
    }
    store
}

/// Sizes the pool and the limbo list of `store` for the thread's pace.
#[cold]
fn resize<R: Manager>(domain: &Domain<R>, slot: &Slot<'_, R>, store: &Store<R>) {
    let pace = slot.private().pace.get();
    if store.size.replace(pace.bytes_per_batch) < pace.bytes_per_batch
        && domain.threads.iter().nth(1).is_some()
    {
        R::Pool::share(&domain.pool);
    }
    R::Pool::resize(&store.cache, &domain.pool, pace.bytes_per_batch);
    store.limbo.borrow_mut().keep_room_for(pace.spare_records());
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

llx_sync::opaque_debug!([R: Manager] Local<'_, R>);
