//! The right to read a tree's nodes, and the instant that they are read at.

use std::{fmt, ptr};

use debra::Cooperative;
use llx_node::may_have_digest;

use super::comparator::{Comparator, hint_of};
use super::mode::Mode;
use crate::schema::Schema;
use crate::store::{NodeFormat, Primitives, RawNode, ReclaimerOf, Time, Tree};

/// Access to the nodes of a tree that is pinned for `'g`. It shows either the live tree or, if it
/// is [frozen](Self::is_frozen), one past instant.
pub struct View<'g, S: Schema> {
    pub(crate) tree: &'g Tree<S>,
    kind: PackedKind,
}

/// How a view reads child pointers.
pub(super) enum Kind<'g, S: Schema> {
    /// As of the present, or of a time that was taken under the view's pin.
    At(Time),
    /// Through a mode's hooks.
    In(&'g dyn Mode<S>),
}

/// A [`Kind`] in one word, so that a view fits in two registers: a time, or else
/// [`MODE_BIT`] plus the address of a `&dyn Mode`.
#[derive(Clone, Copy, PartialEq)]
struct PackedKind(u64);

/// Marks a [`PackedKind`] as an address. A clock never counts this high, and no address in user
/// space has this bit. `Time::PRESENT` does have it, so `View::kind` excludes that value.
const MODE_BIT: u64 = 1 << 63;

impl<'g, S: Schema> View<'g, S> {
    /// Whether a view can have a [`Mode`]: the reclaimer is DEBRA+, or leaves are edited in place
    /// and have a seal.
    const MAY_HAVE_MODE: bool = ReclaimerOf::<S>::RESERVES || RawNode::<S>::HAS_SEAL;

    /// A view of the present.
    ///
    /// # Safety
    ///
    /// Whenever the view is used, what it has reached is protected as by a pin.
    #[inline]
    pub(crate) unsafe fn new(tree: &'g Tree<S>) -> Self {
        Self { tree, kind: PackedKind(Time::PRESENT.0) }
    }

    /// A view that works through `mode`.
    ///
    /// # Safety
    ///
    /// `mode` is for this tree.
    #[inline]
    #[allow(dead_code, reason = "only the modes call it, and they are optional")]
    pub(crate) unsafe fn in_mode(tree: &'g Tree<S>, mode: &'g &'g dyn Mode<S>) -> Self {
        assert!(Self::MAY_HAVE_MODE, "this back end has no modes");
        let address = ptr::from_ref(mode).expose_provenance() as u64;
        Self { tree, kind: PackedKind(MODE_BIT + address) }
    }

    #[inline]
    pub(super) fn kind(self) -> Kind<'g, S> {
        let word = self.kind.0;
        if Self::MAY_HAVE_MODE && (MODE_BIT..Time::PRESENT.0).contains(&word) {
            // SAFETY: the address is from `in_mode`, which borrowed the reference for `'g`.
            Kind::In(unsafe { *ptr::with_exposed_provenance((word - MODE_BIT) as usize) })
        } else {
            Kind::At(Time(word))
        }
    }

    /// The view's mode, if it has one.
    #[inline]
    pub(crate) fn mode(self) -> Option<&'g dyn Mode<S>> {
        if let Kind::In(mode) = self.kind() { Some(mode) } else { None }
    }

    /// Whether the two read at the same time, or through the same mode.
    #[inline]
    pub(crate) fn has_same_kind(self, other: Self) -> bool {
        self.kind == other.kind
    }

    /// Whether this view shows one past instant, and so never changes.
    #[inline]
    pub fn is_frozen(self) -> bool {
        matches!(self.kind(), Kind::At(time) if time != Time::PRESENT)
    }

    /// Takes a snapshot: returns a read-only view of this instant, under the same pin. A view
    /// that is already frozen is returned unchanged.
    ///
    /// # Panics
    ///
    /// If the view was lent by `Tree::search` under DEBRA+, which has no pin, or for rebalancing
    /// a tree that uses hardware transactions.
    #[must_use]
    pub fn freeze(self) -> Self {
        assert!(self.mode().is_none(), "the view of a bounded or HTM update cannot be frozen");
        if self.is_frozen() {
            return self;
        }
        Self { kind: PackedKind(self.tree.domain.hook().advance().0), ..self }
    }

    /// Makes new nodes store a *digest*, a summary of their keys'
    /// [`leading_bytes`](Comparator::leading_bytes) that saves a search most of its comparisons.
    /// The same goes for the prefixes of [`ByPrefix`](crate::ByPrefix). It does nothing if
    /// `comparator` gives neither, the tree is binary, or keys are smaller than two words and
    /// have no destructor.
    ///
    /// Call it before inserting; it is cheap to repeat. A tree keeps the first function that it
    /// gets.
    #[inline]
    pub fn digest_by(self, comparator: &impl Comparator<S::Key>) {
        if const { may_have_digest::<NodeFormat<S>>() }
            && let Some(hint) = hint_of(comparator)
        {
            self.tree.set_hint(hint);
        }
    }

    /// LLX, SCX and VLX, for the nodes that this view reaches.
    #[inline]
    pub(crate) fn primitives(self) -> Primitives<'g, S> {
        // SAFETY: a view exists only while a pin, or a mode, protects what it reaches.
        unsafe { self.tree.primitives() }
    }

    /// The same view, for any lifetime.
    ///
    /// # Safety
    ///
    /// The result is used only while the tree is allocated and the view's pin is live.
    #[inline]
    pub(super) unsafe fn unbounded<'a>(self) -> View<'a, S> {
        // SAFETY: the caller does not use the reference once the tree has gone.
        View { tree: unsafe { &*ptr::from_ref(self.tree) }, kind: self.kind }
    }
}

llx_sync::always_copy!([S: Schema] View<'_, S>);

impl<S: Schema> fmt::Debug for View<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.is_frozen().then_some(self.kind.0);
        f.debug_struct("View").field("tree", self.tree).field("time", &time).finish()
    }
}
