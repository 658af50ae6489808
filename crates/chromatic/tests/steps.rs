//! A thread frozen at any step of an operation stops nobody.

#![cfg(llx_steps)]

use llx_chromatic::{Chromatic, Debra};

#[test]
fn others_finish_a_frozen_threads_update() {
    testkit::freeze_everywhere::<Chromatic, Debra>();
}

#[test]
fn others_finish_a_frozen_batch() {
    testkit::freeze_batches::<Chromatic, Debra>();
}
