//! The state that LLX and SCX keep for one data structure, and the hook that each SCX runs.

use std::fmt;
use std::ops::Deref;

use debra::{Cooperative, Debra, Reclaimer};

use crate::{Flavour, Pinned, Reused};

/// Work that is part of every successful SCX, such as stamping the new record.
/// `()` does nothing.
pub trait OnInstall {
    /// Called after `new` has been written to the field, and before any LLX of
    /// the SCX's records can succeed. The owner and any helper each call it,
    /// some of them late, so it must be idempotent. It must not wait or start an
    /// SCX. If it panics, the process aborts.
    ///
    /// Outside a hardware transaction, the calling thread has just run a `SeqCst`
    /// compare-and-swap on the field, which fails if another thread wrote it first.
    ///
    /// # Safety
    ///
    /// `new` is from an [`Update`](crate::Update) of this hook's domain, and the
    /// caller's pin protects it.
    unsafe fn installed(&self, new: *mut ());

    /// The same work for [`Pinned::scx_many`], which calls it once all its fields have been
    /// written. `new` gives their values, in the same order on every thread.
    ///
    /// # Safety
    ///
    /// What [`installed`](Self::installed) requires holds of each of `new`.
    unsafe fn installed_together(&self, new: &mut dyn Iterator<Item = *mut ()>) {
        // SAFETY: the caller guarantees what `installed` requires.
        new.for_each(|new| unsafe { self.installed(new) });
    }

    /// The same work, inside the transaction of an SCX, which it must not abort. A
    /// hook that writes should do so through `tx`. Needs the `htm` feature.
    ///
    /// # Safety
    ///
    /// The requirements of [`installed`](Self::installed) hold until the transaction has
    /// ended.
    #[cfg(feature = "htm")]
    #[inline]
    unsafe fn installed_in(&self, tx: &htm_x86::Tx<'_>, new: *mut ()) {
        let _ = tx;
        // SAFETY: the caller guarantees that `new` is from an update of this hook's domain
        // and is protected by its pin, which is what `installed` requires.
        unsafe { self.installed(new) }
    }
}

impl OnInstall for () {
    #[inline]
    unsafe fn installed(&self, _: *mut ()) {}
}

/// What LLX and SCX need for one data structure. Each record belongs to one
/// domain.
///
/// `R` is any [`Reclaimer`], or DEBRA+. Hazard pointers cannot be used, since a thread that
/// helps another's SCX uses records that it never protected:
///
/// ```compile_fail,E0277
/// fn helps(_: &scx_core::Domain<debra::HazardPointers>) {}
/// ```
pub struct Domain<R: Cooperative = Debra, F: Flavour = Reused, H = ()> {
    garbage: debra::Domain<R>,
    pub(crate) descriptors: F::Table,
    pub(crate) max_links: usize,
    hook: H,
}

impl<R: Cooperative, F: Flavour> Domain<R, F> {
    /// A domain whose SCXs link at most `max_links` records each.
    ///
    /// # Panics
    ///
    /// If `max_links` is in the millions.
    pub fn new(max_links: usize) -> Self {
        Self::with_hook(max_links, ())
    }
}

impl<R: Cooperative, F: Flavour, H: OnInstall> Domain<R, F, H> {
    /// Like [`new`](Domain::new), with a hook that each successful SCX runs.
    pub fn with_hook(max_links: usize, hook: H) -> Self {
        Self { garbage: debra::Domain::new(), descriptors: F::table(max_links), max_links, hook }
    }

    /// Pins the calling thread, which is needed for LLX and SCX.
    #[inline]
    pub fn pin(&self) -> Guard<'_, R, F, H>
    where
        R: Reclaimer,
    {
        let pin = self.garbage.pin();
        // SAFETY: the guard owns `pin`, and exposes the `Pinned` only by reference, so the
        // pin spans every call on it.
        Guard { pinned: unsafe { self.assume_pinned() }, pin }
    }

    /// Access to LLX and SCX under a pin that is held elsewhere, such as a
    /// [`debra::OwnedGuard`].
    ///
    /// # Safety
    ///
    /// A pin of [`garbage`](Self::garbage) spans each call on the result.
    ///
    /// DEBRA+ has no pins, and needs all of these instead:
    ///
    /// - No call is made in a read phase.
    /// - The flavour is [`Reused`].
    /// - Reservations that span a call protect each record that it names, including an
    ///   SCX's `old` and `new`. They may be another thread's, but not those that it made as
    ///   a helper.
    /// - The records are retired as [`Retired::memory`](debra::Retired::memory).
    #[inline]
    pub unsafe fn assume_pinned(&self) -> Pinned<'_, R, F, H> {
        Pinned { domain: self }
    }

    /// The reclamation domain, in which removed records must be retired.
    #[inline]
    pub fn garbage(&self) -> &debra::Domain<R> {
        &self.garbage
    }

    /// The reclamation domain, to set up before it is used.
    #[doc(hidden)]
    #[inline]
    pub fn garbage_mut(&mut self) -> &mut debra::Domain<R> {
        &mut self.garbage
    }

    /// The install hook.
    #[inline]
    pub fn hook(&self) -> &H {
        &self.hook
    }
}

/// A pin of a [`Domain`]. It dereferences to [`Pinned`], which has the methods.
#[must_use = "the pin ends when the guard is dropped"]
pub struct Guard<'d, R: Reclaimer = Debra, F: Flavour = Reused, H = ()> {
    pinned: Pinned<'d, R, F, H>,
    pin: debra::Guard<'d, R>,
}

impl<R: Reclaimer, F: Flavour, H> Guard<'_, R, F, H> {
    /// Ends the pin and begins another. See [`debra::Guard::repin`].
    pub fn repin(&mut self) {
        self.pin.repin();
    }
}

impl<'d, R: Reclaimer, F: Flavour, H> Deref for Guard<'d, R, F, H> {
    type Target = Pinned<'d, R, F, H>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.pinned
    }
}

impl<R: Cooperative, F: Flavour, H> fmt::Debug for Domain<R, F, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain").field("max_links", &self.max_links).finish_non_exhaustive()
    }
}

llx_sync::opaque_debug!([R: Reclaimer, F: Flavour, H] Guard<'_, R, F, H>);
