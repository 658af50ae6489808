//! A multi-version store: a write adds a version, and overwrites nothing.

use std::cmp::{Ordering, Reverse};
use std::ops::Bound::Included;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use llx_abtree::{AbTreeMap, Comparable, Equivalent};

/// One version of a key. Keys ascend, and a key's newest version comes first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub key: Box<[u8]>,
    pub sequence: Reverse<u64>,
}

/// `None` is a tombstone, which hides the key's older versions.
pub type Value = Option<Box<[u8]>>;

/// A [`Version`] that borrows its key, so that a look-up allocates nothing.
struct Probe<'a>(&'a [u8], Reverse<u64>);

impl Comparable<Version> for Probe<'_> {
    fn compare(&self, version: &Version) -> Ordering {
        (self.0, self.1).cmp(&(&version.key, version.sequence))
    }
}

impl Equivalent<Version> for Probe<'_> {
    fn equivalent(&self, version: &Version) -> bool {
        self.compare(version).is_eq()
    }
}

#[derive(Default)]
pub struct Memtable {
    pub versions: AbTreeMap<Version, Value>,
    next_sequence: AtomicU64,
}

impl Memtable {
    /// Adds a version, and returns its sequence number. Racing writes may
    /// become visible in another order than that of their numbers.
    pub fn write(&self, key: &[u8], value: Option<&[u8]>) -> u64 {
        let sequence = self.next_sequence.fetch_add(1, Relaxed);
        let version = Version { key: key.into(), sequence: Reverse(sequence) };
        self.versions.pin().insert(version, value.map(Box::from));
        sequence
    }

    /// Lends `read` the value that `key` had as of `sequence`.
    pub fn read<T>(&self, key: &[u8], sequence: u64, read: impl FnOnce(Option<&[u8]>) -> T) -> T {
        let pinned = self.versions.pin();
        let newest = pinned.lower_bound(Included(&Probe(key, Reverse(sequence))));
        read(newest.filter(|(version, _)| *version.key == *key).and_then(|(_, v)| v.as_deref()))
    }
}
