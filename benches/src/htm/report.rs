//! The tables of `cargo xtask bench htm`.

use std::fmt;

use htm_x86::Support;
use llx_harness::{FigureCache, Table};

use super::{Cell, FALLBACK, Speed, Variant};
use crate::verdict::{self, Bound, show, show_rounds};

/// What having no transactions may cost, against the plain structure.
const WITHIN: Bound = Bound::AtLeast(0.9);

/// Where a control's ratios must lie for the verdicts to be trusted.
const STEADY: Bound = Bound::Between(0.9, 1.1);

const NOISY: &str = "\
A control differed from itself by more than 10% in some round, so this run is too noisy to settle \
a close verdict. Stop other work, or raise --duration and --trials.";

const SPEEDS: &str = "\
Speeds are millions of operations a second. A ratio is the median of those within each trial, \
where the two sides take turns, and Rounds gives its extremes.";

const WITHOUT: &str = "\
No transaction runs, so there are no shares or abort rates: every operation takes the fallback \
path. This measures only what that costs. The plain side of `citrus` is then the same code, so its \
rows show the noise. A verdict has the number of rounds that agree with it.";

const PATHS: &str = "\
Percentages: of operations, those that finished on each path; of each path's transactions, those \
that aborted; and of all transactions, those that aborted for each cause.";

pub struct Report {
    support: Support,
    is_noisy: bool,
    pub speeds: Table,
    /// Empty without transactions.
    pub paths: Table,
}

pub fn make(
    cache: &mut FigureCache<'_>,
    support: Support,
    cells: &[Cell],
    variants: &[Variant],
) -> Report {
    let has_rtm = support == Support::Usable;
    let target = format!("Target {}", WITHIN.show("×"));
    let figures = ["Plain", if has_rtm { "HTM" } else { "Fallback" }, "Ratio", "Rounds", &target];
    let figures = &figures[..figures.len() - usize::from(has_rtm)];
    let mut speeds = Table::new(&["Workload", "Policy", "Operations"], figures);
    let mut paths = Table::new(
        &["Workload", "Policy"],
        &[
            "Fast",
            "Middle",
            "Fallback",
            "Fast aborts",
            "Middle aborts",
            "Conflict",
            "Capacity",
            "Explicit",
            "Spurious",
        ],
    );
    let mut is_noisy = false;
    for cell in cells {
        for &variant in if has_rtm { variants } else { &[FALLBACK] } {
            if variant.1.searches_outside() && !cell.structure.can_search_outside {
                continue;
            }
            let measured = cell.measure(cache, variant);
            let labels = [cell.title(), variant.0.to_owned()];
            let queries = cell.setup.is_heavy.then_some(("queries", measured.queries));
            for (kind, speed) in [("updates", measured.updates)].into_iter().chain(queries) {
                let Speed { plain, accelerated, ratio } = &speed;
                let mut rounds = ratio.iter().flat_map(|ratio| &ratio.rounds);
                is_noisy |= cell.structure.is_its_own_twin && rounds.any(|&it| !STEADY.holds(it));
                let figures = [
                    kind.to_owned(),
                    show(plain.as_ref(), ""),
                    show(accelerated.as_ref(), ""),
                    show(ratio.as_ref(), "×"),
                    show_rounds(ratio.as_ref()),
                ];
                let verdict = (!has_rtm).then(|| judge(cell, &speed));
                speeds.row(labels.clone().into_iter().chain(figures).chain(verdict));
            }
            if has_rtm {
                let percentages = measured.shares.iter().chain(&measured.aborts);
                paths.row(labels.into_iter().chain(percentages.map(|it| show(it.as_ref(), ""))));
            }
        }
    }
    Report { support, is_noisy, speeds, paths }
}

fn judge(cell: &Cell, speed: &Speed) -> String {
    let judge = |ratio| if WITHIN.holds(ratio) { "met" } else { "MISSED" };
    match &speed.ratio {
        None => "no figure".to_owned(),
        Some(_) if cell.structure.is_its_own_twin => "control".to_owned(),
        Some(ratio) => verdict::verdict(ratio, judge),
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { support, is_noisy, speeds, paths } = self;
        writeln!(f, "Transactions: {support}.")?;
        if *support == Support::Usable {
            write!(f, "{SPEEDS}\n\n{speeds}\n{PATHS}\n\n{paths}")
        } else {
            write!(f, "{WITHOUT}\n{SPEEDS}\n\n{speeds}")?;
            if *is_noisy { writeln!(f, "\n{NOISY}") } else { Ok(()) }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use llx_harness::{Figure, parse};

    use super::super::{VARIANTS, cells, trial};
    use super::*;

    /// The two tables as CSV. A figure is its place among the names, unless it is a ratio.
    fn tables(support: Support, flags: &str) -> [Vec<String>; 2] {
        let oracle = |_: &str, name: &str| match name {
            "update_ratio" => Some(Figure::of([0.95, 0.85, 0.9])),
            "query_ratio" => Some(Figure::of([0.89])),
            _ => Some(Figure::of([trial::FIGURES.iter().position(|&it| it == name)? as f64])),
        };
        let cells = cells(&parse::flags(flags), Duration::ZERO).unwrap();
        let report = make(&mut FigureCache::with_oracle(&oracle), support, &cells, &VARIANTS);
        assert!(report.to_string().starts_with(&format!("Transactions: {support}.")));
        [report.speeds, report.paths].map(|table| {
            String::from_utf8(table.to_csv()).unwrap().lines().skip(1).map(Into::into).collect()
        })
    }

    #[test]
    fn without_transactions_only_the_fallback_is_measured_and_judged() {
        for support in [Support::Absent, Support::AlwaysAborts] {
            let flags = "--structures bst,citrus --workloads heavy --threads 1,2";
            let [speeds, paths] = tables(support, flags);
            assert_eq!(
                speeds[..2],
                [
                    "bst 1e4 heavy t=2,fallback,updates,0,1.00,0.90×,0.85 to 0.95,met (2/3)",
                    "bst 1e4 heavy t=2,fallback,queries,3.00,4.00,0.89×,0.89 to 0.89,MISSED (1/1)"
                ]
            );
            assert!(speeds.len() == 4 && speeds[3].ends_with("control") && paths.is_empty());
        }
    }

    #[test]
    fn only_an_unsteady_control_marks_the_run_as_noisy() {
        for (structure, ratio, expected) in [
            ("citrus", 1.05, false),
            ("citrus", 1.2, true),
            ("citrus", 0.8, true),
            ("bst", 0.8, false),
        ] {
            let oracle = |_: &str, _: &str| Some(Figure::of([1.0, ratio, 1.0]));
            let flags = parse::flags(&format!("--structures {structure}"));
            let cells = cells(&flags, Duration::ZERO).unwrap();
            let report =
                make(&mut FigureCache::with_oracle(&oracle), Support::Absent, &cells, &VARIANTS);
            assert_eq!(report.to_string().contains(NOISY), expected, "{structure} at {ratio}");
        }
    }

    #[test]
    fn with_transactions_each_policy_has_its_shares_and_abort_rates() {
        let flags = "--structures abtree,kcas --workloads light --threads 3";
        let [speeds, paths] = tables(Support::Usable, flags);
        assert_eq!((speeds.len(), paths.len()), (5 + 4, 5 + 4));
        assert_eq!(speeds[0], "abtree 1e6 light t=3,tle,updates,0,1.00,0.90×,0.85 to 0.95");
        assert_eq!(
            paths[8],
            "kcas 1e5 light t=3,3-path,6.00,7.00,8.00,9.00,10.0,11.0,12.0,13.0,14.0"
        );
    }
}
