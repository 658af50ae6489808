//! The suite that every tree runs, and the B-slack trees' own claims.

mod space;

use llx_bslack::{BSlackTree, CrossbeamEpoch, Debra, StrictBSlackTree};

testkit::suite!(standard, full, BSlackTree, Debra);
testkit::suite!(strict_tiny, full, StrictBSlackTree<5>, Debra);
testkit::suite!(strict, waiting, StrictBSlackTree, CrossbeamEpoch);
testkit::suite!(tiny, waiting, BSlackTree<5>, CrossbeamEpoch);
