//! How much work operations do, counted in comparisons, clones and allocations.

use std::ops::Bound::{Excluded, Unbounded};

use allocation_counter::measure;
use fastrand::Rng;

use super::ledger::Event::{CloneKey, CloneValue, Compare};
use super::{Config, Ledger, identity};
use crate::{Model, Reader};

const UPDATES: u64 = 4_000;

/// The key clones and the allocations of random updates among `keys` keys.
fn cost_of_updates(config: &Config, keys: u64) -> [u64; 2] {
    let (ledger, mut rng) = (Ledger::default(), Rng::with_seed(7));
    let map = config.tracked(&ledger, &identity((0..keys).step_by(2)));
    let clones = ledger.count(CloneKey);
    (0..keys).step_by(2).take(500).for_each(|key| _ = map.pin().insert(key, 0));
    assert_eq!(ledger.count(CloneKey), clones, "an overwrite clones no key");
    let used = measure(|| {
        for _ in 0..UPDATES {
            let key = rng.u64(..keys);
            _ = if rng.bool() { map.pin().insert(key, 0) } else { map.pin().remove(key) };
        }
    });
    assert_eq!(ledger.count(CloneValue), 0, "values are never cloned");
    [ledger.count(CloneKey) - clones, used.count_total]
}

pub fn an_update_costs_the_same_clones_and_allocations_at_any_size(config: &Config) {
    let (small, large) = (cost_of_updates(config, 2_000), cost_of_updates(config, 64_000));
    for (small, large) in small.into_iter().zip(large) {
        assert!(large <= 2 * small + UPDATES, "{small}, then {large}, for {UPDATES} updates");
    }
}

pub fn sorted_input_is_loaded_and_cloned_in_linear_time(config: &Config) {
    const KEYS: u64 = 20_000;
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..KEYS));
    let [compares, keys, values] = [Compare, CloneKey, CloneValue].map(|event| ledger.count(event));
    assert!(compares <= 3 * KEYS && keys < KEYS && values == 0, "{compares}, {keys}, {values}");
    let mut copy = map.duplicate();
    assert!(ledger.count(Compare) - compares <= 2 * KEYS);
    assert!(ledger.count(CloneKey) - keys < 2 * KEYS);
    assert_eq!(ledger.count(CloneValue), KEYS);
    let shape = copy.assert_is(&Model::from_iter(identity(0..KEYS)));
    assert!(shape.height <= KEYS.ilog2() as usize + 1, "{shape:?}");
}

pub fn a_bulk_load_of_any_length_is_strict(config: &Config) {
    let square = config.max_degree.pow(2).min(2_000);
    for len in (0..200).chain(square - 2..square + 3) {
        let entries = identity(0..len);
        config.map(&entries).assert_is(&Model::from_iter(entries));
    }
}

pub fn a_snapshot_costs_the_same_at_any_size(config: &Config) {
    let cost = |len| {
        let ledger = Ledger::default();
        let map = config.tracked(&ledger, &identity(0..len));
        map.flush();
        let events = || [Compare, CloneKey, CloneValue].map(|event| ledger.count(event));
        let before = events();
        let used = measure(|| drop(map.snapshot()));
        assert_eq!(events(), before);
        used.bytes_total
    };
    assert_eq!(cost(10), cost(10_000));
}

pub fn a_look_up_allocates_nothing(config: &Config) {
    const KEYS: u64 = 20_000;
    // Ascending insertions make a balanced tree about as tall as it gets.
    let map = config.map(&[]);
    (0..KEYS).for_each(|key| _ = map.pin().insert(key, key));
    let (pinned, snapshot) = (map.pin(), map.snapshot());
    let used = measure(|| {
        for view in [&*pinned as &dyn Reader, &*snapshot] {
            for key in 1..KEYS - 1 {
                assert_eq!(view.get(key), Some(key));
                assert_eq!(view.lower_bound(Excluded(key)), Some((key + 1, key + 1)));
                assert_eq!(view.upper_bound(Excluded(key)), Some((key - 1, key - 1)));
            }
            assert_eq!(view.lower_bound(Unbounded), Some((0, 0)));
            assert!(view.lower_bound(Excluded(KEYS)).is_none() && !view.is_empty());
        }
    });
    assert_eq!(used.count_total, 0);
}
