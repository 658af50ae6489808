//! The general peers, each with its defaults and used as its docs advise.

use std::borrow::Borrow;
use std::ops::Deref;

use bplustree::BPlusTree;
use concurrent_map::{ConcurrentMap, Minimum};
use crossbeam_epoch as epoch;
use crossbeam_skiplist::{SkipList, SkipMap};
use indexset::concurrent::map::BTreeMap as IndexMap;
use indexset::core::pair::Pair;
use scc::TreeIndex;

use super::Class::General;
use super::queue::find_and_remove;
use super::{BASELINE, Composite, Contender, GUARDED, Key, Newtype, Queue, Subject};

pub fn all() -> [Contender; 6] {
    macro_rules! peer {
        ($map:ident, $name:expr) => {
            Contender::new::<$map<_, _>, $map<_, _>>($name, General)
                .with_keys::<Composite, $map<_, _>>()
                .with_keys::<(u64, u64), $map<_, _>>()
                .with_keys::<Newtype, $map<_, _>>()
                .with_queue::<$map<_, _>>()
        };
    }
    [
        peer!(SkipMap, BASELINE),
        peer!(SkipList, GUARDED),
        peer!(TreeIndex, "scc"),
        peer!(BPlusTree, "bplustree"),
        peer!(ConcurrentMap, "concurrent-map"),
        peer!(IndexMap, "indexset"),
    ]
}

impl<K: Key> Subject<K> for SkipMap<K, u64> {
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.get(key).map(|entry| *entry.value())
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        self.insert(key, value);
        None
    }

    fn remove(&self, key: &K) -> bool {
        self.remove(key).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        self.range(start..end).for_each(|entry| visit(entry.key(), *entry.value()));
    }
}

/// Reads count no references. An entry that a write returns does, and leaks its
/// node unless it is released.
impl<K: Key> Subject<K> for SkipList<K, u64> {
    fn new() -> Self {
        Self::new(epoch::default_collector().clone())
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.get(key, &epoch::pin()).map(|entry| *entry.value())
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        let guard = &epoch::pin();
        self.insert(key, value, guard).release(guard);
        None
    }

    fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        self.remove(key, guard).map(|entry| entry.release(guard)).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        let guard = &epoch::pin();
        self.range::<K, _>(start..end, guard).for_each(|entry| visit(entry.key(), *entry.value()));
    }
}

impl<K: Key> Subject<K> for TreeIndex<K, u64> {
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.peek_with(key, |_, value| *value)
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        self.upsert_sync(key, value);
        None
    }

    fn remove(&self, key: &K) -> bool {
        self.remove_sync(key)
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        let guard = scc::Guard::new();
        self.range::<K, _>(start..end, &guard).for_each(|(key, value)| visit(key, *value));
    }

    /// After removals, a `range` from the very first key can loop for ever in
    /// scc 3.9.8. That should not cost it a figure that involves no scan.
    fn scan_all(&self, _: &K, mut visit: impl FnMut(&K, u64)) {
        self.iter(&scc::Guard::new()).for_each(|(key, value)| visit(key, *value));
    }

    fn flush(&self) {
        scc::Guard::new().accelerate();
    }
}

impl<K: Key> Subject<K> for BPlusTree<K, u64> {
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.lookup(key, |value| *value)
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        Some(self.insert(key, value).is_none())
    }

    fn remove(&self, key: &K) -> bool {
        self.remove(key).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        let mut cursor = self.raw_iter();
        cursor.seek(start);
        while let Some((key, value)) = cursor.next().filter(|(key, _)| *key < end) {
            visit(key, *value);
        }
    }
}

/// `concurrent-map` takes only keys that have a least value.
impl Minimum for Newtype {
    const MIN: Self = Self(0);
}

impl<K: Key + Minimum> Subject<K> for ConcurrentMap<K, u64> {
    fn new() -> Self {
        Self::default()
    }

    /// It is not `Sync`: each thread has a clone, and all clones are one map.
    fn handle(&self) -> impl Deref<Target = Self> + Send {
        Box::new(self.clone())
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.get(key)
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        Some(self.insert(key, value).is_none())
    }

    fn remove(&self, key: &K) -> bool {
        self.remove(key).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        self.range::<K, _>(start..end).for_each(|(key, value)| visit(&key, value));
    }
}

impl<K: Key> Subject<K> for IndexMap<K, u64>
where
    Pair<K, u64>: Borrow<K>,
{
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.get(key).map(|entry| entry.get().value)
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        Some(self.insert(key, value).is_none())
    }

    fn remove(&self, key: &K) -> bool {
        self.remove(key).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        self.range::<K, _>(start..end).for_each(|(key, value)| visit(key, *value));
    }
}

impl Queue for SkipMap<u64, u64> {
    fn pop_first(&self) -> Option<u64> {
        self.pop_front().map(|entry| *entry.key())
    }
}

impl Queue for SkipList<u64, u64> {
    fn pop_first(&self) -> Option<u64> {
        let guard = &epoch::pin();
        let entry = self.pop_front(guard)?;
        let key = *entry.key();
        entry.release(guard);
        Some(key)
    }
}

impl Queue for TreeIndex<u64, u64> {
    fn pop_first(&self) -> Option<u64> {
        find_and_remove(self, || self.iter(&scc::Guard::new()).next().map(|(key, _)| *key))
    }
}

impl Queue for BPlusTree<u64, u64> {
    fn pop_first(&self) -> Option<u64> {
        find_and_remove(self, || {
            let mut cursor = self.raw_iter();
            cursor.seek_to_first();
            cursor.next().map(|(key, _)| *key)
        })
    }
}

impl Queue for ConcurrentMap<u64, u64> {
    fn pop_first(&self) -> Option<u64> {
        self.pop_first().map(|(key, _)| key)
    }
}

impl Queue for IndexMap<u64, u64> {
    fn pop_first(&self) -> Option<u64> {
        find_and_remove(self, || self.iter().next().map(|(key, _)| *key))
    }
}
