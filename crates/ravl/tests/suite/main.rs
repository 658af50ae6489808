//! The common suite, and the bounds on height.

use llx_ravl::{Debra, Ravl};
use testkit::binary::heights;

testkit::suite!(standard, full, Ravl, Debra);
#[cfg(feature = "crossbeam-epoch")]
testkit::suite!(crossbeam, waiting, Ravl, llx_ravl::CrossbeamEpoch);

#[test]
fn height_is_that_of_an_avl_tree() {
    heights::assert_within::<Ravl>(|len| len.log(std::f64::consts::GOLDEN_RATIO));
}

#[test]
fn a_collected_map_is_an_avl_tree_of_the_least_height() {
    heights::assert_collected_maps_are_lowest::<Ravl>();
}
