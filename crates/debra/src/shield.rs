//! Shields, which protect one record at a time under any scheme.

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;

use crate::announcements::Debra;
use crate::domain::Domain;
use crate::guard::Guard;
use crate::manager::Manager;
use crate::scheme::{Protect, Protocol};

/// Keeps one record at a time allocated, under any [`Manager`].
///
/// It is a hazard pointer under [`HazardPointers`](crate::HazardPointers) and DEBRA+, and
/// otherwise a pin. As with a [`Guard`], dropping it may run destructors. A loop that keeps
/// one shield and retires records must call [`Domain::collect`]. Where the shield is a pin,
/// the loop must also replace it from time to time.
#[must_use = "the protection ends when the shield is dropped"]
pub struct Shield<'d, R: Manager = Debra> {
    /// Dropped first, while `guard` still holds the thread's slot.
    hazard: <R::Scheme as Protocol>::Hazard<'d>,
    _guard: Guard<'d, R>,
}

impl<R: Manager> Domain<R> {
    /// Creates a shield, which protects one record at a time. Every scheme supports it.
    ///
    /// # Panics
    ///
    /// Like every method here, if [`llx_sync::MAX_THREADS`] other live threads
    /// hold an id.
    #[inline]
    pub fn shield(&self) -> Shield<'_, R> {
        let guard = Guard::new(self);
        Shield { hazard: R::Scheme::hazard(&guard.slot.shared().clock), _guard: guard }
    }
}

impl<R: Manager> Shield<'_, R> {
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

llx_sync::opaque_debug!([R: Manager] Shield<'_, R>);
