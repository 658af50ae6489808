//! The peer that needs no dependency: `RwLock<BTreeMap>`.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::RwLock;

use super::{Key, Queue, Subject};

pub type Locked<K> = RwLock<BTreeMap<K, u64>>;

impl<K: Key> Subject<K> for Locked<K> {
    fn new() -> Self {
        Self::default()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.read().unwrap().get(key).copied()
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        Some(self.write().unwrap().insert(key, value).is_none())
    }

    fn remove(&self, key: &K) -> bool {
        self.write().unwrap().remove(key).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        self.read().unwrap().range(start..end).for_each(|(key, value)| visit(key, *value));
    }
}

impl Queue for Locked<u64> {
    fn pop_first(&self) -> Option<u64> {
        self.write().unwrap().pop_first().map(|(key, _)| key)
    }
}
