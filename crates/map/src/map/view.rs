//! The view type and its three forms.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Index;

use tree_template::{
    Comparator, Debra, Guard, Lending, Natural, OrderedGuard, OwnedGuard, Owning, ReadGuard,
};

use super::{Iter, Map};
use crate::Balance;
use crate::access::{Access, Scanning, Walking};
use crate::layout::Layout;

/// A way to read a [`Map`], and unless it is a snapshot, to write it. Name it
/// as [`Pinned`], [`OwnedPinned`] or [`Snapshot`].
///
/// References that it returns live as long as it is borrowed. Each method on a
/// single key, the bounds, the pops and [`atomic_range`](Self::atomic_range)
/// are linearizable and lock-free.
///
/// Dropping a view may drop keys and values that were removed earlier.
#[must_use = "the pin ends when the view is dropped"]
pub struct View<'m, K, V, T: Balance, C, R: Lending, G> {
    pub(crate) guard: OrderedGuard<'m, C, G>,
    map: PhantomData<&'m Map<K, V, T, C, R>>,
}

/// The [`View`] from [`Map::pin`]. It stays on its thread.
pub type Pinned<'m, K, V, T, C = Natural, R = Debra> =
    View<'m, K, V, T, C, R, Guard<'m, Layout<K, V, T, R>>>;

/// The [`View`] from [`Map::pin_owned`] or [`Map::pin_arc`]. It is `Send` and `Sync` if the map is `Sync`.
pub type OwnedPinned<'m, K, V, T, C = Natural, R = Debra> =
    View<'m, K, V, T, C, R, OwnedGuard<'m, Layout<K, V, T, R>>>;

/// The read-only [`View`] from [`Map::snapshot`] or [`Map::snapshot_arc`]. It is `Send` and `Sync` if the
/// map is `Sync`.
pub type Snapshot<'m, K, V, T, C = Natural, R = Debra> =
    View<'m, K, V, T, C, R, tree_template::Snapshot<'m, Layout<K, V, T, R>>>;

impl<K, V, T: Balance, C, R: Lending, G: ReadGuard<Layout<K, V, T, R>>> View<'_, K, V, T, C, R, G> {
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

/// Any view of a map or a set. It lets the types that own a view take that view's
/// type as their only parameter.
pub trait AnyView {
    /// A scan, together with the view that it reads.
    type WithScan;
    /// A walk, together with the view that it reads.
    type WithWalk;
}

impl<'m, K, V, T: Balance, C, R: Lending, G> AnyView for View<'m, K, V, T, C, R, G> {
    type WithScan = Owning<'m, Self, Scanning<Layout<K, V, T, R>, C>>;
    type WithWalk = Owning<'m, Self, Walking<Layout<K, V, T, R>, C>>;
}

impl<'g, K, V, T, C, R, G> IntoIterator for &'g View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: ReadGuard<Layout<K, V, T, R>>,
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
    G: ReadGuard<Layout<K, V, T, R>>,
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
    G: ReadGuard<Layout<K, V, T, R>>,
{
    type Output = V;

    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("the key is not in the map")
    }
}
