//! The common suite, and the bounds on height.

use llx_chromatic::{Chromatic, Debra};
use testkit::binary::heights;

testkit::suite!(standard, full, Chromatic, Debra);
testkit::suite!(chromatic6, core, Chromatic<6>, Debra);
#[cfg(feature = "crossbeam-epoch")]
testkit::suite!(crossbeam, waiting, Chromatic, llx_chromatic::CrossbeamEpoch);

#[test]
fn height_is_that_of_a_red_black_tree() {
    heights::assert_within::<Chromatic>(|len| 2.0 * len.log2());
}

/// A tolerance is a threshold, so this holds for these keys but is no theorem.
#[test]
fn tolerated_violations_add_little_height() {
    heights::assert_within::<Chromatic<6>>(|len| 2.0 * len.log2() + 7.0);
}

#[test]
fn a_collected_map_is_a_red_black_tree_of_the_least_height() {
    heights::assert_collected_maps_are_lowest::<Chromatic>();
}
