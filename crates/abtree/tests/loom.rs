//! Models of racing operations on a (2,3)-tree.
//!
//! A bulk load of four keys gives two leaves that one removal leaves too small,
//! and one of six gives two full leaves.

#![cfg(loom)]

#[cfg(feature = "htm")]
#[path = "htm/models.rs"]
mod htm;

use std::ops::Bound::Excluded;

use llx_abtree::AbTree;
use testkit::Op::{self, *};
use testkit::Span;

const WIDE: Span = (Excluded(0), Excluded(99));

const ONE_FULL_LEAF: &[u64] = &[10, 20, 30];
const TWO_LEAN_LEAVES: &[u64] = &[10, 20, 30, 40];
const FULL_AND_LEAN: &[u64] = &[10, 20, 30, 40, 50];
const TWO_FULL_LEAVES: &[u64] = &[10, 20, 30, 40, 50, 60];
const FULL_ROOT: &[u64] = &[10, 20, 30, 40, 50, 60, 70, 80, 90];

fn race(preemptions: usize, loaded: &[u64], first: &[Op], second: &[Op]) {
    testkit::race::<AbTree<2, 3>>(preemptions, loaded, &[], &[first, second]);
}

/// Models that take seconds with two preemptions.
macro_rules! large_models {
    ($($name:ident: $loaded:expr, $first:expr, $second:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn one_preemption() {
                race(1, $loaded, &$first, &$second);
            }

            #[test]
            #[ignore = "long"]
            fn two_preemptions() {
                race(2, $loaded, &$first, &$second);
            }
        }
    )*};
}

large_models! {
    two_inserts_split_the_root: ONE_FULL_LEAF, [Insert(5, 0)], [Insert(35, 0)];
    two_splits_overflow_their_parent: TWO_FULL_LEAVES, [Insert(5, 0)], [Insert(65, 0)];
    a_split_keeps_an_insert_into_a_sibling: FULL_AND_LEAN, [Insert(5, 0)], [Insert(45, 0)];
    a_snapshot_races_a_split: FULL_AND_LEAN, [Snapshot(WIDE)], [Insert(5, 0), Insert(45, 0)];
    two_removals_merge_the_same_leaves: TWO_LEAN_LEAVES, [Remove(10)], [Remove(40)];
    a_leaf_is_refilled_from_a_sibling_that_splits: FULL_AND_LEAN, [Insert(5, 0)], [Remove(50)];
    two_pops_empty_the_first_leaf: TWO_LEAN_LEAVES, [PopFirst], [PopFirst];
    a_pop_refills_from_a_leaf_that_is_written: FULL_AND_LEAN, [PopLast], [Add(30, 1), Add(40, 1)];
    a_pop_does_not_pass_over_a_new_key: TWO_LEAN_LEAVES, [PopLast], [Insert(45, 0), Get(40)];
    an_overwrite_survives_a_tag_moving_up: FULL_ROOT, [Insert(5, 0)], [Add(90, 1)];
    a_bound_in_the_next_leaf_is_validated:
        TWO_LEAN_LEAVES, [LowerBound(Excluded(20))], [Insert(25, 0), Insert(30, 0)];
    an_atomic_range_sees_one_instant:
        TWO_LEAN_LEAVES, [AtomicRange(WIDE)], [Insert(10, 0), Insert(40, 0)];
    an_atomic_range_races_a_merge: TWO_LEAN_LEAVES, [AtomicRange(WIDE)], [Remove(10)];
    a_snapshot_sees_one_instant: TWO_LEAN_LEAVES, [Snapshot(WIDE)], [Insert(10, 0), Insert(40, 0)];
}

#[test]
fn two_additions_to_one_key_both_count() {
    race(2, &[], &[Add(10, 1)], &[Add(10, 2)]);
}
