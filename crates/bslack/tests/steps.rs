//! A thread frozen at any step of an operation stops nobody.

#![cfg(llx_steps)]

use llx_bslack::{BSlackTree, Debra, StrictBSlackTree};

#[test]
fn others_finish_a_frozen_threads_update() {
    testkit::freeze_everywhere::<BSlackTree<5>, Debra>();
}

#[test]
fn others_finish_a_frozen_batch() {
    testkit::freeze_batches::<BSlackTree<5>, Debra>();
}

#[test]
fn others_finish_a_frozen_threads_update_in_the_strict_tree() {
    testkit::freeze_everywhere::<StrictBSlackTree<5>, Debra>();
}
