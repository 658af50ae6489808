//! Models of the front end's retry loops, on a minimal tree.

#![cfg(loom)]

mod support;

use std::sync::Arc;

use llx_sync::model;
use support::{Small, small};

/// Runs `first` and `second` on two threads, and gives their results.
fn race<E: 'static>(
    shared: &Arc<Small>,
    first: fn(&Small) -> E,
    second: fn(&Small) -> E,
) -> [E; 2] {
    let theirs = Arc::clone(shared);
    let other = loom::thread::spawn(move || second(&theirs));
    [first(shared), other.join().unwrap()]
}

fn pop(map: &Small) -> Option<u32> {
    map.pin().pop_first().map(|(&key, _)| key)
}

#[test]
fn two_pops_take_different_entries() {
    model(|| {
        let map = Arc::new(small([10, 20]));
        let mut popped = race(&map, pop, pop);
        popped.sort_unstable();
        assert_eq!((popped, map.len()), ([Some(10), Some(20)], 0));
    });
}

#[test]
fn a_pop_does_not_dissolve_a_leaf_that_has_filled() {
    model(|| {
        let map = Arc::new(small([10, 20, 30, 40]));
        (0..2).for_each(|_| _ = pop(&map));
        let [popped, _] = race(&map, pop, |map| map.pin().insert(5, 5).copied());
        assert!(matches!([popped, pop(&map)], [Some(5), Some(30)] | [Some(30), Some(5)]));
    });
}

#[test]
fn of_two_insertions_of_one_key_the_later_sees_the_earlier() {
    model(|| {
        let map = Arc::new(small([]));
        let old = race(
            &map,
            |map| map.pin().insert(5, 1).copied(),
            |map| map.pin().insert(5, 2).copied(),
        );
        let last = map.pin().get(&5).copied();
        assert!(matches!((old, last), ([None, Some(1)], Some(2)) | ([Some(2), None], Some(1))));
    });
}
