//! The verdicts follow from the figures, which these tests make up.

use llx_harness::Figure;
use llx_harness::maps::Class::{General, Ours};
use llx_harness::maps::{BASELINE, LOCKED};

use super::*;

/// The verdicts of a chapter in which `oracle` gives each job's figure.
fn verdicts(chapter: Chapter, oracle: impl Fn(&str) -> Option<f64>) -> Vec<String> {
    let ours = [trees::AB, "bst", "chromatic", "chromatic6"].map(|name| (name, Ours));
    let maps = [&ours[..], &[(BASELINE, General), (LOCKED, General)]].concat();
    let oracle = |label: &str, _: &str| oracle(label).map(|figure| vec![figure]);
    let claims = context::with_made_up_figures(&maps, oracle, |context| {
        (chapter.claims)(context, Scale::Reduced)
    });
    claims.iter().map(|claim| claim.cells()[5].replace(" (1/1)", "")).collect()
}

#[test]
fn a_quoted_speed_up_is_reproduced_weaker_or_not_reproduced() {
    for (speed, expected) in [(1.8, "reproduced"), (1.7, "weaker"), (1.0, "NOT reproduced")] {
        let oracle = |label: &str| Some(if label.starts_with(trees::AB) { speed } else { 1.0 });
        assert_eq!(verdicts(trees::AB_TREE, oracle)[0], expected);
    }
}

#[test]
fn one_bad_workload_refutes_a_claim_about_all() {
    let verdict = |bad: &str| {
        let oracle = |label: &str| Some(if label.starts_with(bad) { 2.0 } else { 1.0 });
        verdicts(trees::CHROMATIC, oracle).swap_remove(2)
    };
    assert_eq!(verdict("no job"), "reproduced");
    assert_eq!(verdict("crossbeam-skiplist on dense 100 write"), "NOT reproduced");
}

#[test]
fn every_claim_is_untested_without_figures() {
    for &chapter in CHAPTERS {
        let verdicts = verdicts(chapter, |_| None);
        assert!(verdicts.iter().all(|verdict| verdict.starts_with("untested: ")), "{verdicts:?}");
    }
}

#[test]
fn too_few_cores_leave_a_claim_untested_whatever_the_figure() {
    let verdict = |needed| {
        let claim = Claim::new("").ratio("", Some(Figure::of([3.0, 3.0, 0.5])));
        claim.ahead().needs_cores(needed).cells()[5].clone()
    };
    assert_eq!(verdict(cores()), "reproduced (2/3)");
    assert!(verdict(cores() + 1).starts_with("untested: needs"));
}
