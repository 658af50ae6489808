//! When keys, values and nodes are freed.
//!
//! Bytes are counted for each thread, so tests that run meanwhile do not show.

use std::sync::Barrier;
use std::thread;

use allocation_counter::measure;

use super::ledger::Event::DropValue;
use super::{Config, Ledger, identity, in_parallel};
use crate::{ALL, Model};

/// The peak memory of `inserts` ascending inserts, with removals 1,000 behind.
fn sliding_window(config: &Config, inserts: u64) -> u64 {
    const WINDOW: u64 = 1_000;
    let used = measure(|| {
        let mut map = config.map(&[]);
        for key in 0..inserts {
            let view = map.pin();
            view.insert(key, key);
            if let Some(old) = key.checked_sub(WINDOW) {
                assert_eq!(view.remove(old), Some(old));
            }
        }
        config.assert_shallow(&mut *map);
        let shape = map.check().expect("a tree at rest is strict");
        assert!(shape.len == WINDOW as usize && shape.nodes <= 2 * shape.len, "{shape:?}");
    });
    used.bytes_max
}

fn assert_constant_memory(config: &Config, short: u64, long: u64) {
    let (early, late) = (sliding_window(config, short), sliding_window(config, long));
    assert!(late <= early + early / 2, "{early} bytes for {short} inserts, and {late} for {long}");
}

pub fn a_sliding_window_takes_constant_memory(config: &Config) {
    assert_constant_memory(config, 2_500, if config.is_balanced { 100_000 } else { 10_000 });
}

pub fn ten_million_inserts_take_constant_memory(config: &Config) {
    assert_constant_memory(config, 20_000, 10_000_000);
}

pub fn idle_and_exited_threads_strand_nothing(config: &Config) {
    for flushes in [false, true] {
        let ledger = Ledger::default();
        let map = std::sync::Arc::new(config.tracked(&ledger, &identity(0..30)));
        let (has_removed, may_exit) = (&Barrier::new(2), &Barrier::new(2));
        in_parallel(1, |_| (0..10).for_each(|key| _ = map.pin().remove(key)));
        let (after_flush, after_drop) = thread::scope(|scope| {
            let shared = std::sync::Arc::clone(&map);
            scope.spawn(move || {
                (10..20).for_each(|key| _ = shared.pin().remove(key));
                drop(shared);
                has_removed.wait();
                may_exit.wait();
            });
            has_removed.wait();
            if flushes {
                map.flush();
            }
            let after_flush = ledger.count(DropValue);
            drop(map);
            let after_drop = ledger.live();
            may_exit.wait();
            (after_flush, after_drop)
        });
        let due = if config.reclaims { 20 } else { 0 };
        assert!(!flushes || after_flush == due, "flush dropped {after_flush} values, not {due}");
        assert_eq!(after_drop, 0);
    }
}

pub fn memory_does_not_grow_with_the_threads_that_have_exited(config: &Config) {
    const THREADS: u64 = 2_000;
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..20));
    let update = |value| measure(|| _ = map.pin().insert(7, value)).bytes_current;
    let kept: i64 = (0..THREADS).map(|value| in_parallel(1, |_| update(value))[0]).sum();
    let dropped = ledger.count(DropValue);
    assert!(dropped > THREADS / 4, "only {dropped} values were dropped without a flush");
    // What is left is a few slots. One for each thread would be far more.
    let kept = kept + measure(|| map.flush()).bytes_current;
    assert!(kept < 100 * THREADS as i64, "{kept} bytes are kept");
}

pub fn old_versions_go_with_the_last_snapshot(config: &Config) {
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..200));
    let overwrite = |value| (0..200).for_each(|key| _ = map.pin().insert(key, value));
    let (first, second) = (map.snapshot(), map.snapshot());
    map.age_views();
    (0..5).for_each(overwrite);
    drop(first);
    map.flush();
    // All that has been overwritten is gone, but for the 200 values that the snapshot reads.
    assert_eq!(ledger.count(DropValue), 800);
    assert!(second.range(ALL).eq(identity(0..200)));
    drop(second);
    let held = map.garbage().bytes as i64;
    let freed = -measure(|| map.flush()).bytes_current;
    assert_eq!((ledger.count(DropValue), map.garbage().bytes), (1_000, 0));
    assert!(held > 200 * 16 && freed >= held, "{freed} of {held} bytes were freed");

    // Ordinary use lets them go too.
    let snapshot = map.snapshot();
    (0..5).for_each(overwrite);
    drop(snapshot);
    (0..5_000).for_each(|_| _ = map.pin().get(0));
    assert_eq!(ledger.count(DropValue), 2_000);
}

pub fn a_reference_outlives_its_entry_until_a_repin(config: &Config) {
    for is_owned in [false, true] {
        let ledger = Ledger::default();
        let map = config.tracked(&ledger, &identity(0..100));
        let pin = || if is_owned { map.pin_owned() } else { map.pin() };
        let mut outer = pin();
        let held = outer.hold(7).expect("the key is there");
        map.age_views();
        let mut inner = pin();
        in_parallel(1, |_| map.pin().clear());
        for value in 0..1_000 {
            inner.insert(0, value);
            inner.repin();
        }
        drop(inner);
        map.flush();
        // The 100 values that `outer` could have read stay, and so does the one in the map.
        assert_eq!((held(), ledger.count(DropValue)), (7, 999));
        drop(held);
        for value in 0..2_000 {
            outer.insert(0, value);
            outer.repin();
        }
        assert!(ledger.count(DropValue) > 3_000, "repinning lets reclamation proceed");
    }
}

pub fn an_empty_map_is_under_512_bytes(config: &Config) {
    drop(config.map(&[]));
    let used = measure(|| drop(config.map(&[])));
    assert!(used.bytes_max < 512 && used.bytes_current == 0, "{used:?}");
}

pub fn clearing_gives_the_memory_back(config: &Config) {
    let mut map = config.map(&identity(0..50_000));
    let size = map.check().expect("a loaded tree is strict").bytes as i64;
    let used = measure(|| {
        map.pin().clear();
        map.flush();
    });
    assert!(used.bytes_max as i64 <= 4 * size, "clearing {size} bytes took {used:?}");
    assert!(size + used.bytes_current < 16_384, "clearing {size} bytes left {used:?}");
    map.assert_is(&Model::new());
}

/// Ascending keys make an unbalanced tree as deep as it is long.
pub fn nothing_recurses_by_depth(config: &Config) {
    const KEYS: u64 = 3_000;
    let work = || {
        let mut map = config.map(&[]);
        (0..KEYS).for_each(|key| _ = map.pin().insert(key, key));
        map.assert_is(&Model::from_iter(identity(0..KEYS)));
        assert_eq!(map.snapshot().range(ALL).rev().count(), map.pin().atomic_range(ALL).len());
        config.assert_shallow(&mut *map.duplicate());
    };
    thread::scope(|scope| {
        let small = thread::Builder::new().stack_size(64 << 10);
        small.spawn_scoped(scope, work).expect("a thread can be spawned");
    });
}
