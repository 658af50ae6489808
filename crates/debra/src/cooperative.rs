//! Protecting records while a thread *helps*, that is, finishes another thread's operation.

use crate::domain::Domain;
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
// records.
unsafe impl<C: Clock> Helping for C {
    const RESERVES: bool = false;

    #[inline]
    fn help<R: Manager<Scheme = Self>>(
        _: &Domain<R>,
        _: impl Iterator<Item = *const ()>,
        _: impl FnOnce() -> bool,
        work: impl FnOnce(),
    ) {
        work();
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
