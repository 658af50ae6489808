//! Threads that race on one map.

use std::ops::Bound::{Excluded, Unbounded};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use fastrand::Rng;
use llx_map::Operation;

use super::{Config, Ledger, SetOnDrop, identity, in_parallel};
use crate::{Entry, Model, Op, Subject, Writer};

/// More than a small machine has cores, so that some are preempted mid-update.
const THREADS: u64 = 4;

/// What an entry adds to the sum of a map.
fn weigh((key, value): Entry) -> i64 {
    (key * 1_000_003 + value + 1) as i64
}

/// Makes a random update, and gives what it says that it added to the sum.
fn update(view: &dyn Writer, rng: &mut Rng, keys: u64) -> i64 {
    let (key, value) = (rng.u64(..keys), rng.u64(..1000));
    let (before, after) = match rng.u8(..16) {
        0..5 => (view.insert(key, value), Some(value)),
        5..7 => (None, view.try_insert(key, value).ok()),
        7..9 => {
            let mut decide = |old| match old {
                Some(old) if old % 2 == 0 => Operation::Remove,
                _ => Operation::Insert(value),
            };
            view.compute(key, &mut decide).into()
        }
        9..13 => (view.remove(key), None),
        13 => (view.remove_if(key, &mut |(_, value)| value % 2 == 0), None),
        14 => return -view.pop_first().map_or(0, weigh),
        _ => return -view.pop_last().map_or(0, weigh),
    };
    let weight = |value: Option<u64>| value.map_or(0, |value| weigh((key, value)));
    weight(after) - weight(before)
}

fn race(map: &mut dyn Subject<'_>, keys: u64, updates: u64) {
    let sum = |map: &dyn Subject<'_>| map.entries().into_iter().map(weigh).sum::<i64>();
    let before = sum(map);
    let added = in_parallel(THREADS, |thread| {
        let mut rng = Rng::with_seed(keys + thread);
        let mut burst = |_| {
            let view = if thread == 0 { map.pin_owned() } else { map.pin() };
            (0..4).map(|_| update(&*view, &mut rng, keys)).sum::<i64>()
        };
        (0..updates / 4).map(&mut burst).sum::<i64>()
    });
    assert_eq!(sum(map), before + added.iter().sum::<i64>(), "among {keys} keys");
    map.check().expect("a tree at rest is strict");
}

pub fn key_sums_add_up(config: &Config) {
    for keys in [4, 64, 400, 10_000] {
        let mut map = config.map(&identity((0..keys).step_by(2)));
        for _ in 0..4 {
            race(&mut *map, keys, 8_000);
        }
        config.assert_shallow(&mut *map);
    }
}

pub fn racing_updates_drop_everything_once(config: &Config) {
    for keys in [8, 300] {
        let ledger = Ledger::default();
        race(&mut *config.tracked(&ledger, &[]), keys, 20_000);
    }
}

pub fn an_overwritten_key_is_never_absent(config: &Config) {
    let keys = config.few_leaves();
    let map = config.map(&[(7, 0)]);
    let is_done = AtomicBool::new(false);
    in_parallel(3, |thread| match thread {
        0 => {
            let _done = SetOnDrop(&is_done);
            (1..30_000).for_each(|value| assert_eq!(map.pin().insert(7, value), Some(value - 1)));
        }
        1 => {
            while !is_done.load(Relaxed) {
                (0..keys).filter(|&key| key != 7).for_each(|key| _ = map.pin().insert(key, 0));
                map.pin().retain(&mut |(key, _)| key == 7);
            }
        }
        _ => {
            let mut latest = 0;
            while !is_done.load(Relaxed) {
                let value = map.pin().get(7).expect("the key is never absent");
                assert!(std::mem::replace(&mut latest, value) <= value, "time ran backwards");
            }
        }
    });
}

pub fn each_entry_goes_to_one_remover(config: &Config) {
    const KEYS: u64 = 6_000;
    type Remover = fn(&dyn Writer, u64) -> Option<u64>;
    let removers: [Remover; 3] = [
        |view, key| view.remove(key),
        |view, _| view.pop_first().map(|(key, _)| key),
        |view, _| view.pop_last().map(|(key, _)| key),
    ];
    for remove in removers {
        let mut map = config.map(&identity(0..KEYS));
        let drain = |_| (0..KEYS).filter_map(|key| remove(&*map.pin(), key)).collect::<Vec<_>>();
        let mut removed = in_parallel(THREADS, drain).concat();
        removed.sort_unstable();
        assert!(removed.into_iter().eq(0..KEYS));
        map.assert_is(&Model::new());
    }
    let mut map = config.map(&identity(0..KEYS));
    let counts = in_parallel(THREADS, |thread| {
        let prefixes = (0..KEYS).step_by(50 + thread as usize).chain([KEYS]);
        prefixes.map(|end| map.pin().remove_range((Unbounded, Excluded(end)))).sum::<usize>()
    });
    assert_eq!(counts.iter().sum::<usize>(), KEYS as usize);
    map.assert_is(&Model::new());
}

/// If the inserter has put one key in, and then sees a key that should be popped
/// later, the two must be popped in that order.
pub fn pops_keep_order_under_racing_inserts(config: &Config) {
    const KEYS: usize = 10_000;
    for from_front in [true, false] {
        let mut map = config.map(&[]);
        let mut keys = Vec::from_iter(0..KEYS as u64);
        Rng::with_seed(1).shuffle(&mut keys);
        let is_done = AtomicBool::new(false);
        let logs = in_parallel(2, |thread| {
            let mut log = Vec::new();
            if thread == 0 {
                let _done = SetOnDrop(&is_done);
                for &key in &keys {
                    let (view, past) = (map.pin(), Excluded(key));
                    view.insert(key, 0);
                    let next =
                        if from_front { view.lower_bound(past) } else { view.upper_bound(past) };
                    log.extend(next.map(|(next, _)| (key, next)));
                }
                return log;
            }
            loop {
                let (view, was_done) = (map.pin(), is_done.load(Acquire));
                match if from_front { view.pop_first() } else { view.pop_last() } {
                    Some((key, _)) => log.push((key, log.len() as u64)),
                    None if was_done => return log,
                    None => std::thread::yield_now(),
                }
            }
        });
        let turns = Model::from_iter(logs[1].iter().copied());
        assert_eq!((turns.len(), logs[1].len()), (KEYS, KEYS));
        for (key, next) in &logs[0] {
            assert!(turns[key] < turns[next], "{next} was popped while {key} was there");
        }
        map.assert_is(&Model::new());
    }
}

pub fn no_increment_is_lost(config: &Config) {
    const ROUNDS: u64 = 1_000;
    let mut map = config.map(&[]);
    let winners = in_parallel(THREADS, |thread| {
        let round = |round| {
            (0..5).for_each(|key| _ = Op::Add(key, 1).on(&*map));
            map.pin().get_or_insert_with(5 + round * 389 % ROUNDS, &mut || thread)
        };
        (0..ROUNDS).map(round).collect::<Vec<_>>()
    });
    assert!(winners.iter().all(|seen| *seen == winners[0]), "all threads get the same value");
    let counters = (0..5).map(|key| (key, THREADS * ROUNDS));
    let claims = (0..ROUNDS).map(|round| (5 + round * 389 % ROUNDS, winners[0][round as usize]));
    map.assert_is(&counters.chain(claims).collect());
}

pub fn a_map_that_always_has_an_entry_is_never_empty(config: &Config) {
    let map = config.map(&[]);
    let (insert, remove) =
        (|key| _ = map.pin().insert(key, key), |key| map.pin().remove(key).is_some());
    super::assert_never_empty(10_000, insert, remove, || map.is_empty());
}
