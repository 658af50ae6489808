//! How full the nodes are, against the thesis's experiments, and what that costs
//! in bytes.

use llx_abtree::AbTree;
use llx_bslack::{BSlackTree, Balance, Map, Shape, StrictBSlackTree};

/// The shape after random insertions and removals, equally likely, of keys below
/// `range`. They are enough to fill half of it and then replace most keys.
fn steady_state<T: Balance>(range: u64) -> Shape {
    let mut random = fastrand::Rng::with_seed(5);
    let mut map = Map::<u64, u64, T>::default();
    for _ in 0..5 * range {
        let (key, pinned) = (random.u64(..range), map.pin());
        let _ = if random.bool() { pinned.insert(key, key) } else { pinned.remove(&key) };
    }
    map.check().unwrap()
}

/// Each entry, and each node but the root, counts towards one node's degree.
fn average_degree(shape: Shape) -> f64 {
    (shape.len + shape.nodes - 1) as f64 / shape.nodes as f64
}

fn assert_the_thesis_degrees(range: u64) {
    for (name, shape, published) in [
        ("standard", steady_state::<StrictBSlackTree<16>>(range), 15.5),
        ("variant", steady_state::<BSlackTree<16>>(range), 14.54),
        ("(6,16)-tree", steady_state::<AbTree<6, 16>>(range), 9.82),
    ] {
        let degree = average_degree(shape);
        println!("{name}: average degree {degree:.2}, height {}", shape.height);
        assert!((degree - published).abs() < 0.2, "{name}: {degree} against {published}");
    }
}

#[test]
fn average_degrees_at_b_16_are_the_thesis_figures() {
    assert_the_thesis_degrees(1 << 15);
}

#[test]
#[ignore = "long"]
fn average_degrees_at_b_16_are_the_thesis_figures_at_its_size() {
    assert_the_thesis_degrees(1 << 20);
}

#[test]
fn nodes_take_under_19_bytes_an_entry_as_a_map_grows_and_shrinks() {
    const LEN: u64 = 30_000;
    let mut keys: Vec<u64> = (0..LEN).collect();
    for order in ["ascending", "random"] {
        let mut map = Map::<u64, u64, BSlackTree>::default();
        keys.iter().for_each(|&key| _ = map.pin().insert(key, key));
        let full = map.check().unwrap();
        fastrand::Rng::with_seed(5).shuffle(&mut keys);
        keys.iter().filter(|&key| key % 10 > 0).for_each(|key| _ = map.pin().remove(key));
        for shape in [full, map.check().unwrap()] {
            assert!(shape.bytes < 19 * shape.len, "{order}: {shape:?}");
        }
    }
}

#[test]
fn a_strict_tree_of_strings_makes_under_16_allocations_an_insertion() {
    const LEN: u64 = 50_000;
    let mut random = fastrand::Rng::with_seed(6);
    let keys = Vec::from_iter((0..LEN).map(|_| format!("{:x}", random.u64(..))));
    let map = Map::<String, u64, StrictBSlackTree>::default();
    let used = allocation_counter::measure(|| {
        keys.into_iter().for_each(|key| _ = map.pin().insert(key, 0))
    });
    // The sanitizers' build has no pool, so there each node is an allocation.
    assert!(cfg!(llx_no_pool) || used.count_total < 16 * LEN, "{}", used.count_total);
}
