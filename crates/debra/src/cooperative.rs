//! Finishing another thread's operation.

use crate::manager::Parts;
use crate::reclaimer::{Clock, Protocol};
use crate::{Domain, Manager};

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
/// `help` keeps the promise of [`Domain::help`].
pub unsafe trait Helping: Protocol {
    /// As [`Cooperative::RESERVES`].
    const RESERVES: bool;

    /// As [`Domain::help`].
    fn help<R: Manager<Scheme = Self>>(
        domain: &Domain<R>,
        records: impl Iterator<Item = *const ()>,
        is_unfinished: impl FnOnce() -> bool,
        work: impl FnOnce(),
    );
}

// SAFETY: by the second point of `Reclaimer`.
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
    /// Runs `work` on another thread's operation with its `records` allocated,
    /// unless the operation is found to be over.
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
