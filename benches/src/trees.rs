//! This workspace's maps, as the benchmarks see them.

use std::ops::Deref;

use llx_abtree::AbTree;
use llx_bslack::{BSlackTree, StrictBSlackTree};
use llx_bst::Bst;
use llx_chromatic::Chromatic;
use llx_harness::maps::{Class, Contender, Key, Subject, peers};
use llx_map::{Balance, Debra, Lending, Map, Natural};
use llx_ravl::Ravl;
use tree_template::Wasteful;

/// The map that the targets are set for.
pub const FLAGSHIP: &str = "abtree";

/// Our maps, then the peers.
pub fn contenders() -> Vec<Contender> {
    let mut maps = vec![
        tree::<AbTree>(FLAGSHIP),
        tree::<BSlackTree>("bslack"),
        tree::<StrictBSlackTree>("strict-bslack"),
        tree::<Chromatic>("chromatic"),
        tree::<Chromatic<6>>("chromatic6"),
        tree::<Ravl>("ravl"),
        tree::<Bst>("bst"),
        managed::<Bst, Wasteful>("bst-wasteful"),
        // Add a tree above this line.
    ];
    maps.extend(crate::bounded::contender());
    #[cfg(feature = "baselines")]
    maps.extend(baselines());
    maps.extend(peers());
    maps
}

fn tree<T: Balance>(name: &'static str) -> Contender {
    managed::<T, Debra>(name)
}

fn managed<T: Balance, R: Lending>(name: &'static str) -> Contender {
    Contender::new::<Ours<u64, T, R>, Ours<String, T, R>>(name, Class::Ours)
}

/// The flagship with no reclamation, and with all of DEBRA's work but none of
/// its reuse. Both keep every node that they ever allocate.
#[cfg(feature = "baselines")]
fn baselines() -> [Contender; 2] {
    use debra::{Bump, NoPool, NoReclamation, RecordManager};
    [
        managed::<AbTree, RecordManager<NoReclamation, NoPool, Bump>>("abtree-none"),
        managed::<AbTree, RecordManager<Debra, NoPool, Bump>>("abtree-no-reuse"),
    ]
}

struct Ours<K, T: Balance, R: Lending>(Map<K, u64, T, Natural, R>);

impl<K: Key, T: Balance, R: Lending> Subject<K> for Ours<K, T, R> {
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
