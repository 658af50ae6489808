//! Threads that race on one map.

use fastrand::Rng;
use llx_map::Operation;

use super::{Config, Ledger, identity, in_parallel};
use crate::{Entry, Subject, Writer};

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
