//! Pins.

use std::fmt;
use std::mem::ManuallyDrop;

use crate::domain::Slot;
use crate::reclaimer::{Clock, Protocol};
use crate::{Debra, Domain, Manager, Reclaimer};

/// A pin of the calling thread. Records that it can reach stay allocated.
///
/// Dropping the thread's last guard may run destructors of retired records.
/// Forgetting a guard holds back garbage until the domain is dropped, even after
/// the thread has exited. [`llx_sync::Thread`] says what becomes of the thread's id.
#[must_use = "the pin ends when the guard is dropped"]
pub struct Guard<'d, R: Manager = Debra> {
    pub(crate) domain: &'d Domain<R>,
    pub(crate) slot: Slot<'d, R>,
}

impl<'d, R: Manager> Guard<'d, R> {
    #[inline]
    pub(crate) fn new(domain: &'d Domain<R>) -> Self {
        let guard = Self { domain, slot: domain.slot() };
        guard.enter();
        guard
    }

    /// Ends the pin and begins another, so that garbage can go. It has no
    /// effect while the thread has another guard on the same domain.
    pub fn repin(&mut self) {
        /// Restores the pin even if a destructor panics.
        struct Unpinned<'a, 'd, R: Manager>(&'a Guard<'d, R>);

        impl<R: Manager> Drop for Unpinned<'_, '_, R> {
            fn drop(&mut self) {
                self.0.enter();
            }
        }

        Unpinned(self).0.leave();
    }

    #[inline]
    fn enter(&self) {
        let private = self.slot.private();
        if private.pins.replace(private.pins.get() + 1) == 0 {
            R::Scheme::pin(&self.domain.clock, &self.slot.shared().clock, &private.clock);
        }
    }

    #[inline]
    fn leave(&self) {
        let private = self.slot.private();
        let pins = private.pins.get() - 1;
        private.pins.set(pins);
        if pins == 0 {
            R::Scheme::unpin(&self.slot.shared().clock, &private.clock);
        }
        if pins == 0 || !R::Scheme::PINS_HOLD_BACK {
            self.domain.after_unpin(&self.slot);
        }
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
    hold: ManuallyDrop<<R::Scheme as Clock>::Hold>,
}

impl<'d, R: Reclaimer> OwnedGuard<'d, R> {
    pub(crate) fn new(domain: &'d Domain<R>) -> Self {
        let origin = &domain.slot().shared().clock;
        Self { domain, origin, hold: ManuallyDrop::new(R::Scheme::hold(&domain.clock, origin)) }
    }

    /// Begins a new pin and ends this one, so that garbage can go.
    pub fn repin(&mut self) {
        *self = Self::new(self.domain);
    }
}

impl<R: Reclaimer> Drop for OwnedGuard<'_, R> {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        R::Scheme::release(self.origin, unsafe { ManuallyDrop::take(&mut self.hold) });
        self.domain.after_unpin(&self.domain.slot());
    }
}

impl<R: Manager> fmt::Debug for Guard<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}

impl<R: Reclaimer> fmt::Debug for OwnedGuard<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedGuard").finish_non_exhaustive()
    }
}
