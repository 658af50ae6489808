//! Models of racing updates that touch the same nodes.

#![cfg(loom)]

#[cfg(feature = "htm")]
#[path = "htm/models.rs"]
mod htm;

use llx_bst::Bst;
use testkit::ALL;
use testkit::Op::{self, *};

/// Races two threads on a bulk load of `len` keys: 10, 20 and so on.
fn race(len: u64, first: &[Op], second: &[Op]) {
    let loaded = Vec::from_iter((1..=len).map(|index| index * 10));
    testkit::race::<Bst>(2, &loaded, &[], &[first, second]);
}

#[test]
fn two_insertions_fill_an_empty_root() {
    race(0, &[Insert(10, 0)], &[Insert(20, 0)]);
}

#[test]
fn the_last_entry_goes_as_another_comes() {
    race(1, &[Remove(10)], &[Insert(20, 0)]);
}

#[test]
fn two_siblings_are_removed() {
    race(3, &[Remove(10)], &[Remove(20)]);
}

#[test]
fn a_removal_copies_a_sibling_that_is_changing() {
    race(3, &[Remove(30)], &[Insert(15, 0)]);
}

#[test]
fn two_pops_take_different_entries() {
    race(2, &[PopFirst], &[PopFirst]);
}

#[test]
fn an_atomic_range_races_a_removal_and_an_insertion() {
    race(3, &[AtomicRange(ALL)], &[Remove(10), Insert(35, 0)]);
}
