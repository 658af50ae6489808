//! The verdicts follow from the figures, which these tests make up.

use llx_harness::maps::Class::{General, Ours, Specialised, ToBeat};
use llx_harness::maps::{BASELINE, BBTREE, GUARDED};

use super::*;

/// One section's table, without spaces.
fn table(section: &str, oracle: impl Fn(&str, &str) -> Option<Vec<f64>>) -> String {
    let maps = [
        (FLAGSHIP, Ours),
        ("bslack", Ours),
        (BASELINE, General),
        (GUARDED, General),
        (BBTREE, ToBeat),
        ("fast", General),
        ("hung", General),
        ("reader", Specialised),
        ("writer", Specialised),
    ];
    let sections = Vec::from_iter(SECTIONS.iter().copied().filter(|each| each.0 == section));
    let report = context::with_made_up_figures(&maps, oracle, |context| report(context, &sections));
    report.table.to_string().replace(' ', "")
}

#[track_caller]
fn assert_has(table: &str, rows: &[&str]) {
    for row in rows {
        assert!(table.contains(&row.replace(' ', "")), "{row} is not in\n{table}");
    }
}

#[test]
fn a_ratio_is_judged_and_names_the_peers_that_failed() {
    let table = table("integers", |label, _| match label.split(' ').next()? {
        FLAGSHIP => Some(vec![6.0, 6.0, 12.0]),
        BASELINE | GUARDED => Some(vec![2.0; 3]),
        "fast" => Some(vec![6.0; 3]),
        _ => None,
    });
    let rows = [
        "1e6 read | crossbeam-skiplist | 6.00 | 2.00 | 3.00× | 3.00 to 6.00 \
         | ≥ 5×: MISSED (2/3) |",
        "1e6 scan | best general: fast (hung failed) | 6.00 | 6.00 | 1.00× | 1.00 to 2.00 \
         | ≥ 2×: MISSED (2/3) |",
    ];
    assert_has(&table, &rows);
}

#[test]
fn there_are_ratios_to_bbtree_and_to_the_better_skip_list_in_each_mix() {
    let table = table("integers", |label, _| {
        Some(vec![match (label.split(' ').next()?, label.contains(" scan ")) {
            (FLAGSHIP, _) => 12.0,
            (BBTREE, _) => 10.0,
            (GUARDED, true) => 4.0,
            (BASELINE, _) => 2.0,
            _ => 1.0,
        }])
    });
    let rows = [
        "1e4 read | bbtree | 12.0 | 10.0 | 1.20× | 1.20 to 1.20 | ≥ 1.05×: met",
        "1e6 read | bbtree | 12.0 | 10.0 | 1.20× | 1.20 to 1.20 | ≥ 1.25×: MISSED",
        "1e6 mixed | bbtree | 12.0 | 10.0 | 1.20× | 1.20 to 1.20 | |",
        "1e6 read | best skip list: crossbeam-skiplist | 12.0 | 2.00 | 6.00×",
        "1e6 scan | best skip list: crossbeam-guarded | 12.0 | 4.00 | 3.00× | 3.00 to 3.00 \
         | ≥ 5×: MISSED",
        "1e6 scan | crossbeam-skiplist | 12.0 | 2.00 | 6.00×",
        "1e6 scan | best general: crossbeam-guarded |",
    ];
    assert_has(&table, &rows);
}

#[test]
fn the_specialised_mean_is_taken_both_ways() {
    let table = table("specialised", |label, _| {
        Some(vec![match (label.split(' ').next()?, label.contains(" read ")) {
            (FLAGSHIP, _) => 4.0,
            ("reader", true) => 96.0,
            ("reader", false) => 1.0,
            _ => 3.0,
        }])
    });
    let rows = [
        "best specialised: writer | 4.00 | 3.00 | 1.33× | 1.33 to 1.33 | ≥ 1.1×: met",
        "in each mix | 4.00 | 6.00 | 0.67× | 0.67 to 0.67 | ≥ 1.1×: MISSED",
    ];
    assert_has(&table, &rows);
}

#[test]
fn less_is_better_for_growth_and_latency() {
    let growth = table("growth", |label, name| {
        let is_slow = label.contains(FLAGSHIP) == (name == "read_ns");
        Some(vec![if label.ends_with("1e6") {
            10.0
        } else if is_slow {
            30.0
        } else {
            20.0
        }])
    });
    let rows = [
        "read | BTreeMap | 3.00 | 2.00 | 1.50× | 1.50 to 1.50 | ≤ 1×: MISSED",
        "bytes | BTreeMap | 2.00 | 3.00 | 0.67× | 0.67 to 0.67 | ≤ 1×: met",
    ];
    assert_has(&growth, &rows);
    let latency = table("latency", |label, name| {
        Some(vec![if label.contains(FLAGSHIP) && name == "p99.9_ns" { 2.0 } else { 1.0 }])
    });
    assert_has(&latency, &["2.00× | 2.00 to 2.00 | ≤ 1×: MISSED"]);
}

#[test]
fn the_wide_rows_have_their_own_goals_and_time_only_the_maps_that_they_name() {
    let labels = std::cell::RefCell::new(Vec::new());
    let table = table("wide", |label, name| {
        labels.borrow_mut().push(label.to_owned());
        Some(vec![match (label.split(' ').next()?, name) {
            (_, "resident") => 25.0,
            (_, "one_by_one_mops") => 5.0,
            (FLAGSHIP, _) => 15.0,
            _ => 10.0,
        }])
    });
    let ratio = "15.0 | 10.0 | 1.50× | 1.50 to 1.50";
    let rows = [
        &*format!("bytes16 1e6 read t=2 | bbtree | {ratio} | ≥ 1.25×: met"),
        &format!("dense 1e4 scan t=2 | bbtree | {ratio} | ≥ 1.6×: MISSED"),
        &format!("dense 1e6 write t=2 | bbtree | {ratio} | ≥ 0.95×: met"),
        &format!("dense 1e5 write t=8 | bbtree | {ratio} | ≥ 1×: met"),
        "dense 1e7 get_many of 16 t=2 | our own get | 15.0 | 5.00 | 3.00× | 3.00 to 3.00 | ≥ 2×: met",
        "dense 1e7 random, resident an entry | | | | 25.0 B | 25.0 to 25.0 | ≤ 24 B: MISSED",
    ];
    assert_has(&table, &rows);
    for label in labels.take() {
        let map = label.split(' ').next().unwrap();
        assert_ne!(map, "bslack");
        if label.contains(" write ") || label.contains(" scan ") {
            assert!(map.starts_with(FLAGSHIP) || map.starts_with(BBTREE), "{label}");
        }
    }
}

#[test]
fn nothing_is_met_without_a_figure() {
    for (section, _) in SECTIONS {
        let table = table(section, |_, _| None);
        assert!(table.contains("nofigure") && !table.contains(":met"), "{table}");
    }
}
