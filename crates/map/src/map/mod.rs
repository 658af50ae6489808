//! The map's views, iterators and cursor.
//!
//! [`View`] has the methods that read and write entries.

// Rustdoc lists the methods of `View` in this order, so these two come first.
mod reads;
mod writes;

mod batch;
mod cursor;
mod extend;
mod into_range;
mod iter;
mod owned_range;
mod traits;
mod transaction;
mod view;

use std::fmt;
use std::iter::FusedIterator;
use std::ops::RangeBounds;
use std::sync::Arc;

use tree_template::{Comparator, Debra, InLeaf, Lending, Natural, OrderedGuard, Tree};

#[cfg(feature = "rayon")]
pub use crate::parallel::ParIter;
pub use batch::Batch;
pub use cursor::Cursor;
pub(crate) use extend::is_std_sequence;
pub(crate) use into_range::owning_iterator;
pub use into_range::{IntoRange, IntoRangeWith};
pub use iter::{IntoIter, Iter, Keys, Values};
pub use owned_range::OwnedRange;
pub(crate) use owned_range::Remaining;
pub use transaction::Transaction;
pub use view::{AnyView, CanRead, CanWrite, OwnedPinned, Pinned, Snapshot, View};

use crate::layout::Layout;
use crate::{Balance, CheckError, Garbage, Shape, Standard};

/// A lock-free ordered map.
///
/// Name it by the alias in its tree's crate, such as `AbTreeMap<K, V>`. The alias fills in
/// `T`, the kind of tree, and gives defaults for `C`, the [`Comparator`], and `R`, the scheme
/// that reclaims memory.
///
/// The map itself has no `get` or `insert`. Call [`pin`](Self::pin), and use the
/// [methods of the view](View) that it returns: [`get`](View::get), [`insert`](View::insert),
/// [`remove`](View::remove), [`range`](View::range) and the rest. A reference from a view
/// stays valid for as long as the view is borrowed, even if the entry is removed meanwhile.
/// The [guide](crate::guide) has more.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// let map = AbTreeMap::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| _ = map.pin().insert("pear".to_owned(), 3));
///     scope.spawn(|| _ = map.pin().insert("fig".to_owned(), 5));
/// });
/// let pinned = map.pin();
/// assert_eq!(pinned.get("pear"), Some(&3));
/// assert!(pinned.keys().eq(["fig", "pear"]));
/// ```
///
/// Dropping the map drops every key and value, removed ones included. A
/// [panic in your code](crate::guide#panics), such as a comparison, leaves the map usable.
pub struct Map<K, V, T: Balance, C = Natural, R: Lending = Debra> {
    tree: Tree<Layout<K, V, T, R>>,
    comparator: C,
}

impl<K, V, T: Standard> Map<K, V, T> {
    /// An empty map. For other parameters than the defaults, use [`Default`] or
    /// [`configured`](Self::configured).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new();
    /// map.pin().insert(1, "one");
    /// ```
    pub fn new() -> Self {
        Self::configured(Natural)
    }
}

impl<K, V: Copy + 'static, T: Standard> Map<K, V, T, Natural, InLeaf<V>> {
    /// An empty map that stores its `Copy` values [in the leaves](InLeaf), and not in a box each.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new_in_leaf();
    /// map.pin().insert(1, [0.5, 2.0]);
    /// ```
    pub fn new_in_leaf() -> Self {
        Self::configured(Natural)
    }
}

impl<K, V, T: Standard, C: Comparator<K>> Map<K, V, T, C> {
    /// An empty map in the order of `comparator`.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::with_comparator(|a: &u32, b: &u32| b.cmp(a));
    /// let pinned = map.pin();
    /// pinned.insert(1, "low");
    /// pinned.insert(9, "high");
    /// assert_eq!(pinned.first_key_value(), Some((&9, &"high")));
    /// ```
    pub fn with_comparator(comparator: C) -> Self {
        Self::configured(comparator)
    }
}

impl<K, V, T: Balance, C, R: Lending> Map<K, V, T, C, R> {
    /// An empty map in the order of `comparator`, with any node size and reclaimer. Unlike
    /// [`with_comparator`](Self::with_comparator), it needs the map's type spelled out.
    ///
    /// ```
    /// # use llx_abtree::{AbTree, Map};
    /// let map: Map<u32, (), AbTree<2, 4>, _> = Map::configured(|a: &u32, b: &u32| b.cmp(a));
    /// ```
    pub fn configured(comparator: C) -> Self {
        Self { tree: Tree::new(T::EMPTY), comparator }
    }

    /// A view for reading and writing on this thread. A thread may hold several at once.
    ///
    /// Nothing that the view could have read is freed while it lives. So in a long loop,
    /// [`repin`](View::repin) it: see [what it costs](crate::guide#what-a-long-lived-view-costs).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, "one".to_owned())]);
    /// let pinned = map.pin();
    /// let one = pinned.get(&1).unwrap();
    /// pinned.remove(&1);
    /// assert_eq!(one, "one");
    /// ```
    ///
    /// # Panics
    ///
    /// If 16,384 other live threads have used an llx data structure.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, T, C, R> {
        View::new(OrderedGuard::new(self.tree.pin(), &self.comparator))
    }

    /// As [`pin`](Self::pin), but the view is `Send` and `Sync`, so it can be
    /// held across an `.await`. It costs a little more.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::new();
    /// let pinned = map.pin_owned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(pinned.insert(1, 'a'), None));
    /// });
    /// ```
    pub fn pin_owned(&self) -> OwnedPinned<'_, K, V, T, C, R> {
        View::new(OrderedGuard::new(self.tree.pin_owned(), &self.comparator))
    }

    /// A read-only view of the map at this instant, in constant time. Writers go on, and keeping it
    /// [usually costs](crate::guide#what-a-long-lived-view-costs) at most one old copy of the map.
    ///
    /// It fixes which values are in the map, not what is inside a value with
    /// interior mutability.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// let before = map.snapshot();
    /// map.pin().clear();
    /// assert_eq!((before.len(), before.get(&2)), (2, Some(&'b')));
    /// ```
    pub fn snapshot(&self) -> Snapshot<'_, K, V, T, C, R> {
        View::new(OrderedGuard::new(self.tree.snapshot(), &self.comparator))
    }

    /// As [`pin_owned`](Self::pin_owned), but the view keeps the map alive, and so
    /// borrows nothing. Its lifetime can be `'static` if the map's types are.
    ///
    /// ```
    /// # use llx_abtree::{AbTree, AbTreeMap, OwnedPinned};
    /// let map = std::sync::Arc::new(AbTreeMap::from([(1, 'a')]));
    /// let pinned: OwnedPinned<'static, u32, char, AbTree> = map.pin_arc();
    /// drop(map);
    /// std::thread::spawn(move || assert_eq!(pinned.get(&1), Some(&'a'))).join().unwrap();
    /// ```
    pub fn pin_arc<'m>(self: &Arc<Self>) -> OwnedPinned<'m, K, V, T, C, R>
    where
        Self: Send + Sync + 'm,
    {
        View::new(OrderedGuard::sharing(self, Self::parts))
    }

    /// As [`snapshot`](Self::snapshot), but the snapshot keeps the map alive, and so
    /// borrows nothing. Its lifetime can be `'static` if the map's types are.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = std::sync::Arc::new(AbTreeMap::from([(1, 'a')]));
    /// let before = map.snapshot_arc();
    /// let flush = std::thread::spawn(move || before.into_range(..).collect::<Vec<_>>());
    /// map.pin().clear();
    /// assert_eq!(flush.join().unwrap(), [(1, 'a')]);
    /// ```
    pub fn snapshot_arc<'m>(self: &Arc<Self>) -> Snapshot<'m, K, V, T, C, R>
    where
        Self: Send + Sync + 'm,
    {
        View::new(OrderedGuard::sharing(self, Self::parts).into_snapshot())
    }

    pub(crate) fn parts(&self) -> (&Tree<Layout<K, V, T, R>>, &C) {
        (&self.tree, &self.comparator)
    }

    /// The number of entries, which is exact when no update is running.
    ///
    /// It adds up the threads' counters, one after another. So it can be off by
    /// as many entries as are added or removed by updates that overlap the call. That
    /// is usually a few, but thousands if this thread is descheduled half-way. A
    /// [`snapshot`](Self::snapshot) has an exact length.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert_eq!(AbTreeMap::from([(1, 'a'), (2, 'b')]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether there is no entry. Unlike [`len`](Self::len), it is linearizable.
    /// It takes a [`pin`](Self::pin).
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(AbTreeMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        crate::access::is_empty(self.tree.pin().view())
    }

    /// Drops the keys and values that have been removed, and frees pooled nodes.
    ///
    /// It collects the garbage of this thread, and of every other that is not in the middle
    /// of an update. It drops nothing that a live view or snapshot could still read. You
    /// seldom need it: the map frees its garbage a little at a time as it is used.
    ///
    /// It does not drop the clones of removed keys that internal nodes still use to guide
    /// searches: see [Pins](crate::guide#pins).
    ///
    /// A removed value that holds an `Arc` of this map keeps the map alive, and so
    /// itself, until it is dropped. Call `flush` before you let go of such a map.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let value = std::sync::Arc::new(());
    /// let map = AbTreeMap::from([(1, value.clone())]);
    /// map.pin().remove(&1);
    /// map.flush();
    /// assert_eq!(std::sync::Arc::strong_count(&value), 1);
    /// ```
    pub fn flush(&self) {
        self.tree.flush();
    }

    /// How much the map has removed and not yet freed, and how many views have lived so long that
    /// they [hold back an old copy](crate::guide#what-a-long-lived-view-costs) of it.
    ///
    /// It may miss what updates do during the call, and its cost grows with the number of threads
    /// that have used the map. So it is for monitoring, and not for every operation.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(0, 0)]);
    /// let kept = map.snapshot();
    /// (1..100_000).for_each(|value| _ = map.pin().insert(0, value));
    /// let garbage = map.garbage();
    /// assert!(garbage.aged_views == 1 && garbage.bytes < 1_000_000);
    /// assert_eq!(kept.get(&0), Some(&0));
    /// ```
    pub fn garbage(&self) -> Garbage {
        self.tree.garbage()
    }

    /// Ages every view that has been holding up reclamation, for tests.
    #[doc(hidden)]
    pub fn begin_generation(&self) {
        self.tree.begin_generation();
    }

    /// The map's order.
    ///
    /// ```
    /// # use llx_abtree::{AbTreeMap, Comparator};
    /// let map = AbTreeMap::<u8, u8>::new();
    /// assert!(map.comparator().compare(&1, &2).is_lt());
    /// ```
    pub fn comparator(&self) -> &C {
        &self.comparator
    }

    /// A picture of the tree at this instant, for Graphviz: `dot -Tsvg` draws it.
    ///
    /// It shows every node, with its keys as `Debug` prints them, and no values.
    /// Keys are escaped, so any text will do. The layout may change between releases.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([("<pear>", 3), ("fig", 5)]);
    /// let picture = map.to_dot();
    /// assert!(picture.starts_with("digraph") && picture.contains("fig"));
    /// assert!(!picture.contains("<pear>"));
    /// ```
    ///
    /// # Panics
    ///
    /// If a key's `Debug` returns an error, as `format!` does.
    pub fn to_dot(&self) -> String
    where
        K: fmt::Debug,
    {
        let snapshot = self.tree.snapshot();
        let picture = crate::dot::draw::<T, _>(snapshot.view().root());
        // Unpin before returning. Unpinning runs destructors, and if one panicked during
        // the return, Rust would leak the value being returned.
        drop(snapshot);
        picture
    }

    /// The owned keys, in order.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(AbTreeMap::from([(2, 'b'), (1, 'a')]).into_keys().eq([1, 2]));
    /// ```
    pub fn into_keys(
        self,
    ) -> impl DoubleEndedIterator<Item = K> + ExactSizeIterator + FusedIterator {
        self.into_iter().map(|(key, _)| key)
    }

    /// The owned values, in the order of their keys.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// assert!(AbTreeMap::from([(2, 'b'), (1, 'a')]).into_values().eq(['a', 'b']));
    /// ```
    pub fn into_values(
        self,
    ) -> impl DoubleEndedIterator<Item = V> + ExactSizeIterator + FusedIterator {
        self.into_iter().map(|(_, value)| value)
    }
}

impl<K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Map<K, V, T, C, R> {
    /// An iterator of cloned entries that keeps the map alive and borrows
    /// nothing. It holds no pin between calls, so it can be kept for any time.
    ///
    /// Each step is a search for the entry next to the last one yielded. For an
    /// iterator that is used up promptly, [`into_range`](View::into_range) on a view from
    /// [`pin_arc`](Self::pin_arc) is several times as fast.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = std::sync::Arc::new(AbTreeMap::from([(1, 'a'), (2, 'b'), (3, 'c')]));
    /// let tail = map.range_owned(2..);
    /// let tail = std::thread::spawn(|| tail.collect::<Vec<_>>()).join().unwrap();
    /// assert_eq!(tail, [(2, 'b'), (3, 'c')]);
    /// ```
    pub fn range_owned(self: &Arc<Self>, range: impl RangeBounds<K>) -> OwnedRange<K, V, T, C, R>
    where
        V: Clone,
    {
        OwnedRange { map: Arc::clone(self), remaining: Remaining::new(range) }
    }

    /// Verifies the order of the keys, the length and the tree's strict balance,
    /// and measures the tree. It takes linear time.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let mut map: AbTreeMap<u32, u32> = (0..100).map(|key| (key, key)).collect();
    /// let shape = map.check()?;
    /// assert_eq!((shape.len, shape.height), (100, 1));
    /// # Ok::<(), llx_abtree::CheckError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the first broken invariant. Only an inconsistent comparator, a wrong
    /// [`OrderPrefix`](crate::OrderPrefix), a panic during rebalancing or a bug can break one.
    pub fn check(&mut self) -> Result<Shape, CheckError> {
        crate::check::check::<T, _>(self.tree.pin().view().root(), &self.comparator, self.len())
    }

    /// Builds a map from sorted `entries`, which may repeat a key. For each repeat, `merge` gets
    /// the earlier and the later entry, and must leave the one to keep in the first argument.
    pub(crate) fn from_ascending(
        comparator: C,
        mut entries: Vec<(K, V)>,
        merge: impl Fn(&mut (K, V), &mut (K, V)),
    ) -> Self {
        entries.dedup_by(|later, kept| {
            let is_repeat = comparator.compare(&later.0, &kept.0).is_eq();
            if is_repeat {
                merge(kept, later);
            }
            is_repeat
        });
        Self::from_sorted(comparator, entries.into_iter())
    }

    /// A map of `sorted`, which has no key twice, built in linear time.
    fn from_sorted(comparator: C, sorted: impl Iterator<Item = (K, V)>) -> Self {
        let map = Self::configured(comparator);
        let mut sorted = sorted.peekable();
        // A pin allocates this thread's state, which an empty map can do without.
        if sorted.peek().is_some() {
            map.pin().access().load(sorted);
        }
        map
    }
}

/// Merges two entries with equal keys as two `insert`s would: the first key and the last value.
#[cfg(any(feature = "rayon", feature = "serde"))]
pub(crate) fn keep_first_key<K, V>(kept: &mut (K, V), later: &mut (K, V)) {
    std::mem::swap(&mut kept.1, &mut later.1);
}
