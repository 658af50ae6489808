//! The right to read a tree's nodes, and the instant that they are read at.

use std::{fmt, ptr};

use debra::{Cooperative, Lease};
use llx_node::{is_byte_string, may_have_digest};

use super::comparator::{Comparator, hint_of};
use super::mode::Mode;
use crate::schema::Schema;
use crate::store::{NodeFormat, Primitives, RawNode, ReclaimerOf, RightOfWay, Time, Tree};

/// Access to the nodes of a tree that is pinned for `'g`. It shows either the live tree or, if it
/// is [frozen](Self::is_frozen), one past instant.
pub struct View<'g, S: Schema> {
    pub(crate) tree: &'g Tree<S>,
    pub(super) kind: PackedKind,
    pub(super) origin: Origin,
}

/// How a view finds the root, in a tree whose views age (see `store::aging`). In a live view it
/// points to the pin's lease, and in a frozen one to the root (aging rules 3 and 4). In other trees
/// it is null.
#[derive(Clone, Copy)]
pub(super) struct Origin(*const ());

// SAFETY: it stands for a `&Lease`, which has only atomics, or for a node of the view's tree. The
// view's reference to that tree decides whether it may be sent or shared.
unsafe impl Send for Origin {}
// SAFETY: as for `Send`.
unsafe impl Sync for Origin {}

/// How a view reads child pointers.
pub(super) enum Kind<'g, S: Schema> {
    /// As of the present, or of a time that was taken under the view's pin.
    At(Time),
    /// Through a mode's hooks.
    In(&'g dyn Mode<S>),
}

/// A [`Kind`] in one word, so that a view takes few registers: a time, or else
/// [`MODE_BIT`] plus the address of a `&dyn Mode`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PackedKind(u64);

/// Marks a [`PackedKind`] as an address. A clock never counts this high, and no address in user
/// space has this bit. `Time::PRESENT` does have it, so `View::kind` excludes that value.
const MODE_BIT: u64 = 1 << 63;

impl<'g, S: Schema> View<'g, S> {
    /// Whether a view can have a [`Mode`]: the reclaimer is DEBRA+, or leaves are edited in place
    /// and have a seal.
    const MAY_HAVE_MODE: bool = ReclaimerOf::<S>::RESERVES || RawNode::<S>::HAS_SEAL;

    /// A view of the present, under the pin that has `lease`.
    ///
    /// # Safety
    ///
    /// The pin is of this tree, and lasts for `'g`.
    #[inline]
    pub(super) unsafe fn pinned(tree: &'g Tree<S>, lease: Option<&'g Lease>) -> Self {
        let lease = lease.filter(|_| Tree::<S>::AGES_VIEWS).map_or(ptr::null(), ptr::from_ref);
        Self { tree, kind: PackedKind(Time::PRESENT.0), origin: Origin(lease.cast()) }
    }

    /// A view of the present that has no pin.
    ///
    /// # Safety
    ///
    /// Whenever the view is used, what it has reached is protected as by a pin.
    #[inline]
    #[allow(dead_code, reason = "only the modes call it, and they are optional")]
    pub(crate) unsafe fn new(tree: &'g Tree<S>) -> Self {
        assert!(!Tree::<S>::AGES_VIEWS, "a view that can age needs a lease");
        Self { tree, kind: PackedKind(Time::PRESENT.0), origin: Origin(ptr::null()) }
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
        Self { tree, kind: PackedKind(MODE_BIT + address), origin: Origin(ptr::null()) }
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

    /// The lease of the view's pin, if views age and this one is not frozen.
    #[inline]
    pub(crate) fn lease(self) -> Option<&'g Lease> {
        // SAFETY: the origin of such a view is from `pinned`, which borrowed the lease for `'g`.
        (Tree::<S>::AGES_VIEWS && !self.is_frozen()).then(|| unsafe { &*self.origin.0.cast() })
    }

    /// The root, if views age. It is the only way to read the anchor's child in such a tree.
    #[inline]
    pub(super) fn leased_root(self) -> Option<RawNode<S>> {
        // SAFETY: a live view's pin has this lease. A frozen view's origin is its root, which the
        // pin protects.
        Tree::<S>::AGES_VIEWS.then(|| unsafe {
            match self.lease() {
                Some(lease) => self.tree.root_under(lease, || Time::PRESENT).0,
                None => RawNode::from_ptr(self.origin.0.cast_mut().cast()),
            }
        })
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
        let advance = || self.tree.domain.hook().advance();
        let Some(lease) = self.lease() else {
            return Self { kind: PackedKind(advance().0), ..self };
        };
        // SAFETY: the view's pin has this lease.
        let (root, time) = unsafe { self.tree.root_under(lease, advance) };
        Self { kind: PackedKind(time.0), origin: Origin(root.as_ptr().cast()), ..self }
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
            // Byte strings in their own order have a digest already, which needs no hint.
            && !(comparator.is_natural() && is_byte_string::<S::Key>())
            && let Some(hint) = hint_of(comparator)
        {
            self.tree.set_hint(hint);
        }
    }

    /// Where a batch that keeps failing asks the tree's other writers to pause.
    #[doc(hidden)]
    #[inline]
    pub fn right_of_way(self) -> &'g RightOfWay {
        &self.tree.right_of_way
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
        View { tree: unsafe { &*ptr::from_ref(self.tree) }, kind: self.kind, origin: self.origin }
    }
}

llx_sync::always_copy!([S: Schema] View<'_, S>);

impl<S: Schema> fmt::Debug for View<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.is_frozen().then_some(self.kind.0);
        f.debug_struct("View").field("tree", self.tree).field("time", &time).finish()
    }
}
