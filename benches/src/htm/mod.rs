//! The thesis's light and heavy workloads, on the structures that use hardware
//! transactions. They run on this processor's or on none, never on emulated ones.

mod report;
mod structures;
mod trial;

use std::time::Duration;

use htm_x86::{Policy, Support};
use llx_harness::{
    Figure, FigureCache, List, MeasuredReport, Result, Settings, cores, count, parse,
};

use crate::{output, print};
use structures::LEAST_RANGE;
pub use structures::{STRUCTURES, Structure};
pub use trial::ThreadSetup;

#[derive(clap::Args)]
#[command(after_help = DURATION_HELP)]
pub struct Flags {
    /// bst, abtree, abtree-16, citrus, kcas
    #[arg(long, value_name = "LIST", default_value = "all")]
    #[arg(value_parser = |text: &str| parse::choices(text, STRUCTURES, |it| it.name))]
    structures: List<Structure>,
    /// light: updates; heavy: one thread does range queries
    #[arg(long, value_name = "LIST", default_value = "all")]
    #[arg(value_parser = |text: &str| parse::choices(text, &WORKLOADS, |it| it.0))]
    workloads: List<(&'static str, bool)>,
    /// tle, 2-path-con, 2-path-noncon, 3-path, 3-path-outside;
    /// without RTM they are all the fallback
    #[arg(long, value_name = "LIST", default_value = "all", verbatim_doc_comment)]
    #[arg(value_parser = |text: &str| parse::choices(text, &VARIANTS, |it| it.0))]
    policies: List<Variant>,
    /// Threads; heavy needs 2 [default: the number of cores, or 2]
    #[arg(long, value_name = "LIST")]
    #[arg(value_parser = |text: &str| parse::list(text, parse::threads))]
    threads: Option<List<usize>>,
    /// Keys to draw from, or words [default: 1e4; kcas 1e5; abtree 1e6]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = |text: &str| parse::whole(text, LEAST_RANGE..=100_000_000))]
    range: Option<u64>,
}

const DURATION_HELP: &str =
    "A trial times two structures, each for --duration: by default 0.5 s, or with RTM 0.1 s.";

/// A policy, with what the user types for it.
pub type Variant = (&'static str, Policy);

pub const TLE: Variant = ("tle", Policy::TLE);
pub const CONCURRENT: Variant = ("2-path-con", Policy::TWO_PATH_CONCURRENT);
pub const NON_CONCURRENT: Variant = ("2-path-noncon", Policy::TWO_PATH_NON_CONCURRENT);
pub const THREE_PATH: Variant = ("3-path", Policy::THREE_PATH);
pub const OUTSIDE: Variant = ("3-path-outside", Policy::THREE_PATH.with_search_outside(true));
pub const VARIANTS: [Variant; 5] = [TLE, CONCURRENT, NON_CONCURRENT, THREE_PATH, OUTSIDE];

/// What every policy comes to without transactions.
const FALLBACK: Variant = ("fallback", Policy::THREE_PATH);

const WORKLOADS: [(&str, bool); 2] = [("light", false), ("heavy", true)];

/// A structure under a workload.
#[derive(Clone, Copy)]
pub struct Cell {
    pub structure: Structure,
    pub setup: ThreadSetup,
}

/// The speed of one kind of operation, in millions a second.
pub struct Speed {
    pub plain: Option<Figure>,
    pub accelerated: Option<Figure>,
    /// Taken within each trial, so it is steadier than either.
    pub ratio: Option<Figure>,
}

/// What the trials of one policy on one cell found.
pub struct Measured {
    pub updates: Speed,
    pub queries: Speed,
    /// The percentages of operations on the fast, middle and fallback paths.
    pub shares: [Option<Figure>; 3],
    /// The percentages of transactions that aborted: on two paths, then for four causes.
    aborts: [Option<Figure>; 6],
}

impl Cell {
    pub fn title(&self) -> String {
        let Self { structure: Structure { name, size, .. }, setup } = self;
        let workload = WORKLOADS[usize::from(setup.is_heavy)].0;
        format!("{name} {} {workload} t={}", count(size.range), setup.threads)
    }

    /// The same on another number of keys or words.
    pub fn with_range(mut self, range: u64) -> Self {
        self.structure.size.range = range.max(LEAST_RANGE);
        self
    }

    pub fn measure(self, cache: &mut FigureCache<'_>, (name, policy): Variant) -> Measured {
        let Structure { size, make, .. } = self.structure;
        let trial = move |seed| {
            // The first to be filled may get the better memory, so they take turns.
            let first = (seed % 2 == 1).then(|| make(Some(policy), size, seed));
            let plain = make(None, size, seed);
            let accelerated = first.unwrap_or_else(|| make(Some(policy), size, seed));
            let figures = trial::run([&*plain, &*accelerated], self.setup, !seed);
            // The process is about to exit, and a large map is slow to drop.
            std::mem::forget((plain, accelerated));
            figures
        };
        let job = (format!("{name} on {}", self.title()), trial::FIGURES);
        let mut figures = cache.measure(job, 2 * size.range, true, trial).into_iter();
        let mut next = || figures.next().flatten();
        let mut speed = || Speed { plain: next(), accelerated: next(), ratio: next() };
        Measured {
            updates: speed(),
            queries: speed(),
            shares: std::array::from_fn(|_| next()),
            aborts: std::array::from_fn(|_| next()),
        }
    }
}

pub fn run(flags: Flags, settings: Settings) -> Result {
    let support = htm_x86::support();
    let milliseconds = if support == Support::Usable { 100 } else { 500 };
    let settings = settings.or_duration(Duration::from_millis(milliseconds));
    let cells = cells(&flags, settings.duration)?;

    let MeasuredReport { report, trials, failures, status } =
        FigureCache::run(settings, |cache| report::make(cache, support, &cells, &flags.policies))?;
    let seconds = settings.duration.as_secs_f64();
    print(&format!("{settings} A trial times each side for {seconds} s.\n{report}\n"))?;
    failures.lines().try_for_each(|failure| print(&format!("- {failure}\n")))?;
    output::csv("", &report.speeds)?;
    if !report.paths.is_empty() {
        output::csv("paths", &report.paths)?;
    }
    output::csv("trials", &trials)?;
    status
}

/// The cells that the flags select: at least one.
fn cells(flags: &Flags, duration: Duration) -> Result<Vec<Cell>> {
    let Flags { structures, workloads, threads, range, .. } = flags;
    let mut cells = Vec::new();
    for &structure in structures {
        for &(_, is_heavy) in workloads {
            let counts = threads.clone().unwrap_or(vec![cores().max(2)]);
            for threads in counts.into_iter().filter(|&threads| threads > usize::from(is_heavy)) {
                let cell = Cell { structure, setup: ThreadSetup { threads, is_heavy, duration } };
                cells.push(cell.with_range(range.unwrap_or(structure.size.range)));
            }
        }
    }
    if cells.is_empty() {
        return Err("--threads: the heavy workload needs 2 or more".to_owned());
    }
    Ok(cells)
}
