//! Checks of a balanced binary tree's height.

use fastrand::Rng;
use llx_map::{Balance, Map};

const KEYS: u64 = 20_000;

/// Inserts ascending, descending and random keys, and removes them in the same
/// order. Asserts along the way that the tree passes its check, and is no taller
/// than `bound` of its length.
pub fn assert_within<T: Balance>(bound: fn(f64) -> f64) {
    let mut random = Vec::from_iter(0..KEYS);
    Rng::with_seed(1).shuffle(&mut random);
    for keys in [(0..KEYS).collect(), (0..KEYS).rev().collect(), random] {
        let mut map = Map::<u64, u64, T>::default();
        for is_insertion in [true, false] {
            for &key in &keys {
                let pinned = map.pin();
                let old = if is_insertion { pinned.insert(key, key) } else { pinned.remove(&key) };
                assert_eq!(old.is_none(), is_insertion);
                drop(pinned);
                let len = map.len();
                if (1..200).contains(&len) || len % 1000 == 999 {
                    let shape = map.check().unwrap();
                    assert!(shape.height as f64 <= bound(len as f64), "{shape:?}");
                }
            }
        }
        assert_eq!(map.check().unwrap().nodes, 1);
    }
}

/// Asserts that a collected map of any length is strict, and as low as can be.
pub fn assert_collected_maps_are_lowest<T: Balance>() {
    for len in 0..=260_u64 {
        let mut map: Map<u64, u64, T> = (0..len).map(|key| (key, key)).collect();
        let shape = map.check().unwrap();
        assert_eq!((shape.len, 1 << shape.height), (len as usize, len.next_power_of_two()));
    }
}
