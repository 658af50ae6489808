//! `View`, its aliases `Pinned`, `OwnedPinned` and `Snapshot`, and its bounds.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Index;

use tree_template::{
    Comparator, Debra, Guard, Lending, Natural, OrderedGuard, OwnedGuard, Owning, ReadGuard,
    WriteGuard,
};

use super::{Iter, Map};
use crate::Balance;
use crate::access::{Access, ScanKind, WalkKind};
use crate::layout::Layout;

/// The handle through which a [`Map`]'s entries are read and written.
///
/// | Alias | From | Writes | `Send` and `Sync` | Shows |
/// |---|---|---|---|---|
/// | [`Pinned`] | [`Map::pin`] | yes | no | the live map |
/// | [`OwnedPinned`] | [`Map::pin_owned`], [`Map::pin_arc`] | yes | yes | the live map |
/// | [`Snapshot`] | [`Map::snapshot`], [`Map::snapshot_arc`] | no | yes | one instant |
///
/// The methods come in four groups: [reading](#reading), [writing](#writing),
/// [batches and transactions](#writing-several-keys-at-once), and
/// [iterators and cursors that can be stored](#iterators-and-cursors-that-can-be-stored).
/// The [guide](crate::guide#what-is-atomic) says which are atomic.
///
/// A reference that a view returns is valid for as long as the view is borrowed, because
/// the map frees nothing that a live view could have read. Dropping a view may drop keys
/// and values that were removed earlier.
///
/// # How to read the bounds
///
/// | Bound | What it asks of you |
/// |---|---|
/// | `C:` [`Comparator<K>`] | With the default order, `K: Ord`. |
/// | `C:` [`Comparator<K, Q>`] | With the default order, `K: Borrow<Q>` and `Q: Ord`, as in `BTreeMap`, or else `Q:` [`Comparable<K>`](crate::Comparable). |
/// | `K: Clone` | Writing needs it, because the tree's internal nodes hold clones of some keys. |
/// | `G:` [`CanRead`] | Nothing. It holds for every view. |
/// | `G:` [`CanWrite`] | The view is not a snapshot. |
/// | `T:` [`Balance`], `R:` [`Lending`] | Nothing. An alias such as `AbTreeMap` fills in the tree and the reclaimer. |
#[must_use = "the pin ends when the view is dropped"]
pub struct View<'m, K, V, T: Balance, C, R: Lending, G> {
    pub(crate) guard: OrderedGuard<'m, C, G>,
    map: PhantomData<&'m Map<K, V, T, C, R>>,
}

/// A view for reading and writing on one thread, from [`Map::pin`]. [`View`] has its methods.
///
/// `T` is the kind of tree, so the pin of an `AbTreeMap<K, V>` is a `Pinned<'_, K, V, AbTree>`:
///
/// ```
/// use llx_abtree::{AbTree, AbTreeMap, Pinned};
///
/// fn restock<'p>(stock: &'p Pinned<'_, &str, u32, AbTree>) -> &'p u32 {
///     stock.get_or_insert("pear", 10)
/// }
///
/// assert_eq!(restock(&AbTreeMap::new().pin()), &10);
/// ```
///
/// It is not `Send`. To hold a view across an `.await`, use [`OwnedPinned`].
pub type Pinned<'m, K, V, T, C = Natural, R = Debra> =
    View<'m, K, V, T, C, R, Guard<'m, Layout<K, V, T, R>>>;

/// A view for reading and writing that can move between threads, from [`Map::pin_owned`] or
/// [`Map::pin_arc`]. [`View`] has its methods.
///
/// It is `Send` and `Sync` if the map is `Sync`, so a task can hold it across an `.await`.
/// It costs a little more to create than a [`Pinned`], and is named in the same way:
/// `OwnedPinned<'_, K, V, AbTree>` for an `AbTreeMap<K, V>`.
pub type OwnedPinned<'m, K, V, T, C = Natural, R = Debra> =
    View<'m, K, V, T, C, R, OwnedGuard<'m, Layout<K, V, T, R>>>;

/// A read-only view of the map at one instant, from [`Map::snapshot`] or
/// [`Map::snapshot_arc`]. It has the [reading methods](View#reading) of [`View`].
///
/// It is `Send` and `Sync` if the map is `Sync`. Writers go on while it lives, and the map keeps
/// its old entries for it: see [what that costs](crate::guide#what-a-long-lived-view-costs).
/// The snapshot of an `AbTreeMap<K, V>` is a `Snapshot<'_, K, V, AbTree>`.
pub type Snapshot<'m, K, V, T, C = Natural, R = Debra> =
    View<'m, K, V, T, C, R, tree_template::Snapshot<'m, Layout<K, V, T, R>>>;

/// The bound on a [`View`]'s reading methods. It holds for every view: [`Pinned`],
/// [`OwnedPinned`] and [`Snapshot`].
///
/// You need it only for a function that takes any of the three. It cannot be implemented
/// for other types.
///
/// ```
/// use llx_abtree::map::{CanRead, View};
/// use llx_abtree::{AbTree, AbTreeMap, Debra, Natural};
///
/// fn total<G>(view: &View<'_, char, u32, AbTree, Natural, Debra, G>) -> u32
/// where
///     G: CanRead<char, u32, AbTree, Debra>,
/// {
///     view.values().sum()
/// }
///
/// let map = AbTreeMap::from([('a', 1), ('b', 2)]);
/// assert_eq!((total(&map.pin()), total(&map.snapshot())), (3, 3));
/// ```
pub trait CanRead<K, V, T: Balance, R: Lending>: ReadGuard<Layout<K, V, T, R>> {}

impl<K, V, T: Balance, R: Lending, G: ReadGuard<Layout<K, V, T, R>>> CanRead<K, V, T, R> for G {}

/// The bound on a [`View`]'s writing methods. It holds for [`Pinned`] and [`OwnedPinned`],
/// but not for [`Snapshot`]. It implies [`CanRead`], and is used in the same way.
pub trait CanWrite<K, V, T: Balance, R: Lending>: WriteGuard<Layout<K, V, T, R>> {}

impl<K, V, T: Balance, R: Lending, G: WriteGuard<Layout<K, V, T, R>>> CanWrite<K, V, T, R> for G {}

impl<K, V, T: Balance, C, R: Lending, G: CanRead<K, V, T, R>> View<'_, K, V, T, C, R, G> {
    #[inline]
    pub(crate) fn access(&self) -> Access<'_, K, V, T, C, R> {
        let (view, comparator) = self.guard.parts();
        Access { view, comparator }
    }
}

impl<'m, K, V, T: Balance, C, R: Lending, G> View<'m, K, V, T, C, R, G> {
    #[inline]
    pub(crate) fn new(guard: OrderedGuard<'m, C, G>) -> Self {
        Self { guard, map: PhantomData }
    }
}

/// A [`Pinned`], [`OwnedPinned`] or [`Snapshot`] of a map or a set.
///
/// It lets a type that owns a view, such as [`Cursor`](super::Cursor), take the view's type
/// as its only parameter. It is not meant to be implemented outside this crate.
pub trait AnyView {
    /// A range iterator, stored with the view that it borrows.
    #[doc(hidden)]
    type WithScan;
    /// A cursor's state, stored with the view that it borrows.
    #[doc(hidden)]
    type WithWalk;
}

impl<'m, K, V, T: Balance, C, R: Lending, G> AnyView for View<'m, K, V, T, C, R, G> {
    type WithScan = Owning<'m, Self, ScanKind<Layout<K, V, T, R>, C>>;
    type WithWalk = Owning<'m, Self, WalkKind<Layout<K, V, T, R>, C>>;
}

impl<'g, K, V, T, C, R, G> IntoIterator for &'g View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanRead<K, V, T, R>,
{
    type Item = (&'g K, &'g V);
    type IntoIter = Iter<'g, K, V, T, C, R>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: fmt::Debug, V: fmt::Debug, T, C, R, G> fmt::Debug for View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanRead<K, V, T, R>,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

/// The value of a key. It panics if there is none.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// assert_eq!(AbTreeMap::from([(1, 'a')]).pin()[&1], 'a');
/// ```
impl<K, V, T, C, R, G, Q: ?Sized> Index<&Q> for View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K> + Comparator<K, Q>,
    R: Lending,
    G: CanRead<K, V, T, R>,
{
    type Output = V;

    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("the key is not in the map")
    }
}
