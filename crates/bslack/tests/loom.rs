//! Models of racing rebalancing steps with b = 5.
//!
//! Each starts from a bulk load of the keys 10, 20, 30 and so on. In the comments
//! a digit is a leaf with that many entries, and brackets are an internal node.

#![cfg(loom)]

use std::ops::Bound::{Excluded, Included, Unbounded};

use llx_bslack::{BSlackTree, Balance, StrictBSlackTree};
use testkit::Op::{self, *};

type Strict = StrictBSlackTree<5>;
type Loose = BSlackTree<5>;

/// Turns [5 5] into [0 5], which the variant leaves as it is.
const EMPTY_THE_FIRST_LEAF: Op = RemoveRange((Unbounded, Included(50)));

/// With one preemption, or as many as `LOOM_MAX_PREEMPTIONS` says.
fn race<T: Balance>(len: u64, setup: &[Op], first: &[Op], second: &[Op]) {
    let keys: Vec<_> = (1..=len).map(|index| index * 10).collect();
    testkit::race::<T>(1, &keys, setup, &[first, second]);
}

/// [4 3]: neither removal alone is a violation, so one thread must see both.
#[test]
fn two_removals_add_up_to_a_slack_violation() {
    race::<Strict>(7, &[], &[Remove(10)], &[Remove(70)]);
}

/// [3 3].
#[test]
fn two_compresses_race_to_replace_the_root() {
    race::<Strict>(6, &[], &[Remove(10)], &[Remove(60)]);
}

/// [3 3]: the insertion may cure the violation, or land in a leaf being replaced.
#[test]
fn a_compress_races_an_insertion() {
    race::<Strict>(6, &[], &[Remove(10)], &[Insert(65, 0)]);
}

/// [5 5].
#[test]
fn two_overflows_are_absorbed_into_one_parent() {
    race::<Loose>(10, &[], &[Insert(5, 0)], &[Insert(105, 0)]);
}

/// [5 5]: the removal adds to the slack that the overflow leaves.
#[test]
fn an_absorb_takes_over_a_slack_violation() {
    race::<Strict>(10, &[], &[Insert(5, 0)], &[Remove(100)]);
}

/// [5 5 5 5 5]: the removal's violation moves to one half of the root.
#[test]
fn a_split_takes_over_a_slack_violation() {
    race::<Strict>(25, &[], &[Insert(5, 0)], &[Remove(60)]);
}

/// [[5 5 4] [4 4 3]]: the second parent shrinks, so the root is compressed, which
/// opens the first.
#[test]
fn a_compress_of_internal_nodes_keeps_an_update_below_them() {
    race::<Strict>(26, &[Remove(260)], &[Remove(250)], &[Remove(10)]);
}

/// [[5 5 5 5 5] [3 3]]: the second parent is left with one child.
#[test]
fn one_child_keeps_an_update_below_a_sibling() {
    race::<Strict>(50, &[RemoveRange((Excluded(310), Unbounded))], &[Remove(310)], &[Add(250, 1)]);
}

#[test]
fn a_pop_does_not_pass_over_an_empty_leaf_that_fills() {
    race::<Loose>(10, &[EMPTY_THE_FIRST_LEAF], &[PopFirst], &[Insert(5, 0), Get(60)]);
}

#[test]
fn two_pops_dissolve_the_same_empty_leaf() {
    race::<Loose>(10, &[EMPTY_THE_FIRST_LEAF], &[PopFirst], &[PopFirst]);
}

#[test]
fn a_bound_races_the_filling_of_an_empty_leaf() {
    let updates = [Insert(5, 0), Insert(60, 0)];
    race::<Loose>(10, &[EMPTY_THE_FIRST_LEAF], &[LowerBound(Excluded(0))], &updates);
}

/// [3 3].
#[test]
fn an_atomic_range_and_a_snapshot_each_race_a_compress() {
    let span = (Excluded(0), Excluded(99));
    race::<Strict>(6, &[], &[AtomicRange(span)], &[Remove(10)]);
    race::<Strict>(6, &[], &[Snapshot(span)], &[Remove(10)]);
}
