//! Protection of one record, which every scheme can give.

use std::fmt;

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;

use crate::reclaimer::{Protect, Protocol};
use crate::{Debra, Domain, Guard, Manager};

/// Keeps one record at a time allocated, under any [`Manager`].
///
/// It is a hazard pointer under [`HazardPointers`](crate::HazardPointers), and
/// otherwise a pin. As with a [`Guard`], dropping it may run destructors.
/// A loop that keeps one shield and retires records must call
/// [`Domain::collect`], and under the other schemes must renew the shield too.
#[must_use = "the protection ends when the shield is dropped"]
pub struct Shield<'d, R: Manager = Debra> {
    /// Dropped first, while `guard` still holds the thread's slot.
    hazard: <R::Scheme as Protocol>::Hazard<'d>,
    _guard: Guard<'d, R>,
}

impl<'d, R: Manager> Shield<'d, R> {
    #[inline]
    pub(crate) fn new(domain: &'d Domain<R>) -> Self {
        let guard = Guard::new(domain);
        Self { hazard: R::Scheme::hazard(&guard.slot.shared().clock), _guard: guard }
    }

    /// Loads `source` with `Acquire`, and protects the record until the next
    /// call or the shield's drop.
    ///
    /// The protection holds only if a record is never retired while `source`
    /// points to it, and is retired under this very address. That is so for the
    /// top of a stack, but not for a link in a record that may have been removed.
    #[inline]
    pub fn protect<T>(&mut self, source: &AtomicPtr<T>) -> *mut T {
        // Acquire: pairs with the caller's own publication of the record.
        self.hazard.protect(|| source.load(Acquire))
    }
}

impl<R: Manager> fmt::Debug for Shield<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shield").finish_non_exhaustive()
    }
}
