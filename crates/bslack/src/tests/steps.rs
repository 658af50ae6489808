//! Each step by itself, and the invariants that `check` holds a tree to.

use tree_template::Retry;

use super::sketch::{B, check, draw, edge_at, keys, plant};
use crate::slack::Slack;
use crate::step::Step::{self, Absorb, Compress, Dissolve, OneChild};
use crate::{BSlackTree, StrictBSlackTree};

const STRICT: Slack = Slack::new(B, true);
const LOOSE: Slack = Slack::new(B, false);

/// The tree after `step` at `path`. Its keys must not have changed.
fn apply(slack: Slack, sketch: &str, path: &[usize], step: Step) -> Result<String, Retry> {
    let tree = plant(sketch);
    let guard = tree.pin();
    let view = guard.view();
    let before = keys(view.root());
    let outcome = step.apply(edge_at(view, path), slack);
    assert_eq!(keys(view.root()), before);
    outcome.map(|_| draw(view.root()))
}

fn needed(slack: Slack, sketch: &str, path: &[usize]) -> Option<Step> {
    Step::needed(edge_at(plant(sketch).pin().view(), path).child(), slack)
}

#[track_caller]
fn assert_step(slack: Slack, before: &str, path: &[usize], step: Step, after: &str) {
    assert_eq!(needed(slack, before, path), Some(step));
    assert_eq!(apply(slack, before, path, step).as_deref(), Ok(after));
}

#[test]
fn absorb_takes_in_a_child_of_weight_zero() {
    assert_step(STRICT, "[5 (3 4) 4 5]", &[], Absorb(1), "[5 3 4 4 5]");
}

#[test]
fn split_moves_the_weight_violation_up() {
    let before = "[[5 5 5 5 (3 3)] [5 5]]";
    assert_step(STRICT, before, &[0], Absorb(4), "[([5 5 5] [5 3 3]) [5 5]]");
}

#[test]
fn split_at_the_root_includes_root_zero() {
    assert_step(STRICT, "[(3 3) 5 5 5 5]", &[], Absorb(0), "[[3 3 5] [5 5 5]]");
}

#[test]
fn absorb_compresses_rather_than_split_if_there_is_the_slack() {
    assert_step(STRICT, "[(3 3) 5 5 4 5]", &[], Absorb(0), "[5 5 5 5 5]");
    assert_step(STRICT, "[(1 1) 1]", &[], Absorb(0), "3");
    // The most nodes that one step opens.
    let before = "[([1 2] [3 4]) [5 1] [2 3] [4 5] [1 2]]";
    assert_step(STRICT, before, &[], Absorb(0), "[[1 2 3 4] [5 1 2 3] [4 5 1 2]]");
}

#[test]
fn absorb_does_not_compress_a_second_child_of_weight_zero() {
    assert_step(STRICT, "[(1 1) (1 1)]", &[], Absorb(0), "[1 1 (1 1)]");
}

#[test]
fn absorb_has_new_children_only_if_it_splits_or_compresses() {
    for (sketch, has_dealt) in
        [("[(3 4) 5 4 5]", false), ("[(3 4) 5 5 5 5]", true), ("[(3 3) 4]", true)]
    {
        let tree = plant(sketch);
        let guard = tree.pin();
        let outcome = Absorb(0).apply(guard.view().root_edge(), STRICT);
        assert_eq!(outcome.unwrap().1, has_dealt, "{sketch}");
    }
}

#[test]
fn compress_starts_exactly_at_each_trees_limit() {
    assert_eq!(needed(STRICT, "[5 4 2]", &[]), None);
    assert_step(STRICT, "[5 4 1]", &[], Compress, "[5 5]");
    assert_eq!(needed(LOOSE, "[5 2 1]", &[]), None);
    assert_step(LOOSE, "[5 1 1]", &[], Compress, "[4 3]");
}

#[test]
fn compress_leaves_a_spare_slot_in_each_node_unless_strict() {
    assert_step(STRICT, "[2 2 2 2 2]", &[], Compress, "[5 5]");
    assert_step(LOOSE, "[2 2 2 2 2]", &[], Compress, "[4 3 3]");
}

#[test]
fn compress_opens_every_internal_child_of_a_full_node() {
    let before = "[[1 2] [3 4] [5 (1 2)] [3 4] [5 0]]";
    assert_step(STRICT, before, &[], Compress, "[[1 2 3 4 5] [(1 2) 3 4 5 0]]");
}

#[test]
fn compress_into_one_node_leaves_a_degree_violation() {
    assert_step(STRICT, "[[2 3] [5 5]]", &[0], Compress, "[[5] [5 5]]");
}

#[test]
fn compress_at_the_root_includes_root_replace() {
    assert_step(STRICT, "[2 3]", &[], Compress, "5");
    assert_step(STRICT, "[[4] [5 3]]", &[], Compress, "[4 5 3]");
}

#[test]
fn compress_of_empty_leaves_keeps_one() {
    for slack in [STRICT, LOOSE] {
        assert_step(slack, "[[0 0 0] [5 5]]", &[0], Compress, "[[0] [5 5]]");
        assert_step(slack, "[0 0]", &[], Compress, "0");
    }
}

#[test]
fn one_child_evens_out_siblings_that_have_no_slack_violation() {
    assert_step(STRICT, "[[1] [2 3 4 5 5]]", &[], OneChild, "[[1 2 3] [4 5 5]]");
    assert_step(LOOSE, "[[1] [2 3 4 5] [1 2 3]]", &[], OneChild, "[[1 2 3 4] [5 1 2 3]]");
    // A leaf with one entry is no degree violation.
    assert_eq!(needed(STRICT, "[1 5]", &[]), None);
}

#[test]
fn one_child_among_full_siblings_does_not_overflow_the_parent() {
    let before = "[[1] [5 5 5 5 5] [5 5 5 5 5] [5 5 5 5 5] [5 5 5 5 5]]";
    let after = "[[1 5 5 5] [5 5 5 5] [5 5 5 5] [5 5 5 5] [5 5 5 5 5]]";
    assert_step(LOOSE, before, &[], OneChild, after);
}

#[test]
fn dissolve_merges_an_empty_leaf_with_its_neighbour() {
    assert_eq!(apply(LOOSE, "[0 5 4]", &[], Dissolve(0)).as_deref(), Ok("[5 4]"));
    assert_eq!(apply(LOOSE, "[4 5 0]", &[], Dissolve(2)).as_deref(), Ok("[4 5]"));
    assert_eq!(apply(LOOSE, "[0 5]", &[], Dissolve(0)).as_deref(), Ok("5"));
}

#[test]
fn a_step_that_no_longer_applies_is_refused() {
    for (sketch, step) in [
        ("[5 4 2]", Compress),
        ("[1 (3 3) 1]", Compress),
        ("[[5 5] [5 5 5 5]]", OneChild),
        ("[5 5]", Absorb(0)),
        ("[1 5]", Dissolve(0)),
        ("[0 (3 3)]", Dissolve(0)),
    ] {
        assert_eq!(apply(STRICT, sketch, &[], step), Err(Retry), "{step:?} on {sketch}");
    }
}

#[test]
fn check_names_each_violation() {
    const SLACK: Result<i64, &str> = Err("a node's children have too much slack");
    let both = |sketch| {
        let tree = plant(sketch);
        let guard = tree.pin();
        let root = guard.view().root();
        [check::<StrictBSlackTree<B>>(root), check::<BSlackTree<B>>(root)]
    };
    assert_eq!(both("0"), [Ok(0); 2]);
    assert_eq!(both("[5 1]"), [Ok(1); 2]);
    assert_eq!(both("[5 0]"), [SLACK, Ok(1)]);
    assert_eq!(both("[4 0]"), [SLACK, Ok(1)]);
    assert_eq!(both("[3 0]"), [SLACK; 2]);
    assert_eq!(both("[[5] [5 5 5 5 5]]"), [Err("an internal node has one child"); 2]);
    assert_eq!(both("[(3 3) 5]"), [Err("a node has weight 0"); 2]);
    assert_eq!(both("[[3 3] 5]"), [Err("leaves are at different depths"); 2]);
}
