//! The common suite, and a tree that has degenerated into a list.

use std::thread;

use llx_bst::{Bst, BstMap, Debra};

testkit::suite!(standard, unbalanced, Bst, Debra);
testkit::suite!(wasteful, waiting, Bst, tree_template::Wasteful);
#[cfg(feature = "crossbeam-epoch")]
testkit::suite!(crossbeam, waiting, Bst, llx_bst::CrossbeamEpoch);
#[cfg(feature = "htm")]
testkit::hardware_suite!(htm, Bst);

/// Inserts `keys`, which are `0..len` in some sorted order, one by one.
fn list(keys: impl Iterator<Item = u64>) -> BstMap<u64, u64> {
    let mut map = BstMap::new();
    map.extend(keys.map(|key| (key, key)));
    map
}

fn on_a_small_stack(work: fn()) {
    thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}

fn read_clone_and_check(map: &mut BstMap<u64, u64>, len: u64) {
    assert!(map.pin().keys().copied().eq(0..len));
    assert!(map.snapshot().keys().rev().copied().eq((0..len).rev()));
    assert_eq!(map.pin().atomic_range(..).len(), len as usize);
    assert!(map.clone() == *map);
    let shape = map.check().unwrap();
    assert_eq!((shape.len, shape.height), (len as usize, len as usize - 1));
}

#[test]
fn a_list_of_ascending_keys_is_read_and_dropped_on_a_small_stack() {
    on_a_small_stack(|| read_clone_and_check(&mut list(0..30_000), 30_000));
}

#[test]
fn a_list_of_descending_keys_is_read_and_taken_apart_on_a_small_stack() {
    on_a_small_stack(|| {
        let mut map = list((0..8000).rev());
        read_clone_and_check(&mut map, 8000);
        assert!(map.into_iter().eq((0..8000).map(|key| (key, key))));
    });
}
