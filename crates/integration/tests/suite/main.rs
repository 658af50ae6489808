//! The map API on the real trees: serde, rayon, pictures, and what its types allow
//! and forbid. `llx-map` tests the rest on a minimal tree, and each tree's crate runs
//! the shared suite from `testkit`.

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod by_value;
mod dot;
mod equal_keys;
mod extend;
#[cfg(target_os = "linux")]
mod fork;
mod inference;
#[cfg(not(llx_no_pool))]
mod misuse;
mod parallel;
mod scans;
mod serde;
mod traits;

use llx_abtree::{AbTree, Map, Set};

/// Small nodes, so that a few keys make a tall tree. Each type costs seconds to
/// compile, so the tests share these.
type Small<K = u32, V = u32> = Map<K, V, AbTree<2, 4>>;
type SmallSet<K = u32> = Set<K, AbTree<2, 4>>;

/// Each key as its own value.
fn small(keys: impl IntoIterator<Item = u32>) -> Small {
    Vec::from_iter(keys.into_iter().map(|key| (key, key))).into_iter().collect()
}

/// A tree that is a list of the keys below `len`.
fn list(len: u32) -> llx_bst::BstMap<u32, u32> {
    let mut map = llx_bst::BstMap::new();
    map.extend((0..len).map(|key| (key, key)));
    map
}
