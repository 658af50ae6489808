//! A thread frozen at any step of an operation stops nobody.

#![cfg(llx_steps)]

use llx_ravl::{Debra, Ravl};

#[test]
fn others_finish_a_frozen_threads_update() {
    testkit::freeze_everywhere::<Ravl, Debra>();
}

#[test]
fn others_finish_a_frozen_batch() {
    testkit::freeze_batches::<Ravl, Debra>();
}
