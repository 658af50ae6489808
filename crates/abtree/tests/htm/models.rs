//! Models of `HtmAbTreeMap` as a (2,3)-tree, with a thread on each of two paths.

use std::ops::Bound::Excluded;

use llx_abtree::{AbTree, Policy};
use testkit::Op::*;
use testkit::Span;
use testkit::htm::Start::{First, Last, Second};

const WIDE: Span = (Excluded(0), Excluded(99));
const THREE_PATH: Policy = Policy::THREE_PATH;
const OUTSIDE: Policy = THREE_PATH.with_search_outside(true);

const ONE_LEAF: &[u64] = &[10, 20];
const ONE_FULL_LEAF: &[u64] = &[10, 20, 30];
const TWO_LEAN_LEAVES: &[u64] = &[10, 20, 30, 40];
const LEAN_AND_FULL: &[u64] = &[10, 20, 30, 40, 50];

testkit::htm_models! {
    AbTree<2, 3>;
    an_edit_in_place_is_not_lost_in_a_fallbacks_copy:
        THREE_PATH, ONE_LEAF, (Last, &[Insert(10, 1), Get(20)]), (First, &[Insert(20, 2)]);
    an_edit_in_place_is_not_lost_under_the_lock:
        Policy::TLE, ONE_LEAF, (Last, &[Insert(10, 1), Get(20)]), (First, &[Insert(20, 2)]);
    an_edit_in_place_is_not_lost_in_a_merge:
        THREE_PATH, TWO_LEAN_LEAVES, (First, &[Remove(10)]), (First, &[Insert(40, 1), Get(10)]);
    the_middle_path_and_the_fallback_split_one_leaf:
        THREE_PATH, ONE_FULL_LEAF, (Last, &[Insert(5, 1)]), (Second, &[Insert(35, 2), Get(5)]);
    a_search_outside_does_not_edit_a_removed_leaf:
        OUTSIDE, TWO_LEAN_LEAVES, (First, &[Insert(40, 1), Get(10)]), (First, &[Remove(10)]);
    a_search_outside_does_not_trust_a_removed_parent:
        OUTSIDE, LEAN_AND_FULL,
        (First, &[Insert(20, 1), Get(10)]), (Last, &[Insert(60, 2), Insert(10, 2)]);
    a_fallbacks_range_sees_one_instant:
        THREE_PATH, TWO_LEAN_LEAVES,
        (Last, &[AtomicRange(WIDE)]), (First, &[Insert(10, 1), Insert(40, 1)]);
}
