//! An update that has been overtaken since it looked at the tree starts again.
//!
//! Keys are inserted in ascending order, so each internal node has a leaf on its left:
//! 10, 20, 30 and 40 make `(10 (20 (30 40)))`.

use llx_bst::{Bst, Policy};
use testkit::Op::{self, Insert, Remove};
use testkit::htm::Start::{First, Last, Second};
use testkit::htm::freeze::sweep;
use testkit::htm::make;

use crate::grafting::Grafting;

const OUTSIDE: Policy = Policy::THREE_PATH.with_search_outside(true);

/// The insertion makes `(10 ((20 30) 40))`. Both of the nodes that the removal has found
/// are still in the tree, and pruning by the old slot would drop 40.
#[test]
fn a_removal_sees_a_new_node_between_the_parent_and_the_grandparent() {
    for path in [First, Second] {
        let (removal, graft) = ((path, Remove(20)), (Last, &[Insert(40, 1)][..]));
        sweep(make::<Grafting, _>, OUTSIDE, &[10, 20, 30], removal, graft);
    }
}

/// The removal of 10 unlinks the root. It moves the node over 20 and 30 up, or copies it.
#[test]
fn a_removal_sees_that_the_grandparent_has_gone() {
    for path in [First, Second] {
        sweep(make::<Bst, _>, OUTSIDE, &[10, 20, 30], (path, Remove(30)), (path, &[Remove(10)]));
    }
}

/// The removal of 30 unlinks the node over 20 and 30, where the insertion's search stopped.
#[test]
fn an_insertion_sees_that_the_parent_has_gone() {
    for path in [First, Second] {
        sweep(make::<Bst, _>, OUTSIDE, &[10, 20, 30], (path, Insert(25, 1)), (path, &[Remove(30)]));
    }
}

/// A fallback that removes 10 copies the node above 20, while `edit` changes one of that
/// node's children on the middle path. The copy must not bring the old child back.
fn a_copy_is_overtaken_by(edit: Op, keys: &[u64]) {
    sweep(make::<Bst, _>, Policy::THREE_PATH, keys, (Last, Remove(10)), (Second, &[edit]));
}

#[test]
fn a_fallback_sees_that_a_leaf_was_replaced() {
    a_copy_is_overtaken_by(Insert(20, 1), &[10, 20, 30]);
}

#[test]
fn a_fallback_sees_that_a_leaf_moved_up() {
    a_copy_is_overtaken_by(Remove(30), &[10, 20, 30, 40]);
}

#[test]
fn a_fallback_sees_that_a_subtree_moved_up() {
    a_copy_is_overtaken_by(Remove(30), &[10, 20, 30, 40, 50]);
}
