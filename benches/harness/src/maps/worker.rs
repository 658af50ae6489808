//! Operations on a map by the ids of their keys, and the check of their sum.

use std::mem;

use super::keys::hash;
use super::{Key, Keys, Subject};
use crate::{Result, watchdog};

/// One thread's use of a map. Each key's value is its id.
pub(super) struct Worker<'a, K, M> {
    map: &'a M,
    keys: &'a Keys,
    key: K,
    end: K,
    /// The sum of the hashed ids that it added, less those that it removed.
    /// `None` once the map has not said whether a key was new.
    pub sum: Option<u64>,
    /// Depends on all that was read, so that no read can be optimised away.
    pub seen: u64,
}

impl<'a, K: Key, M: Subject<K>> Worker<'a, K, M> {
    pub fn new(map: &'a M, keys: &'a Keys) -> Self {
        Self { map, keys, key: K::default(), end: K::default(), sum: Some(0), seen: 0 }
    }

    #[inline]
    pub fn operate(&mut self, id: u64, roll: u32, [insert, remove, scan]: [u32; 3]) {
        if roll >= scan {
            self.get(id);
        } else if roll >= remove {
            self.scan(id);
        } else if roll >= insert {
            self.remove(id);
        } else {
            match self.insert(id) {
                Some(new) => self.add(hash(id) * u64::from(new)),
                None => self.sum = None,
            }
        }
    }

    #[inline]
    pub fn get(&mut self, id: u64) {
        self.key.set(self.keys, id);
        self.seen = self.seen.wrapping_add(self.map.get(&self.key).unwrap_or(0));
    }

    #[inline]
    fn scan(&mut self, id: u64) {
        self.key.set(self.keys, id);
        self.end.set_scan_end(self.keys, id);
        self.seen = self.seen.wrapping_add(self.map.scan_sum(&self.key, &self.end));
    }

    #[inline]
    fn insert(&mut self, id: u64) -> Option<bool> {
        self.key.set(self.keys, id);
        self.map.insert_copy(&self.key, id)
    }

    /// Inserts keys that are known to be absent.
    pub fn fill(&mut self, ids: &[u32]) {
        watchdog::each(ids, |id| self.insert_new(id.into()));
    }

    /// Inserts a key that is known to be absent.
    #[inline]
    pub fn insert_new(&mut self, id: u64) {
        self.insert(id);
        self.add(hash(id));
    }

    #[inline]
    pub fn remove(&mut self, id: u64) {
        self.key.set(self.keys, id);
        let removed = self.map.remove(&self.key);
        self.add((hash(id) * u64::from(removed)).wrapping_neg());
    }

    #[inline]
    fn add(&mut self, term: u64) {
        self.sum = self.sum.map(|sum| sum.wrapping_add(term));
    }
}

/// Checks that the keys ascend, that each has its own value, and that they
/// have the expected sum, if that is known.
pub(super) fn validate<K: Key>(
    map: &impl Subject<K>,
    keys: &Keys,
    expected: Option<u64>,
) -> Result {
    let (mut sum, mut fault) = (0u64, None);
    let (mut previous, mut proper) = (None, K::default());
    map.scan_all(&K::beyond(keys), |key, id| {
        proper.set(keys, id);
        if *key != proper {
            fault.get_or_insert_with(|| format!("key {key:?} has the value of {proper:?}"));
        } else if previous.as_ref().is_some_and(|previous| previous >= key) {
            fault.get_or_insert_with(|| format!("key {key:?} is out of order"));
        } else if fault.is_none() {
            // Not after a fault: a scan that goes round in circles is a hang.
            watchdog::beat();
        }
        mem::swap(previous.get_or_insert_default(), &mut proper);
        sum = sum.wrapping_add(hash(id));
    });
    match fault {
        Some(fault) => Err(fault),
        None if expected.is_some_and(|expected| expected != sum) => Err("wrong key sum".to_owned()),
        None => Ok(()),
    }
}
