//! When closures run, and what happens if they panic or come back to the map.

use llx_map::Operation;

use super::hostile::{explode, survives};
use super::{Config, Ledger, identity};
use crate::{ALL, Entry, Model, Subject, Writer};

/// The key that the closures are asked about. Its value is 0.
const KEY: u64 = 500;

type Spy<'a> = &'a mut dyn FnMut(Option<u64>);

/// A method with a closure, which passes the value that it is shown to a spy
/// and then asks for a change. It leaves the second field as the key's value.
type Method = (fn(&dyn Writer, Spy<'_>), Option<u64>);

const METHODS: [Method; 7] = [
    (|view, spy| compute(view, spy, Operation::Insert(9)), Some(9)),
    (|view, spy| compute(view, spy, Operation::Remove), None),
    (|view, spy| _ = view.remove_if(KEY, &mut |entry| is_key(spy, entry)), None),
    (|view, spy| _ = view.replace_if(KEY, 9, &mut |entry| is_key(spy, entry)), Some(9)),
    (|view, spy| _ = view.insert_if(KEY, 9, &mut |value| is_key(spy, (KEY, value))), Some(9)),
    (|view, spy| _ = view.extract_if(ALL, &mut |entry| is_key(spy, entry)), None),
    (|view, spy| view.retain(&mut |entry| !is_key(spy, entry)), None),
];

fn compute(view: &dyn Writer, spy: Spy<'_>, answer: Operation<u64>) {
    view.compute(KEY, &mut |value| {
        spy(value);
        answer
    });
}

fn is_key(spy: Spy<'_>, (key, value): Entry) -> bool {
    if key == KEY {
        spy(Some(value));
    }
    key == KEY
}

/// Splits and merges the leaves around the key, and leaves its neighbours there.
fn disturb_neighbours(map: &dyn Subject<'_>, reach: u64) {
    let neighbours = |reach| (1..=reach).flat_map(|distance| [KEY - distance, KEY + distance]);
    neighbours(reach).for_each(|key| _ = map.pin().insert(key, key));
    neighbours(reach).skip(2).for_each(|key| _ = map.pin().remove(key));
    map.flush();
}

fn with_neighbours(value: Option<u64>) -> Model {
    identity([KEY - 1, KEY + 1]).into_iter().chain(value.map(|value| (KEY, value))).collect()
}

pub fn closures_do_not_run_again_for_other_keys(config: &Config) {
    let (ledger, reach) = (Ledger::default(), config.few_leaves().min(KEY));
    for (method, after) in METHODS {
        let check = |map: &mut dyn Subject<'_>| {
            let mut calls = 0;
            method(&*map.pin(), &mut |_| {
                calls += 1;
                assert_eq!(calls, 1);
                disturb_neighbours(map, reach);
            });
            map.assert_is(&with_neighbours(after));
        };
        check(&mut *config.map(&[(KEY, 0)]));
        check(&mut *config.tracked(&ledger, &[(KEY, 0)]));
    }
}

pub fn closures_run_again_when_their_own_key_changes(config: &Config) {
    let ledger = Ledger::default();
    for (method, after) in METHODS {
        let check = |map: &mut dyn Subject<'_>| {
            let mut seen = Vec::new();
            method(&*map.pin(), &mut |value| {
                seen.extend(value);
                if seen.len() < 3 {
                    map.pin().insert(KEY, seen.len() as u64);
                }
            });
            assert_eq!(seen, [0, 1, 2]);
            map.assert_is(&with_neighbours(after));
        };
        let entries = Vec::from_iter(with_neighbours(Some(0)));
        check(&mut *config.map(&entries));
        check(&mut *config.tracked(&ledger, &entries));
    }
}

pub fn a_value_is_made_at_most_once(config: &Config) {
    let ledger = Ledger::default();
    for is_beaten in [false, true] {
        let (mut map, mut calls) = (config.tracked(&ledger, &[]), 0);
        let mut make = || {
            calls += 1;
            disturb_neighbours(&*map, 40);
            if is_beaten {
                map.pin().insert(KEY, 1);
            }
            0
        };
        assert_eq!(map.pin().get_or_insert_with(KEY, &mut make), u64::from(is_beaten));
        assert_eq!(map.pin().get_or_insert_with(KEY, &mut make), u64::from(is_beaten));
        assert_eq!(calls, 1);
        map.assert_is(&with_neighbours(Some(is_beaten.into())));
    }
}

pub fn a_panicking_closure_leaves_the_map_whole(config: &Config) {
    let (ledger, model) = (Ledger::default(), with_neighbours(Some(0)));
    let mut map = config.tracked(&ledger, &Vec::from_iter(model.clone()));
    for (method, _) in METHODS {
        assert!(survives(|| method(&*map.pin(), &mut |_| explode())).is_none());
    }
    assert!(survives(|| map.pin().get_or_insert_with(7, &mut || explode())).is_none());
    map.assert_is(&model);

    // This one has removed several batches by then.
    let (keys, fatal) = (300 * config.max_degree, 200 * config.max_degree);
    let mut map = config.tracked(&ledger, &identity(0..keys));
    let mut keep = |(key, _)| if key == fatal { explode() } else { key % 50 == 0 };
    assert!(survives(|| map.pin().retain(&mut keep)).is_none());
    let left = Model::from_iter(map.entries());
    assert!((0..keys).all(|key| left.contains_key(&key) || key < fatal && key % 50 != 0));
    map.assert_is(&left);
}
