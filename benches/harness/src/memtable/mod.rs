//! The workload of a storage engine's memtable, and the map that most of them use.

mod entry;
#[cfg(feature = "peers")]
mod skip_map;
#[cfg(test)]
mod tests;
mod trial;

pub use entry::{Bytes, Entry, Key};
pub use trial::{Work, Workload};

use crate::Result;

/// An ordered map, as an engine calls it. Each method is one operation.
pub trait Memtable: Send + Sync {
    /// An empty one.
    fn new() -> Self;

    /// Inserts an entry. It replaces an equal key as well as its value.
    fn insert(&self, key: Key, value: Bytes);

    /// Seeks, and clones the first value at or after `from` if its key has the same bytes.
    fn get(&self, from: &Key) -> Option<Bytes>;

    /// Clones of the entries at and after `from`.
    fn scan(&self, from: Key) -> impl Iterator<Item = Entry>;
}

/// One trial of some map from a seed: its millions of operations a second, or how it went wrong.
pub type Trial = fn(&Workload, u64) -> Result<f64>;

/// The trial of `M`.
pub fn trial<M: Memtable>() -> Trial {
    trial::run::<M>
}

/// The trial of `SkipMap`, in a build with the peers.
pub fn skip_map() -> Option<Trial> {
    #[cfg(feature = "peers")]
    return Some(trial::<crossbeam_skiplist::SkipMap<Key, Bytes>>());
    #[cfg(not(feature = "peers"))]
    None
}
