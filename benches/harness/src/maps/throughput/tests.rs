//! The trial does the stated mix, and catches a map that goes wrong.

use std::ops::Deref;

use super::*;
use crate::Named;
use crate::maps::locked::Locked;
use crate::maps::{BBTREE, GUARDED, KeyKind, LOCKED, peers};

fn workload(kind: KeyKind, mix: Mix, threads: usize) -> Workload {
    let limit = Limit::Operations(2000);
    Workload { keys: Keys::new(kind, 500), mix, threads, zipf: None, limit }
}

const LOSES_AN_INSERT: u8 = 0;
const IGNORES_REMOVALS: u8 = 1;
const WRONG_VALUE: u8 = 2;
const REPEATS_ENTRIES: u8 = 3;
const COUNTS: u8 = 4;

/// The gets, inserts, removals and scans of the map that `COUNTS`.
static CALLS: [AtomicU64; 4] = [const { AtomicU64::new(0) }; 4];

struct Faulty<const HOW: u8>(Locked<u64>);

impl<const HOW: u8> Faulty<HOW> {
    fn called(&self, method: usize) -> &Locked<u64> {
        CALLS[method].fetch_add((HOW == COUNTS).into(), Relaxed);
        &self.0
    }
}

impl<const HOW: u8> Subject<u64> for Faulty<HOW> {
    fn new() -> Self {
        Self(Locked::default())
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &u64) -> Option<u64> {
        Subject::get(self.called(0), key)
    }

    fn insert(&self, key: u64, value: u64) -> Option<bool> {
        match HOW {
            LOSES_AN_INSERT if key == 0 => Some(true),
            WRONG_VALUE => self.0.insert(key, value + 1),
            _ => self.called(1).insert(key, value),
        }
    }

    fn remove(&self, key: &u64) -> bool {
        HOW == IGNORES_REMOVALS || self.called(2).remove(key)
    }

    fn scan(&self, start: &u64, end: &u64, mut visit: impl FnMut(&u64, u64)) {
        self.called(3).scan(start, end, |key, value| {
            visit(key, value);
            if HOW == REPEATS_ENTRIES {
                visit(key, value);
            }
        });
    }
}

#[test]
fn a_sound_map_passes_every_workload() {
    let sound = peers().into_iter().filter(|map| [LOCKED, GUARDED, BBTREE].contains(&map.name));
    let sound = Vec::from_iter(sound);
    assert_eq!(sound.len(), if cfg!(feature = "peers") { 3 } else { 1 });
    for map in sound {
        let is_compiled = |kind: &&KeyKind| match kind {
            KeyKind::Bytes16 => map.name == BBTREE,
            KeyKind::Pair | KeyKind::Newtype => map.name != BBTREE,
            _ => true,
        };
        for &kind in KeyKind::ALL.iter().filter(is_compiled) {
            for &mix in Mix::ALL {
                let timed = map.measure(&workload(kind, mix, 3), Some(Duration::ZERO), 1).unwrap();
                assert!(timed.mops > 0.0 && timed.latency.is_sorted(), "{}: {timed:?}", map.name);
            }
        }
    }
}

#[test]
fn a_faulty_map_gets_no_figure() {
    fn fault<const HOW: u8>() -> String {
        trial::<u64, Faulty<HOW>>(&workload(KeyKind::Dense, Mix::Write, 2), None, 1).unwrap_err()
    }
    assert_eq!(fault::<LOSES_AN_INSERT>(), "wrong key sum");
    assert_eq!(fault::<IGNORES_REMOVALS>(), "wrong key sum");
    assert!(fault::<WRONG_VALUE>().contains("has the value of"));
    assert!(fault::<REPEATS_ENTRIES>().contains("out of order"));
}

#[test]
fn each_mix_has_its_stated_shares() {
    for (mix, shares) in [
        (Mix::Read, [100, 0, 0, 0]),
        (Mix::Mixed, [70, 20, 10, 0]),
        (Mix::Write, [0, 50, 50, 0]),
        (Mix::Scan, [50, 5, 5, 40]),
        (Mix::Append, [0, 100, 0, 0]),
        (Mix::custom(1, 4, 10), [85, 1, 4, 10]),
    ] {
        let limit = Limit::Operations(128_000);
        trial::<u64, Faulty<COUNTS>>(
            &Workload { limit, ..workload(KeyKind::Dense, mix, 1) },
            None,
            1,
        )
        .unwrap();
        let percent = CALLS.each_ref().map(|calls| (calls.swap(0, Relaxed) + 640) / 1280);
        assert_eq!(percent, shares, "{mix:?}");
    }
}

#[test]
fn zipf_draws_follow_their_ranks() {
    let zipf = Zipf::new(4, 1.0, 7);
    let draws = zipf.draw(&mut Rng::with_seed(7), 250_000);
    let share = |id: &u32| (draws.iter().filter(|&draw| draw == id).count() + 5000) / 10_000;
    assert_eq!(zipf.by_rank.iter().map(share).collect::<Vec<_>>(), [12, 6, 4, 3]);
}
