//! A thread frozen at any step of an operation stops nobody.

#![cfg(llx_steps)]

#[cfg(feature = "htm")]
#[path = "htm/grafting.rs"]
mod grafting;
#[cfg(feature = "htm")]
#[path = "htm/stale.rs"]
mod stale;

use llx_bst::{Bst, Debra};

#[test]
fn others_finish_a_frozen_threads_update() {
    testkit::freeze_everywhere::<Bst, Debra>();
}

#[test]
fn others_finish_a_frozen_batch() {
    testkit::freeze_batches::<Bst, Debra>();
}

#[cfg(feature = "htm")]
testkit::emulated_suite!(htm, Bst);
