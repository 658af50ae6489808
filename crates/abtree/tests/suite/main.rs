//! The shared suite on the (a,b)-tree.

use llx_abtree::{AbTree, Debra};

testkit::suite!(standard, full, AbTree, Debra);
testkit::suite!(two_three, core, AbTree<2, 3>, Debra);
#[cfg(feature = "crossbeam-epoch")]
testkit::suite!(two_four_on_crossbeam, core, AbTree<2, 4>, llx_abtree::CrossbeamEpoch);
