//! The steps, on trees written by hand: a number is a node's tag, followed by
//! `L` or `R` if its left or right child is the taller.

use fastrand::Rng;
use llx_binary::Violation;
use testkit::binary::sketch::{self, Numbers, Subject, fault};
use tree_template::{Node, Retry};

use crate::Ravl;
use crate::tagged::Tagged;

impl Subject for Tagged {
    type Rules = Ravl;

    fn parse(text: &str) -> Self {
        let balance = i16::from(text.ends_with('L')) - i16::from(text.ends_with('R'));
        Self(text.trim_end_matches(['L', 'R']).parse().unwrap(), balance)
    }

    fn rank(self, children: Option<[i32; 2]>) -> i32 {
        let (tag, balance) = (i32::from(self.0), i32::from(self.1));
        let [left, right] = children.unwrap_or([-1, -1]);
        assert!(balance == left - right && balance.abs() <= 1);
        assert!(tag >= if children.is_some() { -1 } else { 0 });
        left.max(right) + 1 + tag
    }

    fn leaf(rank: i32) -> Self {
        Self(rank as i16, 0)
    }

    fn random(rank: i32, rng: &mut Rng) -> Option<(Self, [i32; 2])> {
        let (tag, balance) = ([-1, -1, 0, 0, 0, 1, 2][rng.usize(..7)], rng.i32(-1..=1));
        let taller = rank - 1 - tag;
        let ranks = [taller + balance.min(0), taller - balance.max(0)];
        (taller >= balance.abs()).then_some((Self(tag as i16, balance as i16), ranks))
    }

    fn step(violation: Violation<'_, Numbers<Self>>) -> Result<Node<'_, Numbers<Self>>, Retry> {
        crate::rebalance::step(violation)
    }
}

/// The violation is on the way to the first leaf.
fn assert_step(before: &str, after: &str) {
    sketch::assert_step::<Tagged>(before, 0, after);
}

#[test]
fn r3() {
    assert_step("0(-1(0 0) 0)", "-1L(0(0 0) 0)");
    assert_step("0(-1L(1 0) 1)", "-1L(0L(1 0) 1)");
    assert_step("0R(-1(0 0) 1)", "0(0(0 0) 1)");
}

#[test]
fn r3_5() {
    assert_step("0L(-1(1 1) 0)", "-1R(1 0L(1 0))");
    assert_step("0L(-1L(1 0) 0)", "0(1 0(0 0))");
}

#[test]
fn r3_6() {
    assert_step("0L(-1R(0 1) 0)", "0L(0(0 0) 0)");
    assert_step("0L(-1R(2 1L(1 0)) 2)", "0L(0(2 0L(1 0)) 2)");
}

#[test]
fn r3_7() {
    assert_step("0L(-1R(0 0(0 0)) 0)", "0(0(0 0) 0(0 0))");
    assert_step("0L(-1R(1 0L(1 0)) 1)", "0(0(1 1) 0R(0 1))");
    assert_step("0L(-1R(1 0R(0 1)) 1)", "0(0L(1 0) 0(1 1))");
}

#[test]
fn r3_8() {
    assert_step("0L(-1R(0 -1(1 1)) 0)", "-1(0R(0 1) 0L(1 0))");
    assert_step("0L(-1R(0 -1L(1 0)) 0)", "-1L(0R(0 1) 0(0 0))");
    assert_step("0L(-1R(0 -1R(0 1)) 0)", "-1R(0(0 0) 0L(1 0))");
}

#[test]
fn r4() {
    assert_step("0(2 2)", "0R(1 2)");
    assert_step("0(1L(1 0) 3)", "0R(0L(1 0) 3)");
    assert_step("0(1 -1(1 1))", "0R(0 -1(1 1))");
    assert_step("0L(1 0)", "1(0 0)");
    assert_step("0L(1 -1(0 0))", "1(0 -1(0 0))");
}

#[test]
fn r4_9() {
    assert_step("0R(1 2)", "1R(0 1)");
    assert_step("0R(2 1R(0 1))", "1R(1 0R(0 1))");
}

#[test]
fn r4_10() {
    assert_step("0R(1 0(1 1))", "0L(0R(0 1) 1)");
    assert_step("0R(1 0R(0 1))", "1(0(0 0) 1)");
}

#[test]
fn r4_11() {
    assert_step("0R(1 0L(1 0))", "1R(0 0(0 0))");
    assert_step("0R(1R(0 1) 0L(1L(1 0) 2))", "1R(0R(0 1) 0(0L(1 0) 2))");
}

#[test]
fn r4_12() {
    assert_step("0R(1 0L(0(0 0) 0))", "1(0(0 0) 0(0 0))");
    assert_step("0R(2 0L(0L(1 0) 1))", "1(0(1 1) 0R(0 1))");
    assert_step("0R(2 0L(0R(0 1) 1))", "1(0L(1 0) 0(1 1))");
}

#[test]
fn r4_13() {
    assert_step("0R(1 0L(-1(1 1) 0))", "0(0R(0 1) 0L(1 0))");
    assert_step("0R(1 0L(-1L(1 0) 0))", "0L(0R(0 1) 0(0 0))");
    assert_step("0R(1 0L(-1R(0 1) 0))", "0R(0(0 0) 0L(1 0))");
}

#[test]
fn a_taller_sibling_with_a_negative_tag_is_treated_first() {
    assert_step("0R(1 -1(2 2))", "-1L(0R(1 2) 2)");
}

#[test]
fn any_relaxed_tree_becomes_an_avl_tree() {
    sketch::assert_any_tree_is_repaired::<Tagged>();
}

#[test]
fn cleanups_that_are_put_off_still_leave_an_avl_tree() {
    for scripts in sketch::workloads() {
        for delay in [0, 5, 128] {
            assert!(sketch::toggle::<Tagged>(&scripts, delay).steps > 0);
        }
    }
}

#[test]
fn an_update_repairs_what_it_breaks() {
    sketch::assert_updates_repair_what_they_break::<Tagged>();
}

#[test]
fn check_finds_a_wrong_degree() {
    sketch::assert_wrong_degrees_are_found::<Tagged>();
}

#[test]
fn check_names_each_broken_rule() {
    for (sketch, expected) in [
        ("0(-1(0 0) 0)", "a node's tag is not 0"),
        ("0L(1 0)", "a node's tag is not 0"),
        ("0(0(0 0) 0)", "a balance factor is wrong"),
        ("0(0L 0)", "a balance factor is wrong"),
        ("0L(0L(0(0 0) 0) 0)", "two siblings differ in height by more than one"),
    ] {
        assert_eq!(fault::<Ravl>(sketch), Some(expected));
    }
    assert_eq!(fault::<Ravl>("0R(0 0(0 0))"), None);
}
