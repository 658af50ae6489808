//! Conditional updates, and the rest of what a `BTreeMap` has.

use std::collections::BTreeMap;
use std::thread;

use crate::{Small, SmallSet, small};

#[test]
fn they_agree_with_a_btreemap() {
    let (mut map, mut model) = (Small::default(), BTreeMap::<u32, u32>::new());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let (key, value, pinned) = (random.u32(..100), random.u32(..100), map.pin());
        match random.u8(..5) {
            0 | 1 => {
                assert_eq!(pinned.get_or_insert(key, value), model.entry(key).or_insert(value))
            }
            2 | 3 => {
                let outcome = pinned.insert_if(key, value, |&old| old < value);
                let expected = match model.get(&key) {
                    Some(&old) if old >= value => Err((old, value)),
                    _ => Ok(*model.entry(key).insert_entry(value).get()),
                };
                assert_eq!(outcome.copied().map_err(|no| (*no.current, no.rejected)), expected);
                assert_eq!(pinned[&key], model[&key]);
            }
            _ => {
                let (range, limit) = (key..key + 20, random.usize(..5));
                let ours = pinned.extract_if(range.clone(), |_, &old| old < value).take(limit);
                let theirs = model.extract_if(range, |_, old| *old < value).take(limit);
                assert_eq!(Vec::from_iter(ours.map(|(&k, &v)| (k, v))), Vec::from_iter(theirs));
            }
        }
        assert!(pinned.iter().eq(&model));
    }
    assert!(map.check().unwrap().len > 20);
    assert!(map.clone().into_keys().rev().eq(model.keys().rev().copied()));
    assert!(map.into_values().eq(model.into_values()));
}

/// A closure that writes to the map stands in for another thread.
#[test]
fn a_closure_is_asked_again_only_if_its_own_entry_changes() {
    for (disturbed, expected) in [(1, &[1, 50][..]), (2, &[1])] {
        let ask = |map: &Small, asked: &mut Vec<u32>, value: u32| {
            if asked.is_empty() {
                map.pin().insert(disturbed, 50);
            }
            asked.push(value);
            value < 10
        };

        let (map, mut asked) = (small([1, 2]), Vec::new());
        let is_inserted = map.pin().insert_if(1, 10, |&old| ask(&map, &mut asked, old)).is_ok();
        assert_eq!((&asked[..], is_inserted), (expected, disturbed == 2));
        assert_eq!(map.pin()[&1], if is_inserted { 10 } else { 50 });

        let (map, mut asked) = (small([1, 2]), Vec::new());
        let taken = map.pin().extract_if(..2, |_, &old| ask(&map, &mut asked, old)).count();
        assert_eq!((&asked[..], taken == 1), (expected, disturbed == 2));
        assert_eq!(map.len(), 2 - taken);
    }
}

#[test]
fn racing_increments_by_insert_if_all_count() {
    let map = small([0]);
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                for _ in 0..5000 {
                    let pinned = map.pin();
                    let mut seen = pinned[&0];
                    while let Err(no) = pinned.insert_if(0, seen + 1, |&now| now == seen) {
                        seen = *no.current;
                    }
                }
            });
        }
    });
    assert_eq!(map.pin()[&0], 15_000);
}

#[test]
fn racing_extractions_share_the_entries_out() {
    let mut map = small(0..10_000);
    let extract = || Vec::from_iter(map.pin().extract_if(100.., |_, _| true).map(|(&key, _)| key));
    let mut taken = thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(extract)).map(|thread| thread.join().unwrap()).concat()
    });
    taken.sort_unstable();
    assert!(taken.into_iter().eq(100..10_000));
    assert_eq!(map.check().unwrap().len, 100);
}

#[test]
fn a_set_gives_back_the_stored_key() {
    let set = SmallSet::default();
    let pinned = set.pin();
    for key in (0..100).chain(0..100) {
        let stored = pinned.get_or_insert(key);
        assert_eq!((*stored, pinned.get(&key)), (key, Some(stored)));
    }
    assert_eq!(set.len(), 100);
}

#[test]
#[should_panic = "the key is not in the map"]
fn indexing_by_an_absent_key_panics() {
    let _ = small([1]).pin()[&2];
}
