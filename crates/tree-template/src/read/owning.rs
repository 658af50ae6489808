//! Values that own what they borrow from: a guard that keeps its map alive, and an
//! iterator that owns its guard. They let `llx-map` offer both with no unsafe code.
//!
//! # Owning rules
//!
//! 1. An [`OrderedGuard`]'s tree and comparator stay valid until it is dropped. Either
//!    they are borrowed for `'t`, or its guard holds an `Arc` of their owner.
//! 2. It lends them only for as long as it is borrowed, and never lends its guard
//!    mutably, so the guard cannot be parted from the comparator.
//! 3. Neither is stored inside it, so moving it invalidates nothing that it lent.
//! 4. An [`Owning`] stores a *reader*, such as an iterator, with the *holder* of the
//!    `OrderedGuard` that it reads under. It gives only shared access to the holder. So the pin
//!    neither ends nor is renewed until the reader has been dropped.
//! 5. The reader's type says that it borrows for `'t`, but it is valid only while the `Owning`
//!    lives. Only closures that work for every lifetime see it, so they cannot use `'t` to move a
//!    reference in or out.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::dangling::MaybeDangling;
use super::guard::{OwnedGuard, ReadGuard, Snapshot, WriteGuard};
use super::view::View;
use crate::backend::Lending;
use crate::schema::Schema;
use crate::store::Tree;

/// A guard `G` of a tree, with the comparator `C` of that tree's keys.
#[doc(hidden)]
pub struct OrderedGuard<'t, C, G> {
    comparator: MaybeDangling<&'t C>,
    guard: G,
}

impl<'t, C, G> OrderedGuard<'t, C, G> {
    /// Pairs a guard with a borrowed comparator.
    #[inline]
    pub fn new(guard: G, comparator: &'t C) -> Self {
        Self { comparator: MaybeDangling::new(comparator), guard }
    }

    /// The tree and its comparator.
    #[inline]
    pub fn parts<S: Schema>(&self) -> (View<'_, S>, &C)
    where
        G: ReadGuard<S>,
    {
        (self.guard.view(), *self.comparator)
    }

    /// The whole tree, for what needs no pin.
    #[inline]
    pub fn tree<S: Schema>(&self) -> &Tree<S>
    where
        G: ReadGuard<S>,
    {
        self.guard.view().tree
    }

    /// Ends the pin and begins another.
    #[inline]
    pub fn repin<S: Schema>(&mut self)
    where
        G: WriteGuard<S>,
    {
        self.guard.repin();
    }
}

impl<'t, C, S: Schema<Backend: Lending>> OrderedGuard<'t, C, OwnedGuard<'t, S>> {
    /// Pins the tree that `parts` finds in `owner`, and keeps `owner` alive.
    pub fn sharing<O: Send + Sync + 't>(owner: &Arc<O>, parts: fn(&O) -> (&Tree<S>, &C)) -> Self {
        let (tree, comparator) = parts(owner);
        // SAFETY: `parts` works for a borrow of any length, so its results are valid
        // while the `O` is neither moved, dropped nor borrowed mutably. The guard's
        // `Arc` rules out all three. By owning rule 2, the comparator cannot outlive the guard.
        unsafe {
            let guard = OwnedGuard::keeping(tree, Arc::<O>::clone(owner));
            Self::new(guard, &*std::ptr::from_ref(comparator))
        }
    }

    /// A snapshot of this instant, which takes over the pin and the owner.
    pub fn into_snapshot(self) -> OrderedGuard<'t, C, Snapshot<'t, S>> {
        OrderedGuard { comparator: self.comparator, guard: self.guard.into_snapshot() }
    }
}

/// Names a type that reads a tree, such as an iterator, when it borrows for `'g`.
///
/// Leave `Bound` at its default. It limits `for<'g>` to the lifetimes that `Self`
/// outlives, which a generic associated type cannot do without requiring `'static`.
#[doc(hidden)]
pub trait ReaderKind<'g, Bound = &'g Self> {
    /// The type.
    type Reader;
}

type Reader<'g, F> = <F as ReaderKind<'g>>::Reader;

/// A reader of kind `F`, together with the value `H` whose pin it reads under.
#[doc(hidden)]
pub struct Owning<'t, H, F: for<'g> ReaderKind<'g> + 't> {
    /// It is valid while `holder` lives, not for `'t`. Being first, it is dropped first.
    reader: MaybeDangling<Reader<'t, F>>,
    holder: H,
}

impl<'t, H, F: for<'g> ReaderKind<'g> + 't> Owning<'t, H, F> {
    /// Takes `holder`, and makes a reader from the guard that `guard` finds in it.
    ///
    /// `guard` is a plain function, since a closure could supply a guard of its own, whose
    /// borrow of the tree would appear nowhere in the result's type.
    #[inline]
    pub fn new<S: Schema + 't, C: 't, G: ReadGuard<S>>(
        holder: H,
        guard: fn(&H) -> &OrderedGuard<'t, C, G>,
        make: impl for<'g> FnOnce(View<'g, S>, &'g C, PhantomData<&'g F>) -> Reader<'g, F>,
    ) -> Self {
        let (view, comparator) = guard(&holder).parts();
        // SAFETY: both stay valid and pinned until `holder` is dropped (owning rules 1, 3 and
        // 4). `make` can keep them only in the reader (owning rule 5), which goes first.
        let (view, comparator): (View<'t, S>, &'t C) =
            unsafe { (view.unbounded(), &*std::ptr::from_ref(comparator)) };
        let reader = MaybeDangling::new(make(view, comparator, PhantomData));
        Self { reader, holder }
    }

    /// The value that holds the pin.
    #[inline]
    pub fn holder(&self) -> &H {
        &self.holder
    }

    /// Lends the reader to `read`, whose result may borrow from `self`.
    #[inline]
    pub fn with<'s, E>(&'s self, read: impl for<'g> FnOnce(&'s Reader<'g, F>) -> E) -> E {
        read(&self.reader)
    }

    /// As [`with`](Self::with), but `step` may move the reader.
    #[inline]
    pub fn with_mut<'s, E>(
        &'s mut self,
        step: impl for<'g> FnOnce(&'s mut Reader<'g, F>) -> E,
    ) -> E {
        step(&mut self.reader)
    }
}

/// Makes the compiler require that all that `H` borrows is still valid when the reader
/// is dropped. It would not if `H` had no destructor, as a reference has none.
impl<'t, H, F: for<'g> ReaderKind<'g> + 't> Drop for Owning<'t, H, F> {
    #[inline]
    fn drop(&mut self) {}
}

impl<C, G: fmt::Debug> fmt::Debug for OrderedGuard<'_, C, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.guard.fmt(f)
    }
}

llx_sync::opaque_debug!([H, F: for<'g> ReaderKind<'g>] Owning<'_, H, F>);
