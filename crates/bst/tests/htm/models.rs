//! Models of `HtmBstMap`, with a thread on each of two paths.

use llx_bst::{Bst, Policy};
use testkit::Op::*;
use testkit::htm::Start::{First, Last, Second};

const THREE_PATH: Policy = Policy::THREE_PATH;
const OUTSIDE: Policy = THREE_PATH.with_search_outside(true);

/// The leaf 10, beside a node over 20 and 30.
const KEYS: &[u64] = &[10, 20, 30];

testkit::htm_models! {
    Bst;
    an_overwrite_is_not_lost_in_the_copy_of_a_sibling:
        THREE_PATH, KEYS, (Last, &[Remove(20)]), (First, &[Insert(30, 1), Get(20)]);
    the_middle_path_copies_a_sibling_that_the_fallback_is_changing:
        THREE_PATH, KEYS, (Last, &[Insert(25, 1)]), (Second, &[Remove(10), Get(25)]);
    a_search_outside_does_not_insert_below_a_removed_node:
        OUTSIDE, KEYS, (First, &[Insert(25, 1), Get(30)]), (First, &[Remove(30)]);
    a_search_outside_does_not_overwrite_a_removed_leaf:
        OUTSIDE, KEYS, (First, &[Insert(30, 1)]), (First, &[Remove(30)]);
    a_removal_whose_grandparent_has_moved_starts_again:
        OUTSIDE, KEYS, (First, &[Remove(30), Get(10)]), (First, &[Remove(10)]);
}
