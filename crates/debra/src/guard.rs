//! Guards, which keep a thread *pinned*: able to read records without their being freed.

use std::mem::ManuallyDrop;

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use crate::announcements::Debra;
use crate::domain::{Domain, Slot};
use crate::lease::{Lease, SharedLease};
use crate::manager::{Manager, Reclaimer};
use crate::scheme::{Clock, Protocol};

impl<R: Reclaimer> Domain<R> {
    /// Pins the calling thread until the guard is dropped. Pins nest.
    ///
    /// # Panics
    ///
    /// Like every method here, if [`llx_sync::MAX_THREADS`] other live threads
    /// hold an id.
    #[inline]
    pub fn pin(&self) -> Guard<'_, R> {
        Guard::new(self)
    }

    /// A pin that can move between threads and be shared by them.
    pub fn pin_owned(&self) -> OwnedGuard<'_, R> {
        let slot = self.slot();
        let origin = &slot.shared().clock;
        let pin =
            ManuallyDrop::new(R::Scheme::pin_owned(&self.clock, origin, || self.attend(&slot)));
        OwnedGuard { domain: self, origin, pin }
    }
}

/// A pin of the calling thread. Records that it can reach stay allocated.
///
/// Dropping the thread's last guard may run destructors of retired records. In the domain of an llx
/// map, dropping a nested guard may run them too. Forgetting a guard holds back garbage until the
/// domain is dropped, even after the thread has exited. [`llx_sync::Thread`] says what becomes of
/// the thread's id.
#[must_use = "the pin ends when the guard is dropped"]
pub struct Guard<'d, R: Manager = Debra> {
    pub(crate) domain: &'d Domain<R>,
    pub(crate) slot: Slot<'d, R>,
    /// The lease of a nested pin in a domain with generations. If it shared the outer pin's, an
    /// idle or forgotten outer pin would hold all that the thread went on to touch.
    nested: Option<&'d SharedLease>,
}

impl<'d, R: Manager> Guard<'d, R> {
    // Inlined, because a call here would add a twentieth to the cost of a look-up.
    #[inline(always)]
    pub(crate) fn new(domain: &'d Domain<R>) -> Self {
        let slot = domain.slot();
        let nested = Self::enter(domain, &slot);
        Self { domain, slot, nested }
    }

    /// Ends the pin and begins another, so that older garbage can be freed. That frees nothing that
    /// another guard of this thread still holds back. Except in the domain of an llx map, nested
    /// guards share one pin, so the call has no effect while there is another.
    pub fn repin(&mut self) {
        /// Pins again even if `leave` runs a destructor that panics.
        struct Again<'g, 'd, R: Manager>(&'g mut Guard<'d, R>);

        impl<R: Manager> Drop for Again<'_, '_, R> {
            fn drop(&mut self) {
                self.0.nested = Guard::enter(self.0.domain, &self.0.slot);
            }
        }

        Again(self).0.leave();
    }

    /// The pin's lease, if the scheme has leases. `repin` may change it.
    #[doc(hidden)]
    #[inline]
    pub fn lease(&self) -> Option<&Lease> {
        let own = &R::Scheme::leases(&self.slot.shared().clock)?.own;
        Some(self.nested.map_or(own, |shared| &shared.lease))
    }

    /// Begins a pin, and returns its lease if that is a shared one.
    #[inline]
    fn enter(domain: &Domain<R>, slot: &Slot<'d, R>) -> Option<&'d SharedLease> {
        let (shared, private) = (slot.shared(), slot.private());
        let pins = private.pins.get();
        if pins == 0 {
            R::Scheme::pin(&domain.clock, &shared.clock, &private.clock);
            if R::Scheme::SKIPS_DORMANT {
                domain.attend(slot);
            }
        } else if domain.has_generations() {
            return Self::enter_nested(domain, slot);
        }
        private.pins.set(pins + 1);
        None
    }

    #[cold]
    #[inline(never)]
    fn enter_nested(domain: &Domain<R>, slot: &Slot<'d, R>) -> Option<&'d SharedLease> {
        let shared = R::Scheme::leases(&slot.shared().clock)?.join(R::Scheme::now(&domain.clock));
        // Pairs with the fences of scans and of `Limbo::seal` (epoch rule 2).
        fence(SeqCst);
        // The outer pin may end first, and a thread that is taking this one off the roster could
        // then miss both pins.
        domain.attend(slot);
        Some(shared)
    }

    #[inline]
    fn leave(&self) {
        let private = self.slot.private();
        if let Some(shared) = self.nested.filter(|_| R::Scheme::HAS_LEASES) {
            shared.leave();
        } else if private.pins.replace(private.pins.get() - 1) == 1 {
            R::Scheme::unpin(&self.slot.shared().clock, &private.clock);
        } else if R::Scheme::PINS_HOLD_BACK {
            return;
        }
        self.domain.after_unpin(&self.slot);
    }
}

impl<R: Manager> Drop for Guard<'_, R> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}

/// A pin that is `Send` and `Sync`. Otherwise it is like [`Guard`].
///
/// It costs two atomic additions. Any number can be live at once.
#[must_use = "the pin ends when the guard is dropped"]
pub struct OwnedGuard<'d, R: Reclaimer = Debra> {
    domain: &'d Domain<R>,
    /// The slot of the thread that began the pin.
    origin: &'d <R::Scheme as Protocol>::Shared,
    pin: ManuallyDrop<<R::Scheme as Clock>::OwnedPin>,
}

impl<R: Reclaimer> OwnedGuard<'_, R> {
    /// Begins a new pin and ends this one, so that older garbage can be freed.
    pub fn repin(&mut self) {
        *self = self.domain.pin_owned();
    }

    /// The pin's lease, if the scheme has leases. `repin` may change it.
    #[doc(hidden)]
    #[inline]
    pub fn lease(&self) -> Option<&Lease> {
        R::Scheme::owned_lease(self.origin, &self.pin)
    }
}

impl<R: Reclaimer> Drop for OwnedGuard<'_, R> {
    fn drop(&mut self) {
        // SAFETY: the guard is being dropped, so the field is not used again.
        R::Scheme::unpin_owned(self.origin, unsafe { ManuallyDrop::take(&mut self.pin) });
        self.domain.after_unpin(&self.domain.slot());
    }
}

llx_sync::opaque_debug!([R: Manager] Guard<'_, R>);

llx_sync::opaque_debug!([R: Reclaimer] OwnedGuard<'_, R>);
