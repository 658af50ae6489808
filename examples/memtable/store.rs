//! A multi-version store: each sequence number adds a version of a key.
//!
//! It shows the three things that a port from a skip list needs: `replace`, an
//! iterator that can be stored, and a comparator with `leading_bytes`. Unlike a
//! skip list, it commits a whole write batch at one instant.

use std::cmp::{Ordering, Reverse};
use std::ops::Bound::Included;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use llx_abtree::map::IntoRange;
use llx_abtree::{AbTree, AbTreeMap, Batch, Comparator, OwnedPinned};

/// A byte string that is cheap to clone.
pub type Bytes = Arc<[u8]>;

pub type Write<'a> = (&'a [u8], Option<&'a [u8]>);

/// One version of a key.
#[derive(Clone, Debug, PartialEq)]
pub struct Version {
    pub key: Bytes,
    pub sequence: u64,
    /// A tombstone hides the key's older versions. The order ignores this flag.
    pub is_tombstone: bool,
}

/// A key and a sequence number to look for. It borrows, so a look-up allocates nothing.
struct Probe<'a>(&'a [u8], u64);

/// Keys ascend, and a key's newest version comes first.
///
/// `leading_bytes` tells the tree that the order starts with the key's bytes. A search
/// then reads a digest in each node, and seldom follows the pointer to a key.
#[derive(Default)]
pub struct NewestFirst;

impl<'a> Comparator<Version, Probe<'a>> for NewestFirst {
    fn compare(&self, version: &Version, probe: &Probe<'a>) -> Ordering {
        (&*version.key, Reverse(version.sequence)).cmp(&(probe.0, Reverse(probe.1)))
    }

    fn leading_bytes(&self) -> Option<for<'p> fn(&'p Probe<'a>) -> &'p [u8]> {
        Some(|probe| probe.0)
    }
}

impl Comparator<Version> for NewestFirst {
    fn compare(&self, version: &Version, other: &Version) -> Ordering {
        self.compare(version, &Probe(&other.key, other.sequence))
    }

    fn leading_bytes(&self) -> Option<fn(&Version) -> &[u8]> {
        Some(|version| &version.key)
    }
}

/// An iterator that borrows nothing, so a struct can keep it or a thread can take it.
pub type Versions = IntoRange<OwnedPinned<'static, Version, Bytes, AbTree, NewestFirst>>;

#[derive(Default)]
pub struct Memtable {
    pub versions: Arc<AbTreeMap<Version, Bytes, NewestFirst>>,
    next_sequence: AtomicU64,
}

impl Memtable {
    /// Commits a write batch at one instant, and returns its sequence number. Each write is a key
    /// and its value, or `None` to delete it. Racing batches may become visible in another order
    /// than that of their numbers.
    pub fn commit<'a>(&self, writes: impl IntoIterator<Item = Write<'a>>) -> u64 {
        let sequence = self.next_sequence.fetch_add(1, Relaxed);
        let mut batch = Batch::new();
        for (key, value) in writes {
            let version = Version { key: key.into(), sequence, is_tombstone: value.is_none() };
            // A batch may delete a key and then write it. `insert` would keep the first
            // of the two equal versions, and with it the tombstone.
            batch.replace(version, value.unwrap_or_default().into());
        }
        self.versions.pin().apply(batch);
        sequence
    }

    /// Lends `read` the value that `key` had as of `sequence`.
    pub fn read<T>(&self, key: &[u8], sequence: u64, read: impl FnOnce(Option<&[u8]>) -> T) -> T {
        let pinned = self.versions.pin();
        let newest = pinned.lower_bound(Included(&Probe(key, sequence)));
        let live = newest.filter(|(version, _)| *version.key == *key && !version.is_tombstone);
        read(live.map(|(_, value)| &**value))
    }

    /// Every version of `key`, newest first.
    pub fn history(&self, key: &[u8]) -> Versions {
        let at = |sequence| Version { key: key.into(), sequence, is_tombstone: false };
        self.versions.pin_arc().into_range(at(u64::MAX)..=at(0))
    }
}
