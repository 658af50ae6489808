//! This workspace's maps, as the benchmarks see them.

use std::ops::Deref;

use llx_abtree::AbTree;
use llx_bslack::{BSlackTree, StrictBSlackTree};
use llx_harness::maps::{Class, Contender, Key, Subject, peers};
use llx_map::{Balance, Map};

/// The map that the targets are set for.
pub const FLAGSHIP: &str = "abtree";

/// Our maps, then the peers.
pub fn contenders() -> Vec<Contender> {
    let mut maps = vec![
        tree::<AbTree>(FLAGSHIP),
        tree::<BSlackTree>("bslack"),
        tree::<StrictBSlackTree>("strict-bslack"),
        // Add a tree above this line.
    ];
    maps.extend(peers());
    maps
}

fn tree<T: Balance>(name: &'static str) -> Contender {
    Contender::new::<Ours<u64, T>, Ours<String, T>>(name, Class::Ours)
}

struct Ours<K, T: Balance>(Map<K, u64, T>);

impl<K: Key, T: Balance> Subject<K> for Ours<K, T> {
    fn new() -> Self {
        Self(Map::default())
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.0.pin().get(key).copied()
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        Some(self.0.pin().insert(key, value).is_none())
    }

    fn remove(&self, key: &K) -> bool {
        self.0.pin().remove(key).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        self.0.pin().range(start..end).for_each(|(key, value)| visit(key, *value));
    }

    fn flush(&self) {
        self.0.flush();
    }
}
