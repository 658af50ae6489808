//! Pins and snapshots, and the view of the tree that each gives.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::backend::{PinnedOf, ReclaimerOf};
use crate::dangling::MaybeDangling;
use crate::raw::{PRESENT, may_have_digest};
use crate::{Comparator, Edge, Lending, Node, Schema, Tree};

/// A tree that is pinned for `'g`: the way in to its nodes.
pub struct View<'g, S: Schema> {
    pub(crate) tree: &'g Tree<S>,
    /// `PRESENT`, or a time that was taken under the pin. Under DEBRA+ it may also
    /// name a shelter, which stands in for the pin: see the `bounded` module. It
    /// may name an escort: see the `htm` module.
    pub(crate) time: u64,
}

impl<'g, S: Schema> View<'g, S> {
    /// The permanent node above the root.
    #[inline]
    pub fn anchor(self) -> Node<'g, S> {
        Node { raw: self.tree.anchor, view: self }
    }

    /// The root.
    #[inline]
    pub fn root(self) -> Node<'g, S> {
        self.anchor().child(0)
    }

    /// The edge from the anchor to the root.
    #[inline]
    pub fn root_edge(self) -> Edge<'g, S> {
        self.anchor().edge(0)
    }

    /// Whether this view shows one past instant, and so never changes.
    #[inline]
    pub fn is_frozen(self) -> bool {
        #[cfg(feature = "bounded")]
        if self.is_sheltered() {
            return false;
        }
        #[cfg(feature = "htm")]
        if self.escort().is_some() {
            return false;
        }
        self.time != PRESENT
    }

    /// A view of this instant, under the same pin. A frozen view gives itself.
    ///
    /// # Panics
    ///
    /// If the view has no pin, being that of a search under DEBRA+.
    #[must_use]
    pub fn freeze(self) -> Self {
        #[cfg(feature = "bounded")]
        assert!(!self.is_sheltered(), "the view of a search cannot be frozen");
        #[cfg(feature = "htm")]
        assert!(self.escort().is_none(), "a view that runs beside transactions cannot be frozen");
        if self.is_frozen() {
            self
        } else {
            Self { time: self.tree.domain.hook().advance(), ..self }
        }
    }

    /// Has new nodes keep a digest of `comparator`'s
    /// [`leading_bytes`](Comparator::leading_bytes), if it has any. Call it before
    /// inserting; it is cheap to repeat. A tree keeps the first that it is given.
    #[inline(always)]
    pub fn digest_by(self, comparator: &impl Comparator<S::Key>) {
        if const { may_have_digest::<S>() }
            && let Some(lead) = comparator.leading_bytes()
        {
            self.tree.set_lead(lead);
        }
    }

    #[inline]
    pub(crate) fn pinned(self) -> PinnedOf<'g, S> {
        // SAFETY: a view borrows a guard or snapshot for `'g`. Under DEBRA+, a
        // view that is not frozen leaves a read phase only with a shelter.
        unsafe { self.tree.domain.assume_pinned() }
    }
}

impl<S: Schema> Clone for View<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Schema> Copy for View<'_, S> {}

/// A pin of the calling thread. Dropping it may drop removed keys and values.
#[must_use = "the pin ends when the guard is dropped"]
pub struct Guard<'t, S: Schema<Backend: Lending>> {
    view: View<'t, S>,
    pin: debra::Guard<'t, ReclaimerOf<S>>,
}

impl<'t, S: Schema<Backend: Lending>> Guard<'t, S> {
    #[inline]
    pub(crate) fn new(tree: &'t Tree<S>) -> Self {
        Self { pin: tree.domain.garbage().pin(), view: View { tree, time: PRESENT } }
    }

    /// Lets reclamation proceed, unless the thread has another guard on the tree.
    pub fn repin(&mut self) {
        self.pin.repin();
    }
}

/// A pin that can be sent to other threads and shared by them.
#[must_use = "the pin ends when the guard is dropped"]
pub struct OwnedGuard<'t, S: Schema<Backend: Lending>> {
    /// Both refer to the tree, which dropping `owner` may free.
    pinned: MaybeDangling<(View<'t, S>, debra::OwnedGuard<'t, ReclaimerOf<S>>)>,
    /// If there is one, it keeps the tree alive, and `'t` borrows nothing. It is the
    /// last field, so that the pin ends first.
    owner: Option<Arc<dyn Send + Sync + 't>>,
}

impl<'t, S: Schema<Backend: Lending>> OwnedGuard<'t, S> {
    pub(crate) fn new(tree: &'t Tree<S>) -> Self {
        let pinned = (View { tree, time: PRESENT }, tree.domain.garbage().pin_owned());
        Self { pinned: MaybeDangling::new(pinned), owner: None }
    }

    /// Pins `tree`, and keeps `owner` until the pin has ended.
    ///
    /// # Safety
    ///
    /// `tree` stays valid for as long as `owner` lives.
    pub(crate) unsafe fn keeping(tree: &Tree<S>, owner: Arc<dyn Send + Sync + 't>) -> Self {
        // SAFETY: the guard keeps `owner`, and lends the tree for no longer than it
        // is itself borrowed. So nothing uses the tree for all of `'t`.
        let mut guard = Self::new(unsafe { &*std::ptr::from_ref(tree) });
        guard.owner = Some(owner);
        guard
    }

    /// A snapshot of this instant, which takes over the pin.
    pub(crate) fn into_snapshot(mut self) -> Snapshot<'t, S> {
        self.pinned.0 = self.pinned.0.freeze();
        Snapshot(self)
    }

    /// Lets reclamation proceed.
    pub fn repin(&mut self) {
        self.pinned.1.repin();
    }
}

/// The tree as it was at one instant. Nothing removed since is freed while it
/// lives.
#[must_use = "a snapshot does nothing until it is read"]
pub struct Snapshot<'t, S: Schema<Backend: Lending>>(OwnedGuard<'t, S>);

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
    /// Whether a thread may write through it and never drop it.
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

holds_a_view!(Guard: |it| it.view, OwnedGuard: |it| it.pinned.0, Snapshot: |it| it.0.view());

impl<S: Schema> fmt::Debug for View<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.is_frozen().then_some(self.time);
        f.debug_struct("View").field("tree", self.tree).field("time", &time).finish()
    }
}
