//! Pins and snapshots. While one lives, no node that it could reach is freed.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::dangling::MaybeDangling;
use super::view::View;
use crate::backend::Lending;
use crate::schema::Schema;
use crate::store::{ReclaimerOf, Tree};

impl<S: Schema<Backend: Lending>> Tree<S> {
    /// Pins the calling thread, for reading and updating. A thread may hold several pins.
    #[inline]
    pub fn pin(&self) -> Guard<'_, S> {
        Guard { tree: self, pin: self.domain.garbage().pin() }
    }

    /// As [`pin`](Self::pin), but the guard is not tied to a thread.
    pub fn pin_owned(&self) -> OwnedGuard<'_, S> {
        let pin = self.domain.garbage().pin_owned();
        OwnedGuard { pinned: MaybeDangling::new((self, pin)), owner: None }
    }

    /// A read-only view of the tree at this instant, in constant time.
    pub fn snapshot(&self) -> Snapshot<'_, S> {
        self.pin_owned().into_snapshot()
    }
}

/// A pin of the calling thread. Dropping it may drop removed keys and values.
#[must_use = "the pin ends when the guard is dropped"]
pub struct Guard<'t, S: Schema<Backend: Lending>> {
    tree: &'t Tree<S>,
    pin: debra::Guard<'t, ReclaimerOf<S>>,
}

impl<'t, S: Schema<Backend: Lending>> Guard<'t, S> {
    /// Ends the pin and begins another, so that what was removed meanwhile can be freed.
    /// That frees nothing that another guard of the thread still holds back.
    pub fn repin(&mut self) {
        self.pin.repin();
    }
}

/// A pin that can be sent to other threads and shared by them.
#[must_use = "the pin ends when the guard is dropped"]
pub struct OwnedGuard<'t, S: Schema<Backend: Lending>> {
    /// Both refer to the tree, which dropping `owner` may free.
    pinned: MaybeDangling<(&'t Tree<S>, debra::OwnedGuard<'t, ReclaimerOf<S>>)>,
    /// If there is one, it keeps the tree alive, and `'t` borrows nothing. It is the
    /// last field, so that the pin ends first.
    owner: Option<Arc<dyn Send + Sync + 't>>,
}

impl<'t, S: Schema<Backend: Lending>> OwnedGuard<'t, S> {
    /// Pins `tree`, and keeps `owner` until the pin has ended.
    ///
    /// # Safety
    ///
    /// `tree` stays valid for as long as `owner` lives.
    pub(crate) unsafe fn keeping(tree: &Tree<S>, owner: Arc<dyn Send + Sync + 't>) -> Self {
        // SAFETY: the guard keeps `owner`, and lends the tree for no longer than it
        // is itself borrowed. So nothing uses the tree for all of `'t`.
        let mut guard = unsafe { &*std::ptr::from_ref(tree) }.pin_owned();
        guard.owner = Some(owner);
        guard
    }

    /// A snapshot of this instant, which takes over the pin.
    pub(crate) fn into_snapshot(self) -> Snapshot<'t, S> {
        // SAFETY: the snapshot keeps the pin and never renews it, and lends the view only while it
        // is borrowed. A frozen view does not point into the guard, so that may move.
        let view = unsafe { self.view().freeze().unbounded() };
        Snapshot { view: MaybeDangling::new(view), _pin: self }
    }

    /// Ends the pin and begins another, so that what was removed meanwhile can be freed.
    pub fn repin(&mut self) {
        self.pinned.1.repin();
    }
}

/// The tree as it was at one instant. Nothing that it can reach is freed while it
/// lives.
#[must_use = "a snapshot does nothing until it is read"]
pub struct Snapshot<'t, S: Schema<Backend: Lending>> {
    /// It refers to the tree, which dropping `_pin` may free.
    view: MaybeDangling<View<'t, S>>,
    _pin: OwnedGuard<'t, S>,
}

mod sealed {
    /// It takes `S`, or another crate could add an implementation for its own schema.
    pub trait Reads<S> {}
    /// Without it, another crate could make a snapshot writable.
    pub trait Writes {}
}

/// A [`Guard`], an [`OwnedGuard`] or a [`Snapshot`]. The trait is sealed, since
/// unsafe code relies on the view staying valid when the guard is moved.
#[doc(hidden)]
pub trait ReadGuard<S: Schema>: sealed::Reads<S> {
    /// The tree, for as long as the guard is borrowed.
    fn view(&self) -> View<'_, S>;
}

/// A guard that is not a snapshot, and so can be updated through.
#[doc(hidden)]
pub trait WriteGuard<S: Schema>: ReadGuard<S> + sealed::Writes {
    /// Whether threads can share it. A thread that only borrows a guard never drops one,
    /// so it must call [`Tree::collect`] to free its garbage.
    const IS_SHARED: bool;

    /// Ends the pin and begins another.
    fn repin(&mut self);
}

impl<S: Schema<Backend: Lending>> sealed::Writes for Guard<'_, S> {}
impl<S: Schema<Backend: Lending>> sealed::Writes for OwnedGuard<'_, S> {}

impl<S: Schema<Backend: Lending>> WriteGuard<S> for Guard<'_, S> {
    const IS_SHARED: bool = false;

    fn repin(&mut self) {
        self.repin();
    }
}

impl<S: Schema<Backend: Lending>> WriteGuard<S> for OwnedGuard<'_, S> {
    const IS_SHARED: bool = true;

    fn repin(&mut self) {
        self.repin();
    }
}

macro_rules! holds_a_view {
    ($($holder:ident: |$this:ident| $view:expr),*) => {$(
        impl<S: Schema<Backend: Lending>> $holder<'_, S> {
            /// The tree, for as long as this pin is borrowed.
            #[inline]
            pub fn view(&self) -> View<'_, S> {
                let $this = self;
                $view
            }
        }

        impl<S: Schema<Backend: Lending>> sealed::Reads<S> for $holder<'_, S> {}

        impl<S: Schema<Backend: Lending>> ReadGuard<S> for $holder<'_, S> {
            #[inline]
            fn view(&self) -> View<'_, S> {
                self.view()
            }
        }

        impl<S: Schema<Backend: Lending>> fmt::Debug for $holder<'_, S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($holder)).field(&self.view()).finish()
            }
        }

        impl<S: Schema<Backend: Lending>> UnwindSafe for $holder<'_, S> where Tree<S>: RefUnwindSafe {}
        impl<S: Schema<Backend: Lending>> RefUnwindSafe for $holder<'_, S> where Tree<S>: RefUnwindSafe {}
    )*};
}

holds_a_view!(
    // SAFETY: the pin is of this tree, and cannot end while the guard is borrowed.
    Guard: |it| unsafe { View::pinned(it.tree, it.pin.lease()) },
    // SAFETY: as above.
    OwnedGuard: |it| unsafe { View::pinned(it.pinned.0, it.pinned.1.lease()) },
    Snapshot: |it| *it.view
);
