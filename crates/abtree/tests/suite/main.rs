//! The shared suite on the (a,b)-tree, and the tests that need only one tree.

mod byte_keys;
mod front_end;
mod long_views;
mod prefixes;
mod set_batches;
mod storage;
mod types;

use llx_abtree::{AbTree, Debra};

testkit::suite!(standard, full, AbTree, Debra);
testkit::suite!(two_three, core, AbTree<2, 3>, Debra);
testkit::suite!(two_three_in_leaf, in_leaf, AbTree<2, 3>, Debra);
#[cfg(feature = "crossbeam-epoch")]
testkit::suite!(two_four_on_crossbeam, waiting, AbTree<2, 4>, llx_abtree::CrossbeamEpoch);
#[cfg(feature = "htm")]
testkit::hardware_suite!(htm, AbTree);

#[test]
fn keys_that_come_in_order_leave_full_leaves_behind() {
    for order in [|key: u64| key, |key: u64| !key] {
        let mut map = llx_abtree::AbTreeMap::new();
        (0..10_000).for_each(|key| _ = map.pin().insert(order(key), key));
        let shape = map.check().unwrap();
        // Even splits would leave fifteen or sixteen in each.
        assert!(shape.len / shape.leaves >= 20, "{shape:?}");
    }
}

#[test]
fn an_append_makes_one_comparison_at_each_level() {
    let comparisons = std::cell::Cell::new(0);
    let counting = |a: &u64, b: &u64| (a.cmp(b), comparisons.update(|count| count + 1)).0;
    let mut map = llx_abtree::AbTreeMap::with_comparator(counting);
    (0..10_000).for_each(|key| _ = map.pin().insert(key, key));
    let levels = map.check().unwrap().height + 1;
    comparisons.set(0);
    // At this size, these appends split no internal node. Repairing one would search again.
    (10_000..10_100).for_each(|key| _ = map.pin().insert(key, key));
    assert_eq!(comparisons.get(), 100 * levels);
}

/// The suite has this among its long tests, but this tree is fast enough.
#[test]
fn ten_million_inserts_take_constant_memory() {
    testkit::suite::memory::ten_million_inserts_take_constant_memory(&standard::CONFIG);
}
