//! The steps, on trees written by hand: a number is a node's weight.

use fastrand::Rng;
use llx_binary::{Side, Violation, rewrite};
use testkit::binary::sketch::{self, Numbers, Sketch, Subject, Tally, fault};
use tree_template::{Cut, Natural, NewEntry, Node, Retry};

use crate::weight::Weight;
use crate::{Balance, Chromatic, Site};

impl Subject for Weight {
    type Rules = Chromatic;

    fn parse(text: &str) -> Self {
        Self(text.parse().unwrap())
    }

    fn rank(self, children: Option<[i32; 2]>) -> i32 {
        let [left, right] = children.unwrap_or_default();
        assert!(left == right && (children.is_some() || self.0 > 0));
        left + self.0.cast_signed()
    }

    fn leaf(rank: i32) -> Self {
        Self(rank.cast_unsigned())
    }

    fn random(rank: i32, rng: &mut Rng) -> Option<(Self, [i32; 2])> {
        let weight = [0, 0, 1, 1, 1, 2, 3][rng.usize(..7)];
        (weight < rank).then(|| (Self(weight.cast_unsigned()), [rank - weight; 2]))
    }

    fn step(violation: Violation<'_, Numbers<Self>>) -> Result<Node<'_, Numbers<Self>>, Retry> {
        crate::rebalance::step(violation)
    }
}

fn assert_step(before: &str, key: u32, after: &str) {
    sketch::assert_step::<Weight>(before, key, after);
}

#[test]
fn blk() {
    assert_step("1(0(0(1 1) 1) 0(1 1))", 0, "0(1(0(1 1) 1) 1(1 1))");
    assert_step("1(0(1 0(1 1)) 0(1 1))", 1, "0(1(1 0(1 1)) 1(1 1))");
}

#[test]
fn rb1() {
    assert_step("1(0(0(2 2) 2) 1(1 1))", 0, "1(0(2 2) 0(2 1(1 1)))");
}

#[test]
fn rb2() {
    assert_step("1(0(2 0(2 1(1 1))) 2)", 1, "1(0(2 2) 0(1(1 1) 2))");
}

#[test]
fn push() {
    assert_step("1(3 1(2 2))", 0, "2(2 0(2 2))");
    assert_step("0(2 1(1 1))", 0, "1(1 0(1 1))");
}

#[test]
fn w1() {
    assert_step("1(3 0(2(1 1) 3))", 0, "1(1(2 1(1 1)) 3)");
}

#[test]
fn w2() {
    assert_step("1(2 0(1(1 1) 2))", 0, "1(1(1 0(1 1)) 2)");
}

#[test]
fn w3() {
    assert_step("1(2(1 1) 0(1(0(2 1(1 1)) 2) 3))", 0, "1(0(1(1(1 1) 2) 1(1(1 1) 2)) 3)");
}

#[test]
fn w4() {
    assert_step("1(2(1 1) 0(1(2 0(2 2)) 3))", 0, "1(1(1(1 1) 2) 0(1(2 2) 3))");
    assert_step("1(2 0(1(0(1 1) 0(1 1)) 2))", 0, "1(1(1 0(1 1)) 0(1(1 1) 2))");
}

#[test]
fn w5() {
    assert_step("1(2 1(1 0(1 1)))", 0, "1(1(1 1) 1(1 1))");
    assert_step("0(2 1(0(1 1) 0(1 1)))", 0, "0(1(1 0(1 1)) 1(1 1))");
}

#[test]
fn w6() {
    assert_step("1(3 1(0(2 1(1 1)) 2))", 0, "1(1(2 2) 1(1(1 1) 2))");
    assert_step("0(2 1(0(1 1) 1))", 0, "0(1(1 1) 1(1 1))");
}

#[test]
fn w7() {
    assert_step("1(3 2(1 1))", 0, "2(2 1(1 1))");
    assert_step("0(2 2)", 0, "1(1 1)");
}

#[test]
fn a_red_sibling_under_a_red_parent_is_treated_first() {
    assert_step("1(0(2 0(2 2)) 2)", 0, "1(0(2 2) 0(2 2))");
    assert_step("1(0(0(2 2) 2) 2)", 2, "1(0(2 2) 0(2 2))");
    assert_step("1(0(2 0(2 2)) 0(2 2))", 0, "0(1(2 0(2 2)) 1(2 2))");
}

#[test]
fn a_red_nephew_under_a_red_sibling_is_treated_first() {
    assert_step("1(2 0(0(2 1(1 1)) 2))", 0, "1(0(2 2) 0(1(1 1) 2))");
}

#[test]
fn a_node_that_an_insertion_has_lightened_since_the_walk_is_left_alone() {
    let tree = Sketch::<Weight>::parse("1(2 2)").plant();
    let guard = tree.pin();
    let (view, route) = (guard.view(), Cut::after(&2, &Natural));
    let violation = Violation::first_on(view, &route).unwrap();
    let (site, rank) = Site::find(view.root_edge(), &route);
    Chromatic::<0>::insert(&site, rank, &mut NewEntry::new(2, ())).unwrap();
    assert!(Weight::step(violation).is_err());
    assert_eq!(Sketch::of(view.root()), Sketch::parse("1(2 1(1 1))"));
}

/// As when the sibling turns red just after the step has been chosen.
#[test]
fn an_overweight_step_refuses_a_red_sibling_under_a_red_parent() {
    let sketch = Sketch::<Weight>::parse("1(0(2 0(2 2)) 2)");
    let tree = sketch.plant();
    let guard = tree.pin();
    let parent = guard.view().root().edge(0);
    let side = Side::of(parent.child().edge(0));
    assert!(rewrite(parent, side, crate::rebalance::overweight).is_err());
    assert_eq!(Sketch::of(guard.view().root()), sketch);
}

#[test]
fn any_chromatic_tree_becomes_a_red_black_tree() {
    sketch::assert_any_tree_is_repaired::<Weight>();
}

#[test]
fn steps_are_at_most_three_for_each_insertion_and_one_for_each_removal() {
    for scripts in sketch::workloads() {
        for delay in [0, 5, 128] {
            let tally @ Tally { inserts, removals, steps } =
                sketch::toggle::<Weight>(&scripts, delay);
            assert!(0 < steps && steps <= 3 * inserts + removals, "{tally:?}");
        }
    }
}

#[test]
fn a_path_is_repaired_only_once_it_has_more_violations_than_are_tolerated() {
    fn repaired<const TOLERATED: usize>(sketch: &Sketch<Weight>, key: u32) -> (bool, usize) {
        let tree = sketch.plant();
        let guard = tree.pin();
        let (view, route) = (guard.view(), Cut::after(&key, &Natural));
        let (site, _) = Site::find(view.root_edge(), &route);
        Chromatic::<TOLERATED>::repair(&site, site.leaf(), route);
        (Sketch::of(view.root()) != *sketch, llx_binary::violations_on(view, &route))
    }
    // The first leaf has one red-red violation above it, and two of its own.
    let sketch = Sketch::parse("1(0(0(3 3) 3) 1(1(1 1) 2))");
    assert_eq!(repaired::<3>(&sketch, 0), (false, 3));
    assert_eq!(repaired::<2>(&sketch, 0), (true, 0));
    assert_eq!(repaired::<1>(&sketch, 5), (false, 1));
    assert_eq!(repaired::<0>(&sketch, 5), (true, 0));
}

#[test]
fn an_update_repairs_what_it_breaks() {
    sketch::assert_updates_repair_what_they_break::<Weight>();
}

#[test]
fn check_finds_a_wrong_degree() {
    sketch::assert_wrong_degrees_are_found::<Weight>();
}

#[test]
fn check_names_each_broken_rule_and_a_tolerance_excuses_only_violations() {
    for (sketch, expected, is_violation) in [
        ("1(1 1(1 1))", "two paths differ in weight", false),
        ("0(1 1)", "the root is not black", false),
        ("2(1 1)", "the root is not black", false),
        ("1(0 0)", "a leaf is red", false),
        ("1(1 0(0(1 1) 1))", "a red node has a red child", true),
        ("1(2 1(1 1))", "a node is overweight", true),
    ] {
        assert_eq!(fault::<Chromatic>(sketch), Some(expected));
        assert_eq!(fault::<Chromatic<6>>(sketch), (!is_violation).then_some(expected));
    }
    assert_eq!(fault::<Chromatic>("1(1 0(1 1))"), None);
}
