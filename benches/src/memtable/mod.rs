//! The flagship against `SkipMap`, as a storage engine's memtable.

mod ours;

use llx_harness::maps::Keys;
use llx_harness::memtable::{self, Trial, Work, Workload};
use llx_harness::{Figure, Result, Settings, Table, parse};

use crate::context::{self, Report, ReportContext};
use crate::verdict::{self, Bound};

#[derive(clap::Args)]
pub struct Flags {
    /// Entries of the full table
    #[arg(long, value_name = "N", default_value = "2e5")]
    #[arg(value_parser = |text: &str| parse::whole(text, Keys::RANGES))]
    entries: u64,
    /// Threads
    #[arg(long, value_name = "N", default_value = "2", value_parser = parse::threads)]
    threads: usize,
}

const LEGEND: &str = "\
`Ord` and `leading_bytes` are `AbTreeMap` with the keys' own order, and with a comparator that has \
that method. A scan is `into_range` on the pin that is named, or `range_owned`. Inserts are timed \
over one filling of the table. A ratio is of the medians. Rounds gives its extremes, and a verdict \
has the number of rounds that agree with it.";

const SKIP_MAP: &str = "SkipMap";

const SCAN_GOAL: Bound = Bound::AtLeast(1.6);
/// For inserts and gets, with the keys' own order.
const PLAIN_SEARCH_GOAL: Bound = Bound::AtLeast(1.5);
/// For inserts and gets, with `leading_bytes`.
const HINTED_SEARCH_GOAL: Bound = Bound::AtLeast(3.3);

pub fn run(flags: Flags, settings: Settings) -> Result {
    context::run(settings, 1, |context| report(context, flags.entries, flags.threads))
}

/// Each of our maps that is raced on `work`: its name, its trial and its goal.
fn contenders(work: Work) -> Vec<(String, Trial, Bound)> {
    let mut contenders = Vec::new();
    for ours::Ordered { name, has_leading_bytes, scans } in ours::all() {
        if work == Work::Scan {
            let scanner = |(way, trial)| (format!("{name}, {way}"), trial, SCAN_GOAL);
            contenders.extend(scans.map(scanner));
        } else {
            let goal = if has_leading_bytes { HINTED_SEARCH_GOAL } else { PLAIN_SEARCH_GOAL };
            contenders.push((name.to_owned(), scans[0].1, goal));
        }
    }
    contenders
}

fn report(context: &mut ReportContext<'_, '_>, entries: u64, threads: usize) -> Report {
    let mut table = Table::new(&["Work", "Map"], &["Mops/s", "To SkipMap", "Rounds", "Goal"]);
    for work in [Work::Insert, Work::Get, Work::Scan] {
        let workload = Workload { work, entries, threads, limit: context.limit() };
        let mut measure = |name: &str, trial: Trial| {
            let job = (format!("{name} on {workload}"), ["mops"]);
            let trial = move |seed| Ok([trial(&workload, seed)?]);
            // Making the entries, filling and checking each take a pass.
            let [mops] = context.cache.measure(job, 3 * entries, name != SKIP_MAP, trial);
            mops
        };
        let theirs = memtable::skip_map().and_then(|trial| measure(SKIP_MAP, trial));
        table.row([workload.to_string(), SKIP_MAP.to_owned(), verdict::show(theirs.as_ref(), "")]);
        for (name, trial, goal) in contenders(work) {
            let ours = measure(&name, trial);
            let ratio = Figure::ratio(ours.clone(), theirs.clone());
            table.row([
                workload.to_string(),
                name,
                verdict::show(ours.as_ref(), ""),
                verdict::show_beside(ratio.as_ref(), "×", [None, Some(goal)]),
                verdict::show_rounds(ratio.as_ref()),
                goal.judge(ratio.as_ref(), "×"),
            ]);
        }
    }
    Report { legend: LEGEND, table, charts: Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scans_have_one_goal_and_searches_have_one_for_each_order() {
        let oracle =
            |label: &str, _: &str| Some(vec![if label.starts_with(SKIP_MAP) { 2.0 } else { 4.0 }]);
        let table = context::with_made_up_figures(&[], oracle, |context| report(context, 100, 2))
            .table
            .to_string();
        let verdicts = match memtable::skip_map() {
            Some(_) => ["≥ 1.6×: met", "≥ 3.3×: MISSED", "≥ 1.5×: met"],
            None => ["≥ 1.6×: no figure", "≥ 3.3×: no figure", "≥ 1.5×: no figure"],
        };
        let rows = verdicts.map(|it| Vec::from_iter(table.lines().filter(|row| row.contains(it))));
        assert_eq!(rows.each_ref().map(Vec::len), [6, 2, 2], "{table}");
        assert!(rows[0].iter().all(|row| row.contains(" scan ")), "{table}");
        assert!(rows[1].iter().all(|row| row.contains("leading_bytes")), "{table}");
        assert!(rows[2].iter().all(|row| row.contains(" Ord ")), "{table}");
    }
}
