//! Tests that watch each shared-memory step.

#![cfg(llx_steps)]

#[cfg(feature = "htm")]
mod htm;
// It counts on the pool's placing of nodes.
#[cfg(not(llx_no_pool))]
mod sharing;

use llx_abtree::{AbTree, Debra};

#[test]
fn others_finish_a_frozen_threads_update() {
    testkit::freeze_everywhere::<AbTree<2, 3>, Debra>();
}

#[test]
fn others_finish_a_frozen_batch() {
    testkit::freeze_batches::<AbTree<2, 3>, Debra>();
}
