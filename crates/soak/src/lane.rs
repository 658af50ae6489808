//! What one thread at a time does to one map, and how its answers are checked.
//!
//! The keys fall into three regions, from low to high:
//!
//! - A queue. A lane inserts a new key and then pops, so a pop always finds one here.
//! - A few contested keys, which all lanes insert and remove.
//! - Owned keys, dealt to the lanes in turn so that they share leaves. A lane knows
//!   the right answer for each of its own. They lie in a window that slides on, so
//!   a map that keeps anything for a key that has gone will grow.
//!
//! In the first two, what went in must equal what came out plus what is left.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;

use crate::subject::{Entry, Subject};

const CONTESTED: Range<u64> = 1 << 56..(1 << 56) + 8;
const FIRST_OWNED: u64 = 1 << 57;
/// How many keys of each lane the window covers.
const WINDOW: u64 = 256;

/// One lane's part in one map.
pub struct Share {
    lane: u64,
    lanes: u64,
    owned: BTreeMap<u64, u64>,
    queued: u64,
    /// The weights that it has put in the shared regions, less those it has taken.
    balance: u64,
}

fn weigh((key, value): Entry) -> u64 {
    Rng::with_seed(key ^ value.rotate_left(32)).u64(..)
}

impl Share {
    pub fn new(lane: usize, lanes: usize) -> Self {
        let (lane, lanes) = (lane as u64, lanes as u64);
        Self { lane, lanes, owned: BTreeMap::new(), queued: 0, balance: 0 }
    }

    fn key(&self, position: u64) -> u64 {
        FIRST_OWNED + position * self.lanes + self.lane
    }

    /// Makes a few calls with the window at `start`, and says how many.
    ///
    /// # Panics
    ///
    /// On a wrong answer.
    pub fn step(&mut self, map: &dyn Subject, rng: &mut Rng, start: u64) -> u64 {
        let (key, value) = (self.key(start + rng.u64(..WINDOW)), rng.u64(..));
        match (rng.u8(..32), self.owned.keys().next()) {
            (_, Some(&oldest)) if oldest < self.key(start) => self.remove(map, oldest),
            (0..10, _) => self.insert(map, key, value),
            (10..20, _) => self.remove(map, key),
            (20..26, _) => assert_eq!(map.get(key), self.owned.get(&key).copied(), "get {key}"),
            (26..29, _) => self.contest(map, rng.u64(CONTESTED), value),
            (29, _) => {
                self.queue_and_pop(map, value);
                return 2;
            }
            (30, _) => {
                let keys = key..key + rng.u64(..100);
                self.assert_range(map.range(keys.clone()), &keys, &self.within(&keys));
            }
            _ => {
                let keys = key..key + rng.u64(..100);
                let before = self.within(&keys);
                let found = map.range_before(keys.clone(), &mut || self.insert(map, key, value));
                self.assert_range(found, &keys, &before);
                return 2;
            }
        }
        1
    }

    fn insert(&mut self, map: &dyn Subject, key: u64, value: u64) {
        assert_eq!(map.insert(key, value), self.owned.insert(key, value), "insert {key}");
    }

    fn remove(&mut self, map: &dyn Subject, key: u64) {
        assert_eq!(map.remove(key), self.owned.remove(&key), "remove {key}");
    }

    fn account(&mut self, put: Option<Entry>, taken: Option<Entry>) {
        self.balance = self.balance.wrapping_add(put.map_or(0, weigh));
        self.balance = self.balance.wrapping_sub(taken.map_or(0, weigh));
    }

    fn contest(&mut self, map: &dyn Subject, key: u64, value: u64) {
        let put = value.is_multiple_of(2).then_some((key, value));
        let old = if put.is_some() { map.insert(key, value) } else { map.remove(key) };
        self.account(put, old.map(|old| (key, old)));
    }

    fn queue_and_pop(&mut self, map: &dyn Subject, value: u64) {
        self.queued += 1;
        let key = self.queued * self.lanes + self.lane;
        assert_eq!(map.insert(key, value), None, "insert {key}");
        let popped = map.pop_first(key);
        assert!(popped.is_some_and(|(key, _)| key < CONTESTED.start), "pop gave {popped:?}");
        self.account(Some((key, value)), popped);
    }

    fn within(&self, keys: &Range<u64>) -> Vec<Entry> {
        self.owned.range(keys.clone()).map(|(&key, &value)| (key, value)).collect()
    }

    fn assert_range(&self, mut found: Vec<Entry>, keys: &Range<u64>, expected: &[Entry]) {
        let is_inside = found.iter().all(|(key, _)| keys.contains(key));
        assert!(is_inside && found.is_sorted_by(|a, b| a.0 < b.0), "range {keys:?}: {found:?}");
        found.retain(|(key, _)| (key - FIRST_OWNED) % self.lanes == self.lane);
        assert_eq!(found, expected, "range {keys:?}");
    }
}

/// Checks that `map`, which is at rest, holds what all its `shares` say. Then
/// empties both.
pub fn settle<'a>(
    map: &mut dyn Subject,
    shares: impl Iterator<Item = &'a mut Share>,
) -> Result<(), String> {
    let len = map.check().map_err(|error| error.to_string())?;
    let (mut owned, mut balance) = (BTreeMap::new(), 0_u64);
    for share in shares {
        owned.extend(std::mem::take(&mut share.owned));
        balance = balance.wrapping_add(std::mem::take(&mut share.balance));
    }
    let (shared, rest) = (map.range(0..FIRST_OWNED), map.range(FIRST_OWNED..u64::MAX));
    if shared.iter().copied().map(weigh).fold(0, u64::wrapping_add) != balance {
        return Err("an entry that threads raced for was lost or given out twice".into());
    }
    if len != shared.len() + rest.len() || !rest.iter().copied().eq(owned) {
        return Err("it does not hold what was put in it".into());
    }
    shared.iter().chain(&rest).for_each(|&(key, _)| _ = map.remove(key));
    map.flush();
    match map.check().map_err(|error| error.to_string())? {
        0 => Ok(()),
        left => Err(format!("{left} entries could not be removed")),
    }
}
