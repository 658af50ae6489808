//! A memtable's keys and values, named by ids that ascend with the keys.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::maps::{Key as _, KeyKind, Keys};

const VALUE_WORDS: usize = 8;

/// A reference-counted byte string.
pub type Bytes = Arc<[u8]>;

/// A key and its value.
pub type Entry = (Key, Bytes);

/// One version of a user's key. Newer versions come first.
#[derive(Clone, Debug)]
pub struct Key {
    /// The user's key.
    pub bytes: Bytes,
    /// The version.
    pub sequence: u64,
    /// Whether this version is a deletion. The order ignores it.
    pub is_tombstone: bool,
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.bytes.cmp(&other.bytes).then(other.sequence.cmp(&self.sequence))
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

/// Makes entries from ids. Each has bytes of its own, and its id as its sequence number.
pub(super) struct EntryMaker {
    keys: Keys,
    text: String,
}

impl EntryMaker {
    pub fn new(entries: u64) -> Self {
        Self { keys: Keys::new(KeyKind::Strings, entries), text: String::new() }
    }

    /// What a reader seeks to find the newest version of this id's key.
    pub fn probe(&mut self, id: u64) -> Key {
        self.text.set(&self.keys, id);
        Key { bytes: self.text.as_bytes().into(), sequence: u64::MAX, is_tombstone: false }
    }

    pub fn entry(&mut self, id: u64) -> Entry {
        let key = Key { sequence: id, ..self.probe(id) };
        (key, [id.to_le_bytes(); VALUE_WORDS].as_flattened().into())
    }
}

/// The id that a value was made from.
#[inline]
pub(super) fn id_of(value: &[u8]) -> Option<u64> {
    value.first_chunk().copied().map(u64::from_le_bytes)
}
