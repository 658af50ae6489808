//! The entries are as described, and the trial catches a table that goes wrong.

use std::collections::BTreeMap;
use std::sync::RwLock;

use super::entry::EntryMaker;
use super::*;
use crate::Limit;

const SOUND: u8 = 0;
const LOSES_AN_INSERT: u8 = 1;
const KEEPS_THE_OLD_KEY: u8 = 2;
const GETS_THE_NEXT: u8 = 3;
const CUTS_SEEKING_SCANS_SHORT: u8 = 4;

struct Faulty<const HOW: u8>(RwLock<BTreeMap<Key, Bytes>>);

impl<const HOW: u8> Memtable for Faulty<HOW> {
    fn new() -> Self {
        Self(RwLock::default())
    }

    fn insert(&self, key: Key, value: Bytes) {
        let mut map = self.0.write().unwrap();
        if HOW != KEEPS_THE_OLD_KEY {
            map.remove(&key);
        }
        if HOW != LOSES_AN_INSERT || key.sequence != 7 {
            map.insert(key, value);
        }
    }

    fn get(&self, from: &Key) -> Option<Bytes> {
        let map = self.0.read().unwrap();
        map.range(from..).nth((HOW == GETS_THE_NEXT).into()).map(|(_, value)| value.clone())
    }

    fn scan(&self, from: Key) -> impl Iterator<Item = Entry> {
        let is_short = HOW == CUTS_SEEKING_SCANS_SHORT && !from.bytes.is_empty();
        let map = self.0.read().unwrap();
        let entries = map.range(from..).take(if is_short { 49 } else { usize::MAX });
        Vec::from_iter(entries.map(|(key, value)| (key.clone(), value.clone()))).into_iter()
    }
}

fn run(trial: Trial, work: Work) -> Result<f64> {
    trial(&Workload { work, entries: 100, threads: 3, limit: Limit::Operations(200) }, 1)
}

#[test]
fn a_sound_table_passes_every_workload() {
    for trial in [trial::<Faulty<SOUND>>()].into_iter().chain(skip_map()) {
        for work in [Work::Insert, Work::Get, Work::Scan] {
            assert!(run(trial, work).unwrap() > 0.0, "{work:?}");
        }
    }
}

#[test]
fn a_faulty_table_gets_no_figure() {
    fn fault<const HOW: u8>(work: Work) -> String {
        run(trial::<Faulty<HOW>>(), work).unwrap_err()
    }
    assert_eq!(fault::<LOSES_AN_INSERT>(Work::Insert), "entry 7 is wrong");
    assert_eq!(fault::<KEEPS_THE_OLD_KEY>(Work::Insert), "key 50 has the wrong flag");
    assert!(fault::<GETS_THE_NEXT>(Work::Get).starts_with("wrong answer"));
    assert!(fault::<CUTS_SEEKING_SCANS_SHORT>(Work::Scan).starts_with("wrong answer"));
}

#[test]
fn newer_versions_come_first_and_the_flag_does_not_count() {
    let mut maker = EntryMaker::new(100);
    let (key, value) = maker.entry(7);
    assert!(maker.entry(6).0 < maker.probe(7) && maker.probe(7) < key);
    assert_eq!(key, Key { is_tombstone: true, ..key.clone() });
    assert_eq!(value.len(), 64);
}
