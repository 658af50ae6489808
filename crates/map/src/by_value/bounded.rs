//! The by-value map, whose garbage stays bounded when a thread stalls.

use std::ops::RangeBounds;
use std::{fmt, io};

use tree_template::{
    DebraPlus, Found, Natural, Neutralizations, Neutralizing, NewEntry, Node, Retry, Signal,
    SignalSafe, Tree,
};

use crate::access::retrying;
use crate::layout::Layout;
use crate::{Balance, CheckError, Resumable, Shape, Site, Standard};

/// A lock-free ordered map whose garbage stays bounded when a thread stalls.
/// Needs the `bounded` feature, and Linux on x86-64.
///
/// It runs on DEBRA+: a thread that holds up reclamation is sent a signal, which
/// makes it start its search again. So the map lends out no references, and its
/// keys and values are `Copy`. Each operation takes effect exactly once, and is
/// linearizable.
///
/// `T` is the kind of tree. Use its crate's alias, such as `BoundedAbTreeMap`.
///
/// ```
/// # use llx_abtree::BoundedAbTreeMap;
/// # if BoundedAbTreeMap::<u8, u8>::new().is_err() { return Ok(()) }
/// let map = BoundedAbTreeMap::new()?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| map.insert(1, 'a'));
///     scope.spawn(|| map.insert(2, 'b'));
/// });
/// assert_eq!(map.remove(&1), Some('a'));
/// assert_eq!(map.get(&2), Some('b'));
/// assert_eq!(map.range(..), [(2, 'b')]);
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// The bound lapses while a thread that blocks the signal is stalled in a search.
/// The map stays safe, and [`neutralizations`](Self::neutralizations) counts each lapse.
pub struct BoundedMap<K, V, T: Resumable, R: Neutralizing = DebraPlus> {
    tree: Tree<Layout<K, V, T, R>>,
}

impl<K, V, T: Resumable + Standard> BoundedMap<K, V, T> {
    /// An empty map that uses `SIGURG`.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Signal::install`]: if that signal has someone else's handler, or the
    /// platform is not supported.
    pub fn new() -> io::Result<Self> {
        Signal::standard().map(Self::configured)
    }

    /// An empty map that uses signal `number`, such as `libc::SIGUSR2`.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// # #[cfg(target_os = "linux")] {
    /// let map = BoundedAbTreeMap::with_signal(libc::SIGUSR2)?;
    /// map.insert(1, 'a');
    /// # }
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Signal::install`].
    pub fn with_signal(number: i32) -> io::Result<Self> {
        Signal::install(number).map(Self::configured)
    }
}

impl<K, V, T: Resumable, R: Neutralizing> BoundedMap<K, V, T, R> {
    /// An empty map, for any node size, pool and allocator. The map's type has to be
    /// spelled out.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// use llx_abtree::{AbTree, BoundedMap, Signal};
    /// let map = BoundedMap::<i32, char, AbTree<2, 4>>::configured(Signal::standard()?);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn configured(signal: Signal) -> Self {
        Self { tree: Tree::with_signal(T::EMPTY, signal) }
    }

    /// The number of entries, which is exact when no update is running.
    /// See [`Map::len`](crate::Map::len).
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// assert_eq!(map.len(), 1);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether there is no entry. Unlike [`len`](Self::len), it is linearizable.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// assert!(BoundedAbTreeMap::<i32, char>::new()?.is_empty());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn is_empty(&self) -> bool {
        !self.tree.has_entries()
    }

    /// Frees the garbage that no running operation holds back, and pooled nodes.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// map.remove(&1);
    /// map.flush();
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn flush(&self) {
        self.tree.flush();
    }

    /// How often a stalled thread has been signalled, or could not be.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// println!("{:?}", map.neutralizations());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn neutralizations(&self) -> Neutralizations {
        self.tree.neutralizations()
    }
}

impl<K: SignalSafe + Ord + Copy, V: Copy, T: Resumable, R: Neutralizing> BoundedMap<K, V, T, R> {
    /// The value of `key`.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// assert_eq!((map.get(&1), map.get(&2)), (Some('a'), None));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[inline]
    pub fn get(&self, key: &K) -> Option<V> {
        self.tree.get(key)
    }

    /// Whether `key` has a value.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// assert!(map.contains_key(&1));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[inline]
    pub fn contains_key(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    /// Inserts an entry, and returns the value that `key` had, if any.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// assert_eq!(map.insert(1, 'a'), None);
    /// assert_eq!(map.insert(1, 'b'), Some('a'));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let mut entry = NewEntry::new(key, value);
        self.update(&key, |site, position| match position {
            Ok(index) => site.edge.overwrite(index, &mut entry).map(|_| None),
            Err(index) => T::insert(site, index, &mut entry).map(|placed| Some(placed.top)),
        })
    }

    /// Removes `key`, and returns its value. If threads race to remove it, only one gets it.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// assert_eq!((map.remove(&1), map.remove(&1)), (Some('a'), None));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[inline]
    pub fn remove(&self, key: &K) -> Option<V> {
        self.update(key, |site, position| {
            position.ok().map(|index| T::remove(site, &[index])).transpose()
        })
    }

    /// The entries in `range`, in order, as of one instant. An inverted range is
    /// empty.
    ///
    /// Concurrent updates never restart it. The bound on garbage grows in proportion to
    /// what it has read, so that it is not signalled and restarted merely for being long.
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let mut map = BoundedAbTreeMap::new()?;
    /// map.extend([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// assert_eq!(map.range(2..), [(2, 'b'), (3, 'c')]);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn range(&self, range: impl RangeBounds<K>) -> Vec<(K, V)> {
        self.tree.range(range.start_bound(), range.end_bound())
    }

    /// Verifies the tree's invariants, and measures it. See [`Map::check`](crate::Map::check).
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let mut map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// assert_eq!(map.check().unwrap().len, 1);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the first broken invariant.
    pub fn check(&mut self) -> Result<Shape, CheckError> {
        let len = self.len();
        crate::check::check::<T, _>(self.tree.at_rest().root(), &Natural, len)
    }

    /// A picture of the tree, for Graphviz. See [`Map::to_dot`](crate::Map::to_dot).
    ///
    /// ```
    /// # use llx_abtree::BoundedAbTreeMap;
    /// # if BoundedAbTreeMap::<i32, char>::new().is_err() { return Ok(()) }
    /// let mut map = BoundedAbTreeMap::new()?;
    /// map.insert(1, 'a');
    /// assert!(map.to_dot().starts_with("digraph"));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn to_dot(&mut self) -> String
    where
        K: fmt::Debug,
    {
        crate::dot::draw::<T, _>(self.tree.at_rest().root())
    }

    /// Searches for `key` and calls `attempt` until that meets no conflict, then rebalances.
    /// Returns the value that the key had.
    ///
    /// `attempt` gets the key's index in the leaf, or else the index that it would have. It
    /// returns its top new node if it added or removed an entry.
    #[inline]
    fn update(
        &self,
        key: &K,
        mut attempt: impl for<'g> FnMut(
            &Site<'g, Layout<K, V, T, R>>,
            Result<usize, usize>,
        ) -> Result<Option<Node<'g, Layout<K, V, T, R>>>, Retry>,
    ) -> Option<V> {
        let (before, mut is_unfinished) = retrying(|| {
            self.tree.search(key, |found| {
                let site = site(&found);
                let top = attempt(&site, found.position)?;
                let before = found.position.ok().map(|index| *site.leaf().entry(index).1);
                if let Some(top) = top.filter(|&top| T::needs_repair(&site, top)) {
                    Self::repair(&found, top);
                }
                Ok((before, top.is_some_and(|top| top.view().is_cut_off())))
            })
        });
        // A view is cut off when it reaches a removed node, or has reserved too many nodes.
        // Rebalancing then stops early, and has to resume from a new search.
        while is_unfinished {
            is_unfinished = self.tree.search(key, |found| {
                Self::repair(&found, found.edge.child());
                found.edge.child().view().is_cut_off()
            });
        }
        before
    }

    #[inline(never)]
    fn repair<'g>(found: &Found<'g, Layout<K, V, T, R>>, top: Node<'g, Layout<K, V, T, R>>) {
        T::repair(&site(found), top, found.route);
    }
}

#[inline]
fn site<'g, K, V, T: Balance, R: Neutralizing>(
    found: &Found<'g, Layout<K, V, T, R>>,
) -> Site<'g, Layout<K, V, T, R>> {
    Site { above: found.above, edge: found.edge }
}

impl<K, V, T: Resumable, R: Neutralizing> Extend<(K, V)> for BoundedMap<K, V, T, R>
where
    K: SignalSafe + Ord + Copy,
    V: Copy,
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, value)| _ = self.insert(key, value));
    }
}

impl<K, V, T: Resumable, R: Neutralizing> fmt::Debug for BoundedMap<K, V, T, R>
where
    K: SignalSafe + Ord + Copy + fmt::Debug,
    V: Copy + fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.range(..)).finish()
    }
}
