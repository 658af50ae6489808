//! Maps and sets under rayon.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Small, SmallSet, list, small};

/// Rayon asks for at least as many pieces as it has threads, whatever the cores.
fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// The keys of each piece that the work was split into.
fn pieces<'g>(entries: impl ParallelIterator<Item = (&'g u32, &'g u32)>) -> Vec<Vec<u32>> {
    let push = |mut keys: Vec<u32>, (&key, _)| {
        keys.push(key);
        keys
    };
    entries.fold(Vec::new, push).collect()
}

#[test]
fn the_work_is_split_evenly_and_stays_in_order() {
    let map = small(0..10_000);
    let snapshot = map.snapshot();
    pool(8).install(|| {
        for (pieces, keys) in [
            (pieces(snapshot.par_iter()), 0..10_000),
            (pieces(snapshot.par_range(3333..7777)), 3333..7777),
        ] {
            let largest = pieces.iter().map(Vec::len).max().unwrap();
            assert!(pieces.len() >= 8 && largest < keys.len() / 3, "{largest}");
            assert!(pieces.concat().into_iter().eq(keys));
        }
    });
}

#[test]
fn one_leaf_is_split_into_single_entries() {
    let map = small(0..4);
    assert_eq!(pool(8).install(|| pieces(map.snapshot().par_iter())), [[0], [1], [2], [3]]);
}

#[test]
fn any_range_has_the_entries_of_a_sequential_scan() {
    let mut random = fastrand::Rng::with_seed(3);
    pool(8).install(|| {
        for len in 0..60 {
            // Removals leave separators that are no longer keys.
            let map = small(0..2 * len);
            map.pin().retain(|_, _| random.bool());
            let snapshot = map.snapshot();
            map.pin().clear();
            assert!(pieces(snapshot.par_iter()).concat().iter().eq(snapshot.keys()));
            for _ in 0..10 {
                let [start, end] = [random.u32(..=2 * len), random.u32(..=2 * len)]
                    .map(|key| [Included(key), Excluded(key), Unbounded][random.usize(..3)]);
                let expected = Vec::from_iter(snapshot.range((start, end)).map(|(&key, _)| key));
                assert_eq!(pieces(snapshot.par_range((start, end))).concat(), expected);
            }
        }
    });
}

#[test]
fn the_threads_may_write_to_the_map_that_they_read() {
    let mut map = small(0..2000);
    pool(4).install(|| {
        map.snapshot().par_iter().for_each(|(key, &value)| {
            assert!(map.pin().remove(key).is_some());
            map.pin().insert(key + 2000, value);
        });
    });
    assert_eq!(map.check().unwrap().len, 2000);
    assert!(map.into_keys().eq(2000..4000));
}

#[test]
fn a_tree_that_is_a_list_is_split_only_so_deep() {
    let map = list(3000);
    let pieces = pool(8).install(|| pieces(map.snapshot().par_iter()));
    assert!(pieces.len() <= 49);
    assert!(pieces.concat().into_iter().eq(0..3000));
}

#[test]
fn collecting_and_extending_agree_with_a_btreemap() {
    let mut random = fastrand::Rng::with_seed(4);
    let entries = Vec::from_iter((0..20_000).map(|value| (random.u32(..5000), value)));
    pool(4).install(|| {
        let model = BTreeMap::from_iter(entries.clone());
        let mut collected: Small = entries.clone().into_par_iter().collect();
        collected.check().unwrap();
        assert!(collected.pin().iter().eq(&model));
        assert_eq!(Vec::from_par_iter(collected), Vec::from_iter(model.clone()));

        let mut extended = Small::default();
        extended.par_extend(entries.clone());
        extended.check().unwrap();
        assert!(extended.pin().iter().eq(&model), "the last value of a key wins");

        let shared = Small::default();
        (&shared).par_extend(entries.clone());
        assert!(shared.pin().keys().eq(model.keys()));
        assert!(shared.into_iter().all(|(key, value)| entries[value as usize].0 == key));
    });
}

#[test]
fn a_set_does_the_same() {
    let mut set: SmallSet = Vec::from_iter((0..500).rev()).into_par_iter().collect();
    set.par_extend(Vec::from_iter(400..1000));
    assert_eq!(set.check().unwrap().len, 1000);
    assert_eq!(set.snapshot().par_iter().find_first(|&&key| key > 700), Some(&701));
    assert_eq!(Vec::from_par_iter(set), Vec::from_iter(0..1000));
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_bounded_map_is_extended() {
    let mut map = llx_abtree::BoundedAbTreeMap::<u32, u32>::new().unwrap();
    let entries = Vec::from_iter((0..20_000).map(|value| (value % 5000, value)));
    pool(4).install(|| map.par_extend(entries.clone()));
    assert_eq!(map.range(..), entries[15_000..]);
}
