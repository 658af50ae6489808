//! Every target of the project, with what is measured and whether it is met.

pub mod after_maps;
mod goals;
mod growth;
mod layers;
mod memory;
mod speed;
#[cfg(test)]
mod tests;
mod wide;

use llx_harness::{Figure, List, Result, Settings, Table, parse};

use crate::context::{self, Report, ReportContext, ShrinkFlag};
use crate::trees::FLAGSHIP;
use crate::verdict::{self, Bound};

#[derive(clap::Args)]
pub struct Flags {
    /// integers, strings, specialised, latency, memory, growth,
    /// empty, reclamation, descriptors, wide
    #[arg(long, value_name = "LIST", default_value = "all", verbatim_doc_comment)]
    #[arg(value_parser = |text: &str| parse::choices(text, SECTIONS, |section| section.0))]
    rows: List<Section>,
    #[command(flatten)]
    shrink: ShrinkFlag,
}

const LEGEND: &str = "\
Unless a row says otherwise, it is of `abtree` at all cores, and its figures are millions of \
operations a second. A ratio is of the medians. Rounds gives its extremes, each from the trials of \
one round, and a verdict has the number of rounds that agree with it.";

type Section = (&'static str, fn(&mut ReportContext<'_, '_>) -> Vec<Row>);

const SECTIONS: &[Section] = &[
    ("integers", speed::integers),
    ("strings", speed::strings),
    ("specialised", speed::specialised),
    ("latency", speed::latency),
    ("memory", memory::per_entry),
    ("growth", growth::rows),
    ("empty", memory::empty),
    ("reclamation", layers::reclamation),
    ("descriptors", layers::descriptors),
    ("wide", wide::rows),
];

/// One target.
#[derive(Default)]
struct Row {
    work: String,
    against: String,
    /// Our figure and the rival's, where the measured one is their ratio.
    sides: [Option<Figure>; 2],
    measured: Option<Figure>,
    unit: &'static str,
    goal: Option<Bound>,
}

impl Row {
    fn figure(work: impl ToString, measured: Option<Figure>, unit: &'static str) -> Self {
        Self { work: work.to_string(), measured, unit, ..Self::default() }
    }

    fn ratio(work: impl ToString, against: impl ToString, sides: [Option<Figure>; 2]) -> Self {
        let ratio = Figure::ratio(sides[0].clone(), sides[1].clone());
        Self { sides, ..Self::figure(work, ratio, "×").against(against) }
    }

    fn against(self, against: impl ToString) -> Self {
        Self { against: against.to_string(), ..self }
    }

    fn goal(self, bound: Bound) -> Self {
        Self { goal: Some(bound), ..self }
    }

    fn verdict(&self) -> String {
        self.goal.map(|goal| goal.judge(self.measured.as_ref(), self.unit)).unwrap_or_default()
    }
}

pub fn run(flags: Flags, settings: Settings) -> Result {
    context::run(settings, flags.shrink.divisor, |context| report(context, &flags.rows))
}

fn report(context: &mut ReportContext<'_, '_>, sections: &[Section]) -> Report {
    let figures = ["Ours", "Theirs", "Measured", "Rounds", "Goal"];
    let mut table = Table::new(&["Work", "Against"], &figures);
    let mut charts = Vec::new();
    for (name, rows) in sections {
        for row in rows(context) {
            let side = |side: &Option<Figure>| side.as_ref().map(|f| verdict::show(Some(f), ""));
            table.row([
                row.work.clone(),
                row.against.clone(),
                side(&row.sides[0]).unwrap_or_default(),
                side(&row.sides[1]).unwrap_or_default(),
                verdict::show_beside(row.measured.as_ref(), row.unit, [None, row.goal]),
                verdict::show_rounds(row.measured.as_ref()),
                row.verdict(),
            ]);
        }
        let marked = [FLAGSHIP, wide::LARGE_VALUE_MAP, "DEBRA", "DEBRA+", "reused"];
        charts.push((name.to_string(), context.chart(&format!("Targets: {name}"), &marked)));
    }
    if ["integers", "strings"].iter().all(|name| sections.iter().any(|chosen| chosen.0 == *name)) {
        charts.push(("headline".to_owned(), speed::headline(context)));
    }
    Report { legend: LEGEND, table, charts }
}
