//! The public map.

use std::fmt;

use htm_x86::{Htm, Paths, Policy, Rtm, Stats};

use crate::raw::Tree;
use crate::{CheckError, Pinned, Shape};

/// A concurrent ordered map that takes locks, and is not balanced. See the
/// [crate's docs](crate) for what that means.
///
/// Entries are reached through [`pin`](Self::pin). When the map's drop returns,
/// every key and value has been dropped, removed ones included.
///
/// A map cannot be made to take shorter-lived references than it was made for:
///
/// ```compile_fail
/// # use llx_citrus::CitrusMap;
/// fn shorten<'m, 'v>(map: &'m CitrusMap<u8, &'static str>) -> &'m CitrusMap<u8, &'v str> {
///     map
/// }
/// ```
pub struct CitrusMap<K, V, H: Htm = Rtm> {
    tree: Tree<K, V, H>,
}

impl<K, V> CitrusMap<K, V> {
    /// An empty map with the 3-path policy.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::<u32, String>::new();
    /// assert!(map.is_empty());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty map with another policy, or other numbers of attempts. Searches run
    /// inside the transactions, whatever [`Policy::searches_outside`] says.
    ///
    /// ```
    /// # use llx_citrus::{CitrusMap, Policy};
    /// let map = CitrusMap::with_policy(Policy::THREE_PATH.with_fast_attempts(3));
    /// assert_eq!(map.pin().insert(1, 'a'), None);
    /// ```
    pub fn with_policy(policy: Policy) -> Self {
        Self::with_htm(policy, Rtm::detect())
    }
}

impl<K, V, H: Htm> CitrusMap<K, V, H> {
    /// An empty map on any source of transactions.
    ///
    /// ```
    /// # use llx_citrus::{CitrusMap, Policy, Rtm};
    /// let plain = CitrusMap::<u32, u32>::with_htm(Policy::default(), Rtm::disabled());
    /// assert!(!plain.is_accelerated());
    /// ```
    pub fn with_htm(policy: Policy, htm: H) -> Self {
        Self { tree: Tree::new(Paths::with_htm(policy, htm)) }
    }

    /// Pins the calling thread, and returns the view through which it reads and changes
    /// entries. While the view lives, removed entries are not dropped, but no other
    /// operation has to wait. Pins nest.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::new();
    /// let pinned = map.pin();
    /// pinned.insert(1, "one".to_owned());
    /// let one = pinned.get(&1).unwrap();
    /// map.pin().remove(&1);
    /// assert_eq!(one, "one");
    /// ```
    ///
    /// # Panics
    ///
    /// If 16,384 other live threads have used an llx data structure.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, H> {
        Pinned { access: self.tree.pin() }
    }

    /// The number of entries: exact when no update is running. It adds up one counter
    /// for each thread, so it can be off by one for each update that overlaps the call.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::from_iter([(2, 'b'), (1, 'a')]);
    /// assert_eq!(map.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether there is no entry. Unlike [`len`](Self::len), it is linearizable.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::new();
    /// map.pin().insert(1, 'a');
    /// assert!(!map.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    /// Drops the keys and values that have been removed, unless a live view
    /// protects them. Without it they are dropped a few at a time, as views end.
    ///
    /// ```
    /// let value = std::sync::Arc::new(());
    /// let map = llx_citrus::CitrusMap::from_iter([(1, value.clone())]);
    /// map.pin().remove(&1);
    /// map.flush();
    /// assert_eq!(std::sync::Arc::strong_count(&value), 1);
    /// ```
    pub fn flush(&self) {
        self.tree.flush();
    }

    /// Verifies that the keys are in order, that [`len`](Self::len) counts them, and
    /// that no node is locked.
    ///
    /// ```
    /// let mut map = llx_citrus::CitrusMap::from_iter([(2, 'b'), (1, 'a'), (3, 'c')]);
    /// assert_eq!(map.check()?.height, 1);
    /// # Ok::<(), llx_citrus::CheckError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first broken invariant. That takes an inconsistent `Ord`, or a bug.
    pub fn check(&mut self) -> Result<Shape, CheckError>
    where
        K: Ord,
    {
        self.tree.check()
    }

    /// A picture of the tree, for Graphviz: `dot -Tsvg` draws it.
    ///
    /// It shows the keys as `Debug` prints them, escaped, and no values. The layout
    /// may change between releases.
    ///
    /// ```
    /// let mut map = llx_citrus::CitrusMap::from_iter([(2, 'b'), (1, 'a'), (3, 'c')]);
    /// let picture = map.to_dot();
    /// assert!(picture.starts_with("digraph") && picture.contains(r#"n1 [label="1"]"#));
    /// ```
    ///
    /// # Panics
    ///
    /// If a key's `Debug` returns an error, as `format!` does.
    pub fn to_dot(&mut self) -> String
    where
        K: fmt::Debug,
    {
        self.tree.draw()
    }

    /// The policy that the map was made with.
    ///
    /// ```
    /// # use llx_citrus::{CitrusMap, Policy};
    /// assert_eq!(CitrusMap::<u8, u8>::new().policy(), Policy::THREE_PATH);
    /// ```
    pub fn policy(&self) -> Policy {
        self.tree.paths.policy()
    }

    /// The source of transactions, for a test to inject aborts into.
    #[doc(hidden)]
    pub fn htm(&self) -> &H {
        self.tree.paths.htm()
    }

    /// Whether transactions are tried. If not, the policy makes no difference.
    ///
    /// ```
    /// if !llx_citrus::CitrusMap::<u8, u8>::new().is_accelerated() {
    ///     println!("this processor has no RTM");
    /// }
    /// ```
    pub fn is_accelerated(&self) -> bool {
        self.tree.paths.is_accelerated()
    }

    /// The operations, commits and aborts on each path so far. Without transactions
    /// nothing is counted.
    ///
    /// ```
    /// let map = llx_citrus::CitrusMap::new();
    /// map.pin().insert(1, 'a');
    /// assert_eq!(map.stats().completed(), u64::from(map.is_accelerated()));
    /// ```
    pub fn stats(&self) -> Stats {
        self.tree.paths.stats()
    }
}

impl<K, V, H: Htm + Default> Default for CitrusMap<K, V, H> {
    fn default() -> Self {
        Self::with_htm(Policy::default(), H::default())
    }
}

/// Lists the entries as of one instant.
impl<K: fmt::Debug, V: fmt::Debug, H: Htm> fmt::Debug for CitrusMap<K, V, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pin().fmt(f)
    }
}

/// Inserts the entries one by one, so sorted ones take quadratic time.
impl<K: Ord, V, H: Htm> Extend<(K, V)> for CitrusMap<K, V, H> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.pin().insert(key, value);
        }
    }
}

/// Inserts the entries one by one, so sorted ones take quadratic time.
impl<K: Ord, V> FromIterator<(K, V)> for CitrusMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}
