//! The experiments of Brown's thesis, scaled to this machine, against its claims.

mod bslack;
mod claim;
mod descriptors;
mod htm;
mod reclamation;
mod shape;
#[cfg(test)]
mod tests;
mod trees;

use std::time::Duration;

use llx_harness::maps::{KeyKind, Mix, Workload};
use llx_harness::{List, Result, Settings, Table, cores, parse};

use crate::context::{self, Report, ReportContext, ShrinkFlag};
use claim::Claim;

#[derive(clap::Args)]
pub struct Flags {
    /// 6, 8, 9, 10, 11, 12, 13
    #[arg(long, value_name = "LIST", default_value = "all")]
    #[arg(value_parser = |text: &str| parse::choices(text, CHAPTERS, |chapter| chapter.number))]
    chapters: List<Chapter>,
    /// The thesis's sizes, with every number of threads on each
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    shrink: ShrinkFlag,
}

const LEGEND: &str = "\
A claim is reproduced if our figure passes the test, which allows 10% on a speed that the thesis \
quotes. It is weaker if the effect has the same direction but is smaller. A ratio is of the \
medians, and a mean is geometric. Rounds gives the extremes, each from the trials of one round, and \
a verdict has the number of rounds that agree with it.";

#[derive(Clone, Copy)]
struct Chapter {
    number: &'static str,
    subject: &'static str,
    /// What stands out in its plot.
    marked: &'static [&'static str],
    claims: fn(&mut ReportContext<'_, '_>, Scale) -> Vec<Claim>,
}

const CHAPTERS: &[Chapter] = &[
    trees::CHROMATIC,
    trees::AB_TREE,
    bslack::SEQUENTIAL,
    bslack::LOCK_FREE,
    reclamation::CHAPTER,
    descriptors::CHAPTER,
    htm::CHAPTER,
];

/// How much of an experiment is run.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Reduced,
    Full,
}

impl Scale {
    fn pick<T>(self, reduced: T, full: T) -> T {
        if self == Self::Full { full } else { reduced }
    }

    /// The numbers of threads below all cores that a sweep has.
    fn fewer_threads(self) -> Vec<usize> {
        let step = self.pick(4, 2);
        let counts = std::iter::successors(Some(1), |count| Some(count * step));
        counts.take_while(|&count| count < cores()).collect()
    }
}

/// Each mix on each key range, at all cores. At the full scale, `maps` also
/// run with fewer threads, for the plot.
fn grid(
    context: &mut ReportContext<'_, '_>,
    (maps, scale): (&[&'static str], Scale),
    ranges: &[u64],
    mixes: &[Mix],
) -> Vec<Workload> {
    let cell = |range, mix| context.workload(KeyKind::Dense, range, mix);
    let cells = ranges.iter().flat_map(|&range| mixes.iter().map(move |&mix| (range, mix)));
    let workloads: Vec<_> = cells.map(|(range, mix)| cell(range, mix)).collect();
    measure(context, (maps, scale), &workloads);
    workloads
}

/// Asks for the maps side by side, so that they run one after another.
fn measure(
    context: &mut ReportContext<'_, '_>,
    (maps, scale): (&[&'static str], Scale),
    workloads: &[Workload],
) {
    for workload in workloads {
        for threads in scale.pick(vec![], scale.fewer_threads()).into_iter().chain([cores()]) {
            let workload = Workload { threads, ..workload.clone() };
            maps.iter().for_each(|name| _ = context.mops(name, &workload));
        }
    }
}

pub fn run(flags: Flags, settings: Settings) -> Result {
    let scale = if flags.full { Scale::Full } else { Scale::Reduced };
    let settings = settings.or_duration(Duration::from_millis(100));
    context::run(settings, flags.shrink.divisor, |context| report(context, &flags.chapters, scale))
}

fn report(context: &mut ReportContext<'_, '_>, chapters: &[Chapter], scale: Scale) -> Report {
    let labels = ["Chapter", "The thesis", "Our measure", "Figure", "Rounds", "Test", "Verdict"];
    let mut table = Table::new(&labels, &[]);
    let mut charts = Vec::new();
    for Chapter { number, subject, marked, claims } in chapters {
        for claim in claims(context, scale) {
            table.row([number.to_string()].into_iter().chain(claim.cells()));
        }
        let chart = context.chart(&format!("Chapter {number}: {subject}"), marked);
        charts.push((format!("chapter-{number}"), chart));
    }
    Report { legend: LEGEND, table, charts }
}
