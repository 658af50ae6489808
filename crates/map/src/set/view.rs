//! Reading and writing a set.

use std::borrow::Borrow;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, RangeBounds};

use tree_template::{Comparator, Debra, Guard, Lending, Natural, OwnedGuard, Owning};

use super::Iter;
use crate::access::WalkKind;
use crate::layout::Layout;
use crate::map::{AnyView, CanRead, CanWrite};
use crate::{Balance, map};

/// The handle through which a [`Set`](super::Set)'s keys are read and written.
///
/// Name it as [`Pinned`], [`OwnedPinned`] or [`Snapshot`]. It has the guarantees of
/// [`map::View`], whose page also explains the bounds.
#[must_use = "the pin ends when the view is dropped"]
pub struct View<'s, K, T: Balance, C, R: Lending, G>(pub(crate) map::View<'s, K, (), T, C, R, G>);

/// The [`View`] from [`Set::pin`](super::Set::pin).
pub type Pinned<'s, K, T, C = Natural, R = Debra> =
    View<'s, K, T, C, R, Guard<'s, Layout<K, (), T, R>>>;

/// The [`View`] from [`Set::pin_owned`](super::Set::pin_owned) or
/// [`Set::pin_arc`](super::Set::pin_arc).
pub type OwnedPinned<'s, K, T, C = Natural, R = Debra> =
    View<'s, K, T, C, R, OwnedGuard<'s, Layout<K, (), T, R>>>;

/// The read-only [`View`] from [`Set::snapshot`](super::Set::snapshot) or
/// [`Set::snapshot_arc`](super::Set::snapshot_arc).
pub type Snapshot<'s, K, T, C = Natural, R = Debra> =
    View<'s, K, T, C, R, tree_template::Snapshot<'s, Layout<K, (), T, R>>>;

impl<'s, K, T: Balance, C, R: Lending, G> AnyView for View<'s, K, T, C, R, G> {
    type WithScan = <map::View<'s, K, (), T, C, R, G> as AnyView>::WithScan;
    type WithWalk = Owning<'s, Self, WalkKind<Layout<K, (), T, R>, C>>;
}

pub(super) fn key<'g, K>((key, ()): (&'g K, &'g ())) -> &'g K {
    key
}

/// # Reading
impl<K, T: Balance, C: Comparator<K>, R: Lending, G: CanRead<K, (), T, R>> View<'_, K, T, C, R, G> {
    /// Whether `probe` is in the set.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert!(AbTreeSet::from([1, 2]).pin().contains(&2));
    /// ```
    #[inline]
    pub fn contains<Q: ?Sized>(&self, probe: &Q) -> bool
    where
        C: Comparator<K, Q>,
    {
        self.0.contains_key(probe)
    }

    /// The stored key that equals `probe`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from(["pear".to_owned()]);
    /// assert_eq!(set.pin().get("pear"), Some(&"pear".to_owned()));
    /// ```
    #[inline]
    pub fn get<Q: ?Sized>(&self, probe: &Q) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.get_key_value(probe).map(key)
    }

    /// As [`get`](Self::get) for each probe, but faster in a large set: see the map's
    /// [`get_many`](crate::map::View::get_many).
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([1, 2]).pin().get_many([&2, &7]), [Some(&2), None]);
    /// ```
    #[inline]
    pub fn get_many<Q: ?Sized, const N: usize>(&self, probes: [&Q; N]) -> [Option<&K>; N]
    where
        C: Comparator<K, Q>,
    {
        self.0.access().get_many(probes).map(|found| found.map(key))
    }

    /// The least key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([2, 1]).pin().first(), Some(&1));
    /// ```
    pub fn first(&self) -> Option<&K> {
        self.0.first_key_value().map(key)
    }

    /// The greatest key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([2, 1]).pin().last(), Some(&2));
    /// ```
    pub fn last(&self) -> Option<&K> {
        self.0.last_key_value().map(key)
    }

    /// The first key of a range that starts at `bound`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// use std::ops::Bound::Excluded;
    /// assert_eq!(AbTreeSet::from([10, 20]).pin().lower_bound(Excluded(&10)), Some(&20));
    /// ```
    pub fn lower_bound<Q: ?Sized>(&self, bound: Bound<&Q>) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.lower_bound(bound).map(key)
    }

    /// The last key of a range that ends at `bound`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// use std::ops::Bound::Included;
    /// assert_eq!(AbTreeSet::from([10, 20]).pin().upper_bound(Included(&15)), Some(&10));
    /// ```
    pub fn upper_bound<Q: ?Sized>(&self, bound: Bound<&Q>) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.upper_bound(bound).map(key)
    }

    /// The keys in order.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert!(AbTreeSet::from([2, 1]).pin().iter().eq(&[1, 2]));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, T, C, R> {
        self.0.keys()
    }

    /// The keys in `range`, in order. An inverted range is empty.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert!(set.pin().range(2..).rev().eq(&[3, 2]));
    /// ```
    #[inline]
    pub fn range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> Iter<'_, K, T, C, R>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.range_by(range.start_bound(), range.end_bound())
    }

    /// As [`range`](Self::range), with any probe that the comparator takes.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// use std::ops::Bound::{Excluded, Included};
    /// let set = AbTreeSet::from(["fig", "peach", "pear"].map(str::to_owned));
    /// assert_eq!(set.pin().range_by(Included("p"), Excluded("q")).count(), 2);
    /// ```
    #[inline]
    pub fn range_by<Q: ?Sized>(&self, start: Bound<&Q>, end: Bound<&Q>) -> Iter<'_, K, T, C, R>
    where
        C: Comparator<K, Q>,
    {
        map::Keys(self.0.range_by(start, end).0)
    }

    /// The keys that were in `range` at one instant during the call.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert_eq!(set.pin().atomic_range(..3), [&1, &2]);
    /// ```
    pub fn atomic_range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> Vec<&K>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.0.access().atomic_range((range.start_bound(), range.end_bound()), key)
    }

    /// The number of keys. Only a snapshot's is exact while updates run: see [`map::View::len`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert_eq!(AbTreeSet::from([1, 2]).snapshot().len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no key. It is linearizable.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// assert!(!AbTreeSet::from([1]).pin().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// # Writing
///
/// Snapshots do not have these methods.
impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending, G: CanWrite<K, (), T, R>>
    View<'_, K, T, C, R, G>
{
    /// Adds `key` and returns true, or returns false if an equal key is present.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::new();
    /// assert!(set.pin().insert(1));
    /// assert!(!set.pin().insert(1));
    /// ```
    #[inline]
    pub fn insert(&self, key: K) -> bool {
        self.0.try_insert(key, ()).is_ok()
    }

    /// Stores `key` in place of an equal one, atomically, and returns that one. This
    /// is what `SkipSet::insert` does.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::with_comparator(|a: &(u32, char), b: &(u32, char)| a.0.cmp(&b.0));
    /// let pinned = set.pin();
    /// assert_eq!(pinned.replace((1, 'a')), None);
    /// assert_eq!(pinned.replace((1, 'b')), Some(&(1, 'a')));
    /// assert_eq!(pinned.first(), Some(&(1, 'b')));
    /// ```
    #[inline]
    pub fn replace(&self, key: K) -> Option<&K> {
        self.0.replace(key, ()).map(self::key)
    }

    /// Returns the stored key that equals `key`, first adding `key` if there is none.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let names = AbTreeSet::new();
    /// let pinned = names.pin();
    /// let first = pinned.get_or_insert("pear".to_owned());
    /// assert_eq!(pinned.get_or_insert("pear".to_owned()).as_ptr(), first.as_ptr());
    /// ```
    #[inline]
    pub fn get_or_insert(&self, key: K) -> &K {
        self.0.writer().get_or_insert_with(key, || ()).0
    }

    /// Removes `probe`, and returns whether it was present.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1]);
    /// assert!(set.pin().remove(&1));
    /// assert!(!set.pin().remove(&1));
    /// ```
    #[inline]
    pub fn remove<Q: ?Sized>(&self, probe: &Q) -> bool
    where
        C: Comparator<K, Q>,
    {
        self.take(probe).is_some()
    }

    /// Removes `probe`, and returns the stored key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1]);
    /// assert_eq!(set.pin().take(&1), Some(&1));
    /// assert!(set.is_empty());
    /// ```
    #[inline]
    pub fn take<Q: ?Sized>(&self, probe: &Q) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.remove_entry(probe).map(key)
    }

    /// Removes the least key, and returns it.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert_eq!(set.pin().pop_first(), Some(&1));
    /// ```
    pub fn pop_first(&self) -> Option<&K> {
        self.0.pop_first().map(key)
    }

    /// Removes the greatest key, and returns it.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert_eq!(set.pin().pop_last(), Some(&3));
    /// ```
    pub fn pop_last(&self) -> Option<&K> {
        self.0.pop_last().map(key)
    }

    /// Removes the keys in `range` and counts them, as [`map::View::remove_range`] does.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert_eq!(set.pin().remove_range(2..), 2);
    /// ```
    pub fn remove_range<Q: ?Sized, B: RangeBounds<Q>>(&self, range: B) -> usize
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.0.remove_range(range)
    }

    /// Removes the keys for which `keep` returns false, as [`map::View::retain`] does.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// set.pin().retain(|key| key % 2 == 1);
    /// assert!(set.pin().iter().eq(&[1, 3]));
    /// ```
    pub fn retain<'g>(&'g self, mut keep: impl FnMut(&'g K) -> bool) {
        self.0.retain(|key, ()| keep(key));
    }

    /// Removes and yields the chosen keys in `range`, as [`map::View::extract_if`] does.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert!(set.pin().extract_if(2.., |key| key % 2 == 1).eq(&[3]));
    /// assert_eq!(set.len(), 2);
    /// ```
    #[must_use = "it removes only what it yields; `retain` and `remove_range` need no reader"]
    pub fn extract_if<'g, Q: ?Sized, B: RangeBounds<Q>>(
        &'g self,
        range: B,
        mut should_remove: impl FnMut(&'g K) -> bool,
    ) -> impl FusedIterator<Item = &'g K>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.0.extract_if(range, move |key, ()| should_remove(key)).map(key)
    }

    /// Removes every key, though not all at one instant.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// set.pin().clear();
    /// assert!(set.is_empty());
    /// ```
    pub fn clear(&self) {
        self.0.clear();
    }

    /// Lets removed keys be freed, as [`map::View::repin`] does.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set: AbTreeSet<_> = (0..1000).collect();
    /// let mut pinned = set.pin();
    /// while pinned.pop_first().is_some() {
    ///     pinned.repin();
    /// }
    /// ```
    pub fn repin(&mut self) {
        self.0.repin();
    }
}

impl<'g, K, T: Balance, C: Comparator<K>, R: Lending, G: CanRead<K, (), T, R>> IntoIterator
    for &'g View<'_, K, T, C, R, G>
{
    type Item = &'g K;
    type IntoIter = Iter<'g, K, T, C, R>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: fmt::Debug, T: Balance, C: Comparator<K>, R: Lending, G: CanRead<K, (), T, R>> fmt::Debug
    for View<'_, K, T, C, R, G>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}
