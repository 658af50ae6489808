//! What the front end's types allow and forbid at compile time, and what it builds
//! on the core operations. The trees' crates test those.

mod conditional;
mod dot;
mod equal_keys;
mod inference;
mod misuse;
mod parallel;
mod serde;
mod stored;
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
