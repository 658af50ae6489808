//! The by-value map whose operations run in hardware transactions.

use std::fmt;
use std::ops::RangeBounds;

use htm_x86::{Htm, Paths, Policy, Rtm, Stats};
use tree_template::{Cut, Editable, Edited, HtmTree, Natural, View, Word};

use crate::access::{Access, is_empty};
use crate::layout::Layout;
use crate::{Balance, CheckError, Map, Shape, Site, Standard};

/// Marks a tree that can serve an [`HtmMap`].
///
/// The transactional paths insert and remove without calling the tree's [`Balance`], so its
/// `insert` and `remove` must build the same shapes as `HtmTree` does. Afterwards
/// [`repair`](Balance::repair) gets a new search for the key, with its leaf as `top`.
#[doc(hidden)]
pub trait Accelerable: Balance {
    /// The balancing data of the new parent that a full leaf gets when it splits in two.
    const FORK: Self::Meta;

    /// The least degree of a leaf that needs no repair, or `None` if the tree is
    /// never repaired. It must be `None` for a binary tree.
    const MIN_DEGREE: Option<usize>;
}

type Schema<K, V, T> = Layout<K, V, T, Editable>;

/// An ordered map of integers that uses Intel's hardware transactions (RTM) where
/// the processor has them. Needs the `htm` feature.
///
/// Its fast path edits leaves in place, so it lends out no references. Every
/// operation is linearizable, and is lock-free under every [`Policy`] but TLE
/// (transactional lock elision).
/// Without RTM it is the tree's ordinary [`Map`], whatever the policy.
///
/// The transactional paths are tested on an emulation. They have never been run or
/// measured on a processor with RTM.
///
/// `T` is the kind of tree. Its bound holds for the (a,b)-tree and the unbalanced tree: use
/// the alias `HtmAbTreeMap` or `HtmBstMap`.
///
/// ```
/// # use llx_abtree::HtmAbTreeMap;
/// let map = HtmAbTreeMap::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| map.insert(1, 10));
///     scope.spawn(|| map.insert(2, 20));
/// });
/// assert_eq!(map.range(..), [(1, 10), (2, 20)]);
/// ```
pub struct HtmMap<K: Word, V: Word, T: Accelerable, H: Htm = Rtm>(Inner<K, V, T, H>);

enum Inner<K: Word, V: Word, T: Accelerable, H: Htm> {
    /// The processor has no transactions, so this is an ordinary map, whose leaves need no room
    /// for edits in place. The `Paths` only answer `policy`, `stats` and the like.
    Plain(Map<K, V, T>, Paths<H>),
    Accelerated(HtmTree<Schema<K, V, T>, H>),
}

fn access<K, V, T: Balance>(
    view: View<'_, Schema<K, V, T>>,
) -> Access<'_, K, V, T, Natural, Editable> {
    Access { view, comparator: &Natural }
}

impl<K: Word, V: Word, T: Accelerable + Standard> HtmMap<K, V, T> {
    /// An empty map that uses the 3-path algorithm.
    ///
    /// ```
    /// # use llx_abtree::{HtmAbTreeMap, Policy};
    /// assert_eq!(HtmAbTreeMap::<u64, u64>::new().policy(), Policy::THREE_PATH);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty map that uses `policy`.
    ///
    /// ```
    /// # use llx_abtree::{HtmAbTreeMap, Policy};
    /// let map = HtmAbTreeMap::with_policy(Policy::TLE.with_search_outside(true));
    /// assert_eq!(map.insert(1, 10), None);
    /// ```
    pub fn with_policy(policy: Policy) -> Self {
        Self::with_htm(policy, Rtm::detect())
    }
}

impl<K: Word, V: Word, T: Accelerable, H: Htm> HtmMap<K, V, T, H> {
    /// An empty map, for any node size and source of transactions. The map's type has
    /// to be spelled out.
    ///
    /// ```
    /// # use llx_abtree::{AbTree, HtmMap, Policy, Rtm};
    /// let map = HtmMap::<u32, u32, AbTree<6, 16>>::with_htm(Policy::TLE, Rtm::detect());
    /// assert!(map.is_empty());
    /// ```
    pub fn with_htm(policy: Policy, htm: H) -> Self {
        let paths = Paths::with_htm(policy, htm);
        Self(if paths.is_accelerated() {
            Inner::Accelerated(HtmTree::new(T::EMPTY, T::FORK, paths))
        } else {
            Inner::Plain(Map::default(), paths)
        })
    }

    /// The value of `key`.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map = HtmAbTreeMap::<u8, u8>::from_iter([(1, 10)]);
    /// assert_eq!((map.get(&1), map.get(&2)), (Some(10), None));
    /// ```
    #[inline]
    pub fn get(&self, key: &K) -> Option<V> {
        match &self.0 {
            Inner::Plain(map, _) => map.pin().get(key).copied(),
            Inner::Accelerated(tree) => Self::get_accelerated(tree, *key),
        }
    }

    /// Whether `key` has a value.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// assert!(HtmAbTreeMap::<u8, u8>::from_iter([(1, 10)]).contains_key(&1));
    /// ```
    #[inline]
    pub fn contains_key(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    /// Inserts an entry, and returns the value that `key` had, if any.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map = HtmAbTreeMap::new();
    /// assert_eq!((map.insert(1, 10), map.insert(1, 11)), (None, Some(10)));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        match &self.0 {
            Inner::Plain(map, _) => map.pin().insert(key, value).copied(),
            Inner::Accelerated(tree) => Self::update_accelerated(tree, key, Some(value)),
        }
    }

    /// Removes `key`, and returns its value. If threads race to remove it, only one gets it.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map = HtmAbTreeMap::<u8, u8>::from_iter([(1, 10)]);
    /// assert_eq!((map.remove(&1), map.remove(&1)), (Some(10), None));
    /// ```
    #[inline]
    pub fn remove(&self, key: &K) -> Option<V> {
        match &self.0 {
            Inner::Plain(map, _) => map.pin().remove(key).copied(),
            Inner::Accelerated(tree) => Self::update_accelerated(tree, *key, None),
        }
    }

    /// The entries in `range`, in order, as of one instant. An inverted range is
    /// empty. A range too large for a transaction keeps other threads off the fast path
    /// while it is read.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map = HtmAbTreeMap::<i8, i8>::from_iter([(-1, 0), (1, 10), (2, 20)]);
    /// assert_eq!(map.range(..2), [(-1, 0), (1, 10)]);
    /// ```
    pub fn range(&self, range: impl RangeBounds<K>) -> Vec<(K, V)> {
        let (start, end) = (range.start_bound(), range.end_bound());
        let copy = |(&key, &value): (&K, &V)| (key, value);
        match &self.0 {
            Inner::Plain(map, _) => map.pin().access().atomic_range((start, end), copy),
            Inner::Accelerated(tree) => tree.range((start.cloned(), end.cloned()), |view| {
                access(view).atomic_range((start, end), copy)
            }),
        }
    }

    /// The number of entries, which is exact when no update is running. See [`Map::len`].
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// assert_eq!(HtmAbTreeMap::<u8, u8>::from_iter([(1, 10), (2, 20)]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        match &self.0 {
            Inner::Plain(map, _) => map.len(),
            Inner::Accelerated(tree) => tree.len(),
        }
    }

    /// Whether there is no entry. Unlike [`len`](Self::len), it is linearizable.
    ///
    /// ```
    /// assert!(llx_abtree::HtmAbTreeMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        match &self.0 {
            Inner::Plain(map, _) => map.is_empty(),
            Inner::Accelerated(tree) => tree.is_empty(is_empty),
        }
    }

    /// Frees the garbage that no running operation holds back, and pooled nodes.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map = HtmAbTreeMap::<u8, u8>::from_iter([(1, 10)]);
    /// map.remove(&1);
    /// map.flush();
    /// ```
    pub fn flush(&self) {
        match &self.0 {
            Inner::Plain(map, _) => map.flush(),
            Inner::Accelerated(tree) => tree.flush(),
        }
    }

    /// Verifies the tree's invariants, and measures it. See [`Map::check`].
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// assert_eq!(HtmAbTreeMap::<u8, u8>::from_iter([(1, 10)]).check()?.len, 1);
    /// # Ok::<(), llx_abtree::CheckError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the first broken invariant.
    pub fn check(&mut self) -> Result<Shape, CheckError> {
        match &mut self.0 {
            Inner::Plain(map, _) => map.check(),
            Inner::Accelerated(tree) => {
                let tree = tree.at_rest();
                crate::check::check::<T, _>(tree.pin().view().root(), &Natural, tree.len())
            }
        }
    }

    /// A picture of the tree, for Graphviz. See [`Map::to_dot`].
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// assert!(HtmAbTreeMap::<u8, u8>::from_iter([(1, 10)]).to_dot().starts_with("digraph"));
    /// ```
    pub fn to_dot(&mut self) -> String {
        match &mut self.0 {
            Inner::Plain(map, _) => map.to_dot(),
            Inner::Accelerated(tree) => {
                crate::dot::draw::<T, _>(tree.at_rest().pin().view().root())
            }
        }
    }

    /// Whether the map tries transactions at all.
    ///
    /// ```
    /// # use llx_abtree::{AbTree, HtmMap, Policy, Rtm};
    /// let map = HtmMap::<u8, u8, AbTree>::with_htm(Policy::THREE_PATH, Rtm::disabled());
    /// assert!(!map.is_accelerated());
    /// ```
    pub fn is_accelerated(&self) -> bool {
        self.paths().is_accelerated()
    }

    /// The policy that the map was made with.
    ///
    /// ```
    /// # use llx_abtree::{HtmAbTreeMap, Policy};
    /// assert!(!HtmAbTreeMap::<u8, u8>::with_policy(Policy::TLE).policy().is_lock_free());
    /// ```
    pub fn policy(&self) -> Policy {
        self.paths().policy()
    }

    /// What has happened on each path. A rebalancing step that follows a transaction
    /// counts as an operation. Without transactions nothing is counted.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map = HtmAbTreeMap::new();
    /// map.insert(1, 10);
    /// assert_eq!(map.stats().completed(), u64::from(map.is_accelerated()));
    /// ```
    pub fn stats(&self) -> Stats {
        self.paths().stats()
    }

    /// The source of transactions, for a test to inject aborts into.
    #[doc(hidden)]
    pub fn htm(&self) -> &H {
        self.paths().htm()
    }

    fn paths(&self) -> &Paths<H> {
        match &self.0 {
            Inner::Plain(_, paths) => paths,
            Inner::Accelerated(tree) => tree.paths(),
        }
    }

    #[inline(never)]
    fn get_accelerated(tree: &HtmTree<Schema<K, V, T>, H>, key: K) -> Option<V> {
        tree.get(key, |view| access(view).get(&key).map(|(_, &value)| value))
    }

    #[inline(never)]
    fn update_accelerated(
        tree: &HtmTree<Schema<K, V, T>, H>,
        key: K,
        value: Option<V>,
    ) -> Option<V> {
        let Edited { before, has_forked, shrunk_to, .. } =
            tree.update(key, value, |view| match value {
                Some(value) => access(view).insert(key, value).copied(),
                None => access(view).remove_if(&key, |_, _| true).map(|(_, &value)| value),
            });
        if T::MIN_DEGREE.is_some_and(|min| has_forked || shrunk_to.is_some_and(|len| len < min)) {
            tree.rebalance(|view| {
                let route = Cut::after(&key, &Natural);
                let (site, _) = Site::find(view.root_edge(), &route);
                T::repair(&site, site.leaf(), route);
            });
        }
        before
    }
}

impl<K: Word, V: Word, T: Accelerable, H: Htm + Default> Default for HtmMap<K, V, T, H> {
    fn default() -> Self {
        Self::with_htm(Policy::default(), H::default())
    }
}

impl<K: Word, V: Word, T: Accelerable, H: Htm> Extend<(K, V)> for HtmMap<K, V, T, H> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, value)| _ = self.insert(key, value));
    }
}

/// Builds a balanced tree, as [`Map`] does. A repeated key gets its last value.
impl<K: Word, V: Word, T: Accelerable, H: Htm + Default> FromIterator<(K, V)>
    for HtmMap<K, V, T, H>
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let (mut map, loaded) = (Self::default(), Map::from_iter(entries));
        match &mut map.0 {
            Inner::Plain(map, _) => *map = loaded,
            Inner::Accelerated(_) if loaded.is_empty() => {}
            Inner::Accelerated(tree) => {
                access(tree.at_rest().pin().view()).load(loaded.into_iter())
            }
        }
        map
    }
}

impl<K: Word, V: Word, T: Accelerable, H: Htm> fmt::Debug for HtmMap<K, V, T, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.range(..)).finish()
    }
}
