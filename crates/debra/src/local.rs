//! A thread's access to its pool and garbage.

use std::alloc::Layout;
use std::cell::RefMut;
use std::fmt;
use std::ptr::NonNull;

use crate::domain::Slot;
use crate::limbo::Limbo;
use crate::{Debra, Reclaimer, Retired};

/// Each retirement pays for this many disposals, so a backlog shrinks.
const CREDIT_PER_RECORD: usize = 2;

/// The calling thread's pool and garbage in one [`Domain`](crate::Domain).
///
/// It is not a pin, and never runs a destructor. A thread may have several.
/// While it has any, other threads cannot adopt or flush its garbage.
pub struct Local<'d, R: Reclaimer = Debra> {
    pub(crate) slot: Slot<'d, R>,
}

impl<'d, R: Reclaimer> Local<'d, R> {
    #[inline]
    pub(crate) fn new(slot: Slot<'d, R>) -> Self {
        let private = slot.private();
        if private.locals.get() == 0 {
            private.limbo.replace(Some(slot.shared().take().unwrap_or_else(new_limbo)));
        }
        private.locals.set(private.locals.get() + 1);
        Self { slot }
    }

    /// The borrow must end before any destructor runs, which may need it too.
    #[inline]
    pub(crate) fn limbo(&self) -> RefMut<'_, Limbo> {
        RefMut::map(self.slot.private().limbo.borrow_mut(), |limbo| {
            limbo.as_deref_mut().expect("the first `Local` took the limbo")
        })
    }

    /// Uninitialised memory for a record, from the pool if it has a block.
    #[inline]
    pub fn allocate(&mut self, layout: Layout) -> NonNull<u8> {
        self.limbo().pool.take(layout)
    }

    /// Recycles a record at once, such as one that was never shared.
    ///
    /// # Safety
    ///
    /// As [`deallocate`](crate::deallocate).
    #[inline]
    pub unsafe fn deallocate(&mut self, record: NonNull<u8>, layout: Layout) {
        // SAFETY: by the caller's promise.
        unsafe { self.limbo().pool.give(record, layout) }
    }

    /// Hands over a record, to be disposed of when no pin can reach it.
    ///
    /// # Safety
    ///
    /// - The record is what its constructor describes, and is retired once.
    /// - It is already unlinked: only pins that have begun can reach it, and
    ///   their helpers (see [`Reclaimer`]).
    /// - Disposing of it is sound on any thread that can use the domain, and
    ///   at any time up to the domain's drop.
    #[inline]
    pub unsafe fn retire(&mut self, record: Retired) {
        self.limbo().push(record);
        let credit = &self.slot.private().credit;
        credit.set(credit.get().saturating_add(CREDIT_PER_RECORD));
    }
}

#[cold]
fn new_limbo() -> Box<Limbo> {
    Box::default()
}

impl<R: Reclaimer> Drop for Local<'_, R> {
    #[inline]
    fn drop(&mut self) {
        let private = self.slot.private();
        let locals = private.locals.get() - 1;
        private.locals.set(locals);
        if locals == 0
            && let Some(limbo) = private.limbo.take()
        {
            self.slot.shared().put(limbo);
        }
    }
}

impl<R: Reclaimer> fmt::Debug for Local<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}
