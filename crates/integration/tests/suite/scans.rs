//! The ways of consuming a scan, and the work that a short one does.

use std::cell::Cell;

use fastrand::Rng;
use llx_abtree::{AbTree, Map};

use super::{Small, SmallSet, small};

fn pushed<E>(mut list: Vec<E>, item: E) -> Vec<E> {
    list.push(item);
    list
}

/// Takes a few keys from each end of `scan`, and then the rest in the way that `seed` picks.
fn consume(mut scan: impl DoubleEndedIterator<Item = u32>, seed: u64) -> Vec<u32> {
    let mut rng = Rng::with_seed(seed);
    let mut keys = Vec::new();
    for _ in 0..rng.u8(..8) {
        keys.extend(if rng.bool() { scan.next() } else { scan.next_back() });
    }
    if rng.bool() { scan.fold(keys, pushed) } else { scan.rfold(keys, pushed) }
}

#[test]
fn folds_and_skips_agree_with_single_steps() {
    let all = Vec::from_iter((0..200).step_by(2));
    let (map, set) = (small(all.clone()), SmallSet::from_iter(all.clone()));
    let (view, mut rng) = (map.pin(), Rng::with_seed(1));
    for seed in 0..4_000 {
        let start = rng.u32(..200);
        let range = start..start + rng.u32(..if seed % 2 == 0 { 30 } else { 200 });
        let model = || all.iter().copied().filter(|key| range.contains(key));
        let expected = consume(model(), seed);
        assert_eq!(consume(view.range(range.clone()).map(|(key, _)| *key), seed), expected);
        assert_eq!(consume(map.pin().into_range(range.clone()).map(|it| it.0), seed), expected);
        assert_eq!(
            consume(map.pin().into_range_with(range.clone(), |key, _| *key), seed),
            expected
        );
        assert_eq!(consume(set.pin().into_range(range.clone()), seed), expected);

        let (mut scan, mut model) = (view.range(range.clone()), model());
        for _ in 0..4 {
            let (least, most) = scan.size_hint();
            assert!((least..=most.unwrap_or(usize::MAX)).contains(&model.clone().count()));
            let skipped = rng.usize(..12);
            assert_eq!(scan.nth(skipped).map(|(key, _)| *key), model.nth(skipped));
        }
    }
}

/// After the scan is made, leaves between its ends split, and others are emptied and merged.
#[test]
fn a_short_scan_keeps_its_guarantees_when_its_leaves_change() {
    let mut rng = Rng::with_seed(2);
    for seed in 0..3_000 {
        let map: Small = small((0..160).step_by(4));
        let (view, start) = (map.pin(), rng.u32(..160));
        let range = start..start + rng.u32(..60);
        let mut scan = view.range(range.clone()).map(|(key, _)| *key);
        let (mut front, mut back) = (Vec::new(), Vec::new());
        loop {
            for _ in 0..rng.u8(..6) {
                let key = start.saturating_sub(8) + rng.u32(..76);
                if !key.is_multiple_of(16) {
                    _ = if key.is_multiple_of(4) {
                        view.remove(&key)
                    } else {
                        view.insert(key, key)
                    };
                }
            }
            let is_back = rng.u64(..4) < seed % 5;
            let Some(key) = (if is_back { scan.next_back() } else { scan.next() }) else { break };
            (if is_back { &mut back } else { &mut front }).push(key);
        }
        front.extend(back.into_iter().rev());
        assert!(front.is_sorted_by(|a, b| a < b), "{front:?}");
        assert!(front.iter().all(|key| range.contains(key)), "{front:?} in {range:?}");
        front.retain(|key| key % 16 == 0);
        assert_eq!(front, Vec::from_iter(range.filter(|key| key % 16 == 0 && *key < 160)));
    }
}

#[test]
fn a_short_range_searches_from_the_root_once() {
    let compared = Cell::new(0);
    let mut map = Map::<u32, (), AbTree<2, 4, 16>, _>::configured(|a: &u32, b: &u32| {
        compared.set(compared.get() + 1);
        a.cmp(b)
    });
    map.extend((0..200_000).map(|key| (key, ())));
    let view = map.pin();
    let cost = |read: &dyn Fn(u32)| {
        compared.set(0);
        (0..190_000).step_by(997).for_each(read);
        compared.get()
    };
    let gets = cost(&|key| assert!(view.contains_key(&key)));
    let forward = cost(&|key| assert_eq!(view.range(key..key + 10).count(), 10));
    let backward = cost(&|key| assert_eq!(view.range(key..key + 10).rev().count(), 10));
    assert!(forward < 2 * gets && backward < 2 * gets, "{forward} and {backward}, for {gets}");
}
