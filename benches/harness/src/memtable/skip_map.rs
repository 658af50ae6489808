//! `SkipMap` as a memtable.

use std::ops::Bound::Included;

use crossbeam_skiplist::SkipMap;

use super::{Bytes, Entry, Key, Memtable};

impl Memtable for SkipMap<Key, Bytes> {
    fn new() -> Self {
        Self::new()
    }

    fn insert(&self, key: Key, value: Bytes) {
        self.insert(key, value);
    }

    fn get(&self, from: &Key) -> Option<Bytes> {
        let first = self.lower_bound(Included(from))?;
        (first.key().bytes == from.bytes).then(|| first.value().clone())
    }

    fn scan(&self, from: Key) -> impl Iterator<Item = Entry> {
        self.range(from..).map(|entry| (entry.key().clone(), entry.value().clone()))
    }
}
