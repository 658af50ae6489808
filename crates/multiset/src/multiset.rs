//! The public type, which forwards to the list.

use equivalent::Comparable;

use crate::raw::{List, OwningCursor};
use crate::{Iter, Pinned};

/// A lock-free ordered multiset.
///
/// A removed key is dropped during some later call on the multiset, perhaps on
/// another thread, and at the latest when the multiset is dropped. If its
/// destructor panics in an update, that update has already taken effect. A
/// panic in a comparison changes nothing.
///
/// Keys may borrow, as long as the multiset is dropped first:
///
/// ```compile_fail,E0597
/// let words = llx_multiset::Multiset::new();
/// let text = String::from("too brief");
/// words.insert(text.as_str(), 1);
/// ```
///
/// It is invariant in `K`, since a shared reference can insert:
///
/// ```compile_fail
/// use llx_multiset::Multiset;
///
/// fn shorten<'a>(words: &'a Multiset<&'static str>) -> &'a Multiset<&'a str> {
///     words
/// }
/// ```
pub struct Multiset<K> {
    pub(crate) list: List<K>,
}

impl<K> Multiset<K> {
    /// An empty multiset.
    pub fn new() -> Self {
        Self { list: List::new() }
    }

    /// How many copies of `key` there are.
    pub fn count<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> u64 {
        self.list.pin().count(key)
    }

    /// Whether there is at least one copy of `key`.
    pub fn contains<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> bool {
        self.count(key) > 0
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.pin().iter().next().is_none()
    }

    /// Adds `n` copies of `key`. If an equal key is present, that one is kept.
    /// Adding 0 copies does nothing.
    ///
    /// # Panics
    ///
    /// If the count would exceed [`u64::MAX`]. Nothing changes.
    #[track_caller]
    pub fn insert(&self, key: K, n: u64)
    where
        K: Ord,
    {
        if n > 0 && !self.list.pin().insert(key, n) {
            overflow(n);
        }
    }

    /// Removes `n` copies of `key` and returns true, or returns false and
    /// removes none if there are fewer. Removing 0 copies always succeeds.
    pub fn remove<Q: ?Sized + Comparable<K>>(&self, key: &Q, n: u64) -> bool {
        n == 0 || self.list.pin().remove(key, n)
    }

    /// A clone of each distinct key, in order, with its count.
    ///
    /// This is not a snapshot. It yields each key at most once, and every key
    /// that is present throughout, with a count that the key had at some time
    /// since this call. Removed keys are not dropped while the iterator lives.
    pub fn iter(&self) -> Iter<'_, K>
    where
        K: Clone,
    {
        Iter(OwningCursor::new(self.list.pin()))
    }

    /// A view from which keys can be borrowed, to iterate without cloning them.
    pub fn pin(&self) -> Pinned<'_, K> {
        Pinned(self.list.pin())
    }

    /// Drops the keys that have been removed, unless a live view, iterator or
    /// call may still reach them.
    pub fn flush(&self) {
        self.list.flush();
    }

    /// Builds a multiset in linear time. The keys must ascend, and no count may be 0.
    pub(crate) fn from_sorted(entries: impl DoubleEndedIterator<Item = (K, u64)>) -> Self {
        let mut list = List::new();
        entries.rev().for_each(|(key, count)| list.push_first(key, count));
        Self { list }
    }
}

#[cold]
#[track_caller]
pub(crate) fn overflow(n: u64) -> ! {
    panic!("multiset count overflow: adding {n} to a key's count would exceed u64::MAX")
}
