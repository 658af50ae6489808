//! Views that are kept for long: each holds back what it could read, and little else.

use std::ops::{Range, RangeInclusive};

use allocation_counter::measure;

use super::kept::{Trial, View, Work};
use super::ledger::Event::DropValue;
use super::{Config, Ledger, identity, in_parallel};
use crate::{ALL, Change, Subject};

/// How many records a view must hold up before it ages of its own accord.
const RECORDS_PER_GENERATION: u64 = 1_024;

/// One writer, whose run does not depend on the scheduler, so the slack can be small: two
/// generations' worth of the largest nodes.
fn small(config: &Config) -> Trial {
    let slack = 2 * RECORDS_PER_GENERATION * (100 + 24 * config.max_degree);
    Trial { len: 2_000, updates: 16_000, writers: 1, slack: slack as i64 }
}

pub fn a_kept_view_holds_back_one_old_map(config: &Config) {
    for view in View::ALL {
        small(config).assert_bounded(&|entries| config.map(entries), view, Work::Churn);
    }
}

pub fn every_kind_of_write_leaves_a_kept_view_behind(config: &Config) {
    for work in [Work::Pops, Work::Appends, Work::Extend, Work::Retain] {
        let mut trial = small(config);
        match work {
            Work::Pops => trial.len = trial.updates + 100,
            // A binary tree makes eight updates of each run.
            Work::Extend if config.max_degree < 8 => trial.updates /= 4,
            _ => {}
        }
        trial.assert_bounded(&|entries| config.map(entries), View::Snapshot, work);
    }
}

pub fn overlapping_snapshots_take_constant_memory(config: &Config) {
    let trial = Trial { updates: 64_000, ..small(config) };
    trial.assert_rolling_is_flat(&|entries| config.map(entries), 32);
}

fn overwrite(map: &dyn Subject<'_>, len: u64, value: u64) {
    // Some rounds are batches, which give new boxes their generation in code of their own.
    if value % 4 == 3 {
        map.pin().apply(&Vec::from_iter((0..len).map(|key| Change::Insert(key, value))));
    } else {
        (0..len).for_each(|key| _ = map.pin().insert(key, value));
    }
}

/// If the configuration's views never age, they must keep everything.
pub fn an_aged_view_keeps_just_the_values_of_its_own_time(config: &Config) {
    const LEN: u64 = 100;
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..LEN));
    let write_and_expect = |rounds: Range<u64>, aged_views, dropped| {
        map.age_views();
        rounds.for_each(|value| overwrite(&*map, LEN, value));
        map.flush();
        let expected = if config.ages { (aged_views, dropped * LEN) } else { (0, 0) };
        assert_eq!((map.garbage().aged_views, ledger.count(DropValue)), expected);
    };
    let first = map.snapshot();
    write_and_expect(1..9, 1, 7);
    // Its values were born in a later generation, and its nodes too.
    let second = map.snapshot();
    write_and_expect(9..17, 2, 14);
    // Removals drop keys and separators as well.
    map.pin().clear();
    write_and_expect(17..18, 2, 15);
    for key in 0..LEN {
        assert_eq!((first.get(key), second.get(key)), (Some(key), Some(8)));
    }
    drop(first);
    write_and_expect(18..19, 1, 17);
    assert!(second.range(ALL).eq((0..LEN).map(|key| (key, 8))));
    drop(second);
    map.flush();
    assert_eq!(ledger.count(DropValue), if config.reclaims { 18 * LEN } else { 0 });
}

pub fn a_busy_pin_adds_nothing_to_a_snapshot_taken_beside_it(config: &Config) {
    const LEN: u64 = 100;
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..LEN));
    let (snapshot, busy) = (map.snapshot(), map.pin_owned());
    for value in 1..9 {
        map.age_views();
        (0..LEN).for_each(|key| _ = busy.insert(key, value));
    }
    drop(busy);
    map.flush();
    assert_eq!(ledger.count(DropValue), 7 * LEN);
    assert!(snapshot.range(ALL).eq(identity(0..LEN)));
}

/// What the whole of `map` would count for as garbage. A shape's bytes may be a word more for each
/// node, since they are rounded up to the pool's sizes.
fn bytes_as_garbage(map: &mut dyn Subject<'_>) -> RangeInclusive<usize> {
    let shape = map.check().expect("a loaded tree is strict");
    shape.bytes - 8 * shape.nodes..=shape.bytes
}

pub fn garbage_counts_the_bytes_and_the_aged_views(config: &Config) {
    const LEN: u64 = 2_000;
    let mut map = config.map(&identity(0..LEN));
    let size = bytes_as_garbage(&mut *map);
    let garbage = || (map.garbage().bytes, map.garbage().aged_views);
    map.flush();
    let (snapshot, pin, nested, owned) = (map.snapshot(), map.pin(), map.pin(), map.pin_owned());
    map.flush();
    assert_eq!(garbage(), (0, 0));
    map.age_views();
    let young = map.snapshot();
    assert_eq!(garbage(), (0, 4));
    drop(young);

    // Every node is replaced, so the four share one whole copy.
    (1..4).for_each(|value| overwrite(&*map, LEN, value));
    map.flush();
    let (held, aged_views) = garbage();
    assert!(size.contains(&held), "{held} of {size:?} bytes are held");
    assert_eq!(aged_views, 4);
    drop((pin, owned));
    map.flush();
    assert_eq!(garbage(), (held, 2));
    drop((snapshot, nested));
    map.flush();
    assert_eq!(garbage(), (0, 0));
}

pub fn the_old_map_goes_when_its_view_does(config: &Config) {
    const LEN: u64 = 20_000;
    type Then = fn(&dyn Subject<'_>);
    let ways: [(&str, Then); 3] = [
        ("a flush", |map| map.flush()),
        ("reads", |map| (0..6 * LEN).for_each(|_| _ = map.pin().get(0))),
        ("writes", |map| (0..2 * LEN).for_each(|value| _ = map.pin().insert(0, value))),
    ];
    for (way, then) in ways {
        let mut map = config.map(&identity(0..LEN));
        let size = bytes_as_garbage(&mut *map);
        let snapshot = map.snapshot();
        map.age_views();
        // The thread that has parked the old map is gone by the time that it can be freed.
        let grown = in_parallel(1, |_| measure(|| overwrite(&*map, LEN, 0)).bytes_current)[0];
        assert!(map.garbage().bytes >= *size.start() && map.garbage().aged_views == 1);
        drop(snapshot);
        let left = grown + measure(|| then(&*map)).bytes_current;
        // Only a flush empties the pool, which has room for each of two sizes of node. Writes have
        // some garbage of their own too.
        let most = match way {
            "a flush" => 16_384,
            "reads" => 16_384 + 2 * 32_768,
            _ => 131_072,
        };
        let garbage = map.garbage().bytes as i64;
        assert!(left < most && garbage < most, "{way} left {left} bytes, {garbage} of garbage");
    }
}

pub fn a_busy_pin_seldom_begins_a_generation_and_an_idle_one_ages(config: &Config) {
    const UPDATES: u64 = 64 * RECORDS_PER_GENERATION;
    let map = config.map(&identity(0..2_000));
    let busy = map.pin_owned();
    let first = busy.hold(0).expect("the key is there");
    // The pin holds all the garbage, and only an update that copies its path adds more than a leaf.
    let (mut garbage, mut leaf, mut generations) = (map.garbage().bytes, 0, 0);
    for value in 1..=UPDATES {
        map.pin().insert(0, value);
        assert_eq!(busy.get(0), Some(value));
        let added = map.garbage().bytes - garbage;
        leaf = if value == 1 { added } else { leaf };
        (garbage, generations) = (garbage + added, generations + u32::from(added > leaf));
    }
    // Each wait is a quarter longer than all those before.
    assert!((2..=20).contains(&generations), "{generations} generations began");

    let last = busy.hold(0).expect("the key is there");
    let after_idling = || {
        (0..UPDATES / 2).for_each(|value| _ = map.pin().insert(0, value));
        map.flush();
        map.garbage().bytes
    };
    let settled = after_idling();
    assert!(settled <= garbage + garbage / 3, "{garbage} bytes grew to {settled}");
    assert_eq!((after_idling(), first(), last()), (settled, 0, UPDATES));
}
