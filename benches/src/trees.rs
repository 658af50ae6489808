//! This workspace's maps, as the benchmarks see them.

use std::ops::Deref;

use llx_abtree::AbTree;
use llx_bslack::{BSlackTree, StrictBSlackTree};
use llx_bst::Bst;
use llx_chromatic::Chromatic;
use llx_harness::maps::{Class, Composite, Contender, Key, Newtype, Queue, Subject, peers};
use llx_harness::{List, Result, parse};
use llx_map::{Balance, Debra, Lending, Map, Natural};
use llx_ravl::Ravl;
use tree_template::Wasteful;

/// The map that the targets are set for.
pub const FLAGSHIP: &str = "abtree";

/// Our maps, then the peers.
pub fn contenders() -> Vec<Contender> {
    let mut maps = vec![
        tree::<AbTree>(FLAGSHIP)
            .with_keys::<Composite, Flagship<_>>()
            .with_keys::<[u8; 16], Flagship<_>>()
            .with_keys::<(u64, u64), Flagship<_>>()
            .with_keys::<Newtype, Flagship<_>>()
            .with_queue::<Flagship<_>>(),
        tree::<BSlackTree>("bslack").with_keys::<Composite, Ours<_, BSlackTree, Debra>>(),
        tree::<StrictBSlackTree>("strict-bslack"),
        tree::<Chromatic>("chromatic"),
        tree::<Chromatic<6>>("chromatic6"),
        tree::<Ravl>("ravl"),
        tree::<Bst>("bst"),
        managed::<Bst, Wasteful>("bst-wasteful"),
        // Add a tree above this line.
    ];
    maps.extend(crate::bounded::contender::<AbTree>("abtree-bounded"));
    #[cfg(feature = "baselines")]
    maps.extend(baselines());
    #[cfg(feature = "baselines")]
    maps.extend(thesis());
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

/// The trees with the node sizes and record managers of the thesis's experiments.
#[cfg(feature = "baselines")]
fn thesis() -> impl Iterator<Item = Contender> {
    use debra::{Bump, NoPool, NoReclamation, RecordManager, ThreadPool};
    fn integers<T: Balance, R: Lending>(name: &'static str) -> Contender {
        Contender::for_integers::<Ours<u64, T, R>>(name, Class::Ours)
    }
    let maps = [
        integers::<AbTree<6, 16>, Debra>("abtree-16"),
        integers::<BSlackTree<16>, Debra>("bslack-16"),
        integers::<Chromatic, RecordManager<NoReclamation, NoPool, Bump>>("chromatic-none"),
        integers::<Chromatic, RecordManager<Debra, NoPool, Bump>>("chromatic-no-reuse"),
        integers::<Chromatic, RecordManager<Debra, ThreadPool, Bump>>("chromatic-bump"),
    ];
    maps.into_iter().chain(crate::bounded::contender::<Chromatic>("chromatic-bounded"))
}

/// Reads the value of `--maps`.
pub fn select(text: &str) -> Result<List<Contender>> {
    parse::grouped(text, &contenders(), |map| map.name, |map| map.class.name())
}

/// The names that `--maps` takes, for its help.
pub fn names_help() -> String {
    let names = Vec::from_iter(contenders().iter().map(|map| map.name));
    let lines = Vec::from_iter(names.chunks(5).map(|line| line.join(", ")));
    format!("Maps: {}\nGroups: ours, to-beat, general, specialised", lines.join(",\n      "))
}

/// The map that [`FLAGSHIP`] names.
pub type Flagship<K> = Ours<K, AbTree, Debra>;

pub struct Ours<K, T: Balance, R: Lending>(Map<K, u64, T, Natural, R>);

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

impl Queue for Flagship<u64> {
    fn pop_first(&self) -> Option<u64> {
        self.0.pin().pop_first().map(|(key, _)| *key)
    }
}
