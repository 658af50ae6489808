//! Protecting records while a thread *helps*, that is, finishes another thread's operation.

use crate::domain::{Domain, Slot};
use crate::manager::{Manager, Parts};
use crate::scheme::{Clock, Protocol};

/// A [`Manager`] under which a thread can finish another's operation: every
/// [`Reclaimer`](crate::Reclaimer), and DEBRA+. The trait is sealed.
pub trait Cooperative: Manager<Scheme: Helping> {
    /// Whether threads protect records by reserving them, and have no pins.
    #[doc(hidden)]
    const RESERVES: bool = <<Self as Parts>::Scheme as Helping>::RESERVES;
}

impl<M: Manager<Scheme: Helping>> Cooperative for M {}

/// The sealed part of [`Cooperative`].
///
/// # Safety
///
/// `help` must call `work` only while `records` are protected from being freed, provided
/// that the conditions of [`Domain::help`] hold.
pub unsafe trait Helping: Protocol {
    /// The value of [`Cooperative::RESERVES`].
    const RESERVES: bool;

    /// The implementation of [`Domain::help`].
    fn help<R: Manager<Scheme = Self>>(
        domain: &Domain<R>,
        records: impl Iterator<Item = *const ()>,
        is_unfinished: impl FnOnce() -> bool,
        work: impl FnOnce(),
    );
}

// SAFETY: `Domain::help` requires the caller to be pinned and to have seen the owner at
// work. By the second guarantee of `Reclaimer`, the caller's pin then protects the owner's
// records, unless pins can age. In that case the helper's lease does (generation rule 6).
unsafe impl<C: Clock> Helping for C {
    const RESERVES: bool = false;

    #[inline]
    fn help<R: Manager<Scheme = Self>>(
        domain: &Domain<R>,
        _: impl Iterator<Item = *const ()>,
        is_unfinished: impl FnOnce() -> bool,
        work: impl FnOnce(),
    ) {
        let lease = domain.has_generations().then(|| HelperLease::begin(domain));
        if lease.is_none() || is_unfinished() {
            work();
        }
    }
}

/// While it lives, the calling thread holds every record that was born before it began.
struct HelperLease<'d, R: Manager>(Slot<'d, R>);

impl<'d, R: Manager> HelperLease<'d, R> {
    fn begin(domain: &'d Domain<R>) -> Self {
        let slot = domain.slot();
        if let Some(leases) = R::Scheme::leases(&slot.shared().clock) {
            leases.helping.begin(0);
            // A lease from epoch 0 holds records whenever they were retired. The caller has seen
            // the operation, so none of its records was born after the present generation. `extend`
            // also runs the fence that must follow `begin`.
            leases.helping.extend(domain.generation());
            // A helper that works under another thread's owned pin may not be on the roster yet.
            domain.attend(&slot);
        }
        Self(slot)
    }
}

impl<R: Manager> Drop for HelperLease<'_, R> {
    fn drop(&mut self) {
        if let Some(leases) = R::Scheme::leases(&self.0.shared().clock) {
            leases.helping.end();
        }
    }
}

impl<R: Cooperative> Domain<R> {
    /// Runs `work`, which helps another thread's operation, and keeps that operation's
    /// `records` allocated meanwhile. It may skip `work` if `is_unfinished` returns false.
    ///
    /// The operation's owner must protect the records itself, and not as a helper,
    /// until `is_unfinished` would be false. Under a [`Reclaimer`](crate::Reclaimer),
    /// the caller must be pinned and have seen the owner at work since pinning.
    /// Neither closure may use the domain.
    #[doc(hidden)]
    #[inline]
    pub fn help(
        &self,
        records: impl Iterator<Item = *const ()>,
        is_unfinished: impl FnOnce() -> bool,
        work: impl FnOnce(),
    ) {
        R::Scheme::help(self, records, is_unfinished, work);
    }
}
