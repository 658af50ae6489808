//! The shared suite on the (a,b)-tree, and the tests that need only one tree.

mod byte_keys;
mod front_end;
mod types;

use llx_abtree::{AbTree, Debra};

testkit::suite!(standard, full, AbTree, Debra);
testkit::suite!(two_three, core, AbTree<2, 3>, Debra);
#[cfg(feature = "crossbeam-epoch")]
testkit::suite!(two_four_on_crossbeam, core, AbTree<2, 4>, llx_abtree::CrossbeamEpoch);

/// The suite has this among its long tests, but this tree is fast enough.
#[test]
fn ten_million_inserts_take_constant_memory() {
    testkit::suite::memory::ten_million_inserts_take_constant_memory(&standard::CONFIG);
}
