//! `HtmAbTreeMap` on emulated transactions.

use std::collections::BTreeMap;

use htm_x86::Emulated;
use llx_abtree::{AbTree, HtmMap, Policy};

testkit::emulated_suite!(two_three, AbTree<2, 3>);

#[test]
fn the_default_tree_takes_narrow_and_signed_words_on_every_path() {
    let policy = Policy::THREE_PATH.with_fast_attempts(1).with_middle_attempts(1);
    let htm = Emulated::new().with_aborts(3, 40, 0, 0);
    let mut map = HtmMap::<i16, u8, AbTree, _>::with_htm(policy, htm);
    let (mut model, mut rng) = (BTreeMap::new(), fastrand::Rng::with_seed(3));
    for step in 0..24_000 {
        let (key, value) = (rng.i16(-1_000..1_000), rng.u8(..));
        if (rng.u8(..8) > 0) == (step < 8_000) {
            assert_eq!(map.insert(key, value), model.insert(key, value));
        } else {
            assert_eq!(map.remove(&key), model.remove(&key));
        }
        if step % 500 == 0 {
            assert_eq!(map.check().unwrap().len, model.len());
            assert!(map.range(key..).into_iter().eq(model.range(key..).map(|(&k, &v)| (k, v))));
        }
    }
    let stats = map.stats();
    assert!([stats.fast, stats.middle, stats.fallback].iter().all(|path| path.completed > 1_000));
}

#[test]
fn a_collected_map_has_leaves_that_the_fast_path_can_edit() {
    for len in [0, 1, 30, 31, 1_000] {
        let entries = (0..2 * len).rev().map(|index| (index / 2 * 2, index as u8));
        let mut model = BTreeMap::from_iter(entries.clone());
        let mut map = HtmMap::<i16, u8, AbTree, Emulated>::from_iter(entries);
        assert_eq!(map.check().unwrap().len, model.len());
        (0..len).for_each(|key| assert_eq!(map.insert(key, 0), model.insert(key, 0)));
        assert_eq!(map.check().unwrap().len, model.len());
        assert_eq!(map.range(..), Vec::from_iter(model));
        assert_eq!(map.stats().fast.completed, map.stats().completed());
    }
}
