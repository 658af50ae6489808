//! The core operations, against a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included};

use crate::{Small, small};

fn copied((&key, &value): (&u32, &u32)) -> (u32, u32) {
    (key, value)
}

#[test]
fn updates_and_reads_agree_with_a_btreemap() {
    let (mut map, mut model) = (Small::default(), BTreeMap::new());
    let mut random = fastrand::Rng::with_seed(1);
    for value in 0..3000 {
        let (key, pinned) = (random.u32(..60), map.pin());
        match random.u8(..10) {
            0..5 => assert_eq!(pinned.insert(key, value).copied(), model.insert(key, value)),
            5 | 6 => assert_eq!(pinned.remove(&key).copied(), model.remove(&key)),
            7 => assert_eq!(pinned.pop_first().map(copied), model.pop_first()),
            8 => assert_eq!(pinned.pop_last().map(copied), model.pop_last()),
            _ => {
                let removed = model.extract_if(key..key + 5, |_, _| true).count();
                assert_eq!(pinned.remove_range(key..key + 5), removed);
            }
        }
        let key = random.u32(..60);
        assert_eq!(pinned.get(&key), model.get(&key));
        assert_eq!(pinned.lower_bound(Included(&key)), model.range(key..).next());
        assert_eq!(pinned.upper_bound(Excluded(&key)), model.range(..key).next_back());
        assert!(pinned.range(key..key + 20).rev().eq(model.range(key..key + 20).rev()));
        assert!(pinned.atomic_range(key..key + 20).into_iter().eq(model.range(key..key + 20)));
        drop(pinned);
        assert_eq!((map.check().unwrap().len, map.is_empty()), (model.len(), model.is_empty()));
    }
}

#[test]
fn a_snapshot_does_not_see_later_updates() {
    let map = small(0..20);
    let snapshot = map.snapshot();
    map.pin().remove_range(5..15);
    map.pin().insert(0, 99);
    assert!(snapshot.iter().map(copied).eq((0..20).map(|key| (key, key))));
}

#[test]
fn reads_pass_over_empty_leaves_and_pops_dissolve_them() {
    let mut map = small(0..12);
    map.pin().remove_range(0..11);
    assert_eq!(map.pin().lower_bound(Included(&0)), Some((&11, &11)));
    assert_eq!(map.check().unwrap().leaves, 4);
    assert_eq!(map.pin().pop_first(), Some((&11, &11)));
    assert_eq!(map.check().unwrap().leaves, 1);
}
