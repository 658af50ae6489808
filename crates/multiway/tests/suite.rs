//! The shared edits and steps, on a minimal tree.

#![cfg(not(loom))]

mod support;

use llx_multiway::common_depth;
use support::{absorb, draw, find, insert, load, redeal};

#[test]
fn a_bulk_load_fills_as_few_nodes_as_it_can_evenly() {
    assert_eq!(draw(&load(3)), "[1 2 3]");
    assert_eq!(draw(&load(7)), "([1 2 3] [4 5] [6 7])");
    assert_eq!(draw(&load(10)), "(([1 2 3] [4 5 6]) ([7 8] [9 10]))");
}

#[test]
fn an_insertion_splits_only_a_full_leaf() {
    let tree = load(2);
    insert(&tree, 4);
    assert_eq!(draw(&tree), "[1 2 4]");
    insert(&tree, 3);
    assert_eq!(draw(&tree), "*([1 2] [3 4])");
}

#[test]
fn a_removal_takes_just_the_given_indices() {
    for (indices, expected) in [(&[1][..], "[1 3]"), (&[0, 2], "[2]"), (&[0, 1, 2], "[]")] {
        let tree = load(3);
        assert!(llx_multiway::remove(&find(tree.pin().view(), 1).0, indices).is_ok());
        assert_eq!(draw(&tree), expected);
    }
}

#[test]
fn a_parent_absorbs_a_split_or_splits_in_turn() {
    for (last, expected) in [(5, "([0 1] [2 3] [4 5])"), (7, "(([0 1] [2 3]) ([4 5] [6 7]))")] {
        let tree = load(last);
        insert(&tree, 0);
        assert!(absorb(&tree, 0));
        assert_eq!(draw(&tree), expected);
    }
}

#[test]
fn siblings_share_their_contents_evenly() {
    let leaves = load(7);
    assert!(llx_multiway::remove(&find(leaves.pin().view(), 7).0, &[1]).is_ok());
    assert!(redeal(&leaves, 1..3, 1));
    assert_eq!(draw(&leaves), "([1 2 3] [4 5 6])");

    let internal = load(10);
    assert!(redeal(&internal, 0..2, 3));
    assert_eq!(draw(&internal), "(([1 2 3] [4 5 6]) ([7 8]) ([9 10]))");
}

#[test]
fn a_step_fails_on_the_wrong_weights() {
    let tree = load(5);
    insert(&tree, 0);
    assert!(!absorb(&tree, 1) && !redeal(&tree, 0..2, 2));
    assert_eq!(draw(&tree), "(*([0 1] [2 3]) [4 5])");

    let tree = load(3);
    (4..7).for_each(|key| insert(&tree, key));
    assert!(!absorb(&tree, 1));
    assert_eq!(draw(&tree), "*([1 2] *([3 4] [5 6]))");
}

#[test]
fn a_tree_at_rest_has_one_depth_and_no_weight_of_0() {
    let tree = load(5);
    insert(&tree, 0);
    let guard = tree.pin();
    let root = guard.view().root();
    assert_eq!(common_depth(root.child(1), &[]), Ok(0));
    assert_eq!(common_depth(root, &[1, 1]), Ok(2));
    assert_eq!(common_depth(root, &[1, 0]), Err("leaves are at different depths"));
    assert_eq!(common_depth(root.child(0), &[0, 0]), Err("a node has weight 0"));
}
