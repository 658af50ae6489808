//! The thesis's light and heavy workloads, on the structures that use hardware
//! transactions. They run on this processor's or on none, never on emulated ones.

mod report;
mod structures;
mod trial;

use std::time::Duration;

use htm_x86::{Policy, Support};
use llx_harness::{Args, Figure, Findings, Lab, Result, Settings, cores, count};

use crate::{Subcommand, output, print};
use structures::LEAST_RANGE;
pub use structures::{STRUCTURES, Structure};
pub use trial::Crew;

pub const SUBCOMMAND: Subcommand = Subcommand {
    name: "htm",
    about: "Hardware transactions against the plain structures; without RTM, the fallback",
    flags: "  \
  --structures LIST   bst, abtree, abtree-16, citrus, kcas [all]
  --workloads LIST    light: updates; heavy: one thread does range queries [all]
  --policies LIST     tle, 2-path-con, 2-path-noncon, 3-path, 3-path-outside;
                      without RTM they are all the fallback [all]
  --threads LIST      Threads; heavy needs 2 [the number of cores, or 2]
  --range N           Keys to draw from, or words [1e4; kcas 1e5; abtree 1e6]
  A trial times two structures, each for --duration [0.5; with RTM 0.1]",
    run,
};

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
    pub crew: Crew,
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
        let Self { structure: Structure { name, size, .. }, crew } = self;
        let workload = WORKLOADS[usize::from(crew.is_heavy)].0;
        format!("{name} {} {workload} t={}", count(size.range), crew.threads)
    }

    /// The same on another number of keys or words.
    pub fn with_range(mut self, range: u64) -> Self {
        self.structure.size.range = range.max(LEAST_RANGE);
        self
    }

    pub fn measure(self, lab: &mut Lab<'_>, (name, policy): Variant) -> Measured {
        let Structure { size, make, .. } = self.structure;
        let trial = move |seed| {
            // The first to be filled may get the better memory, so they take turns.
            let first = (seed % 2 == 1).then(|| make(Some(policy), size, seed));
            let plain = make(None, size, seed);
            let accelerated = first.unwrap_or_else(|| make(Some(policy), size, seed));
            let figures = trial::run([&*plain, &*accelerated], self.crew, !seed);
            // The process is about to exit, and a large map is slow to drop.
            std::mem::forget((plain, accelerated));
            figures
        };
        let job = (format!("{name} on {}", self.title()), trial::FIGURES);
        let mut figures = lab.measure(job, 2 * size.range, true, trial).into_iter();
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

fn run(mut args: Args, settings: Settings) -> Result {
    let support = htm_x86::support();
    let milliseconds = if support == Support::Usable { 100 } else { 500 };
    let settings = settings.or_duration(Duration::from_millis(milliseconds));
    let variants = args.choices("--policies", &VARIANTS, |variant| variant.0)?;
    let variants = variants.unwrap_or(VARIANTS.to_vec());
    let cells = cells(args, settings.duration)?;

    let Findings { report, trials, failures, status } =
        Lab::run(settings, |lab| report::make(lab, support, &cells, &variants))?;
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

/// Reads the remaining flags.
fn cells(mut args: Args, duration: Duration) -> Result<Vec<Cell>> {
    let structures = args.choices("--structures", STRUCTURES, |structure| structure.name)?;
    let workloads = args.choices("--workloads", &WORKLOADS, |workload| workload.0)?;
    let threads = args.list("--threads", |text| Ok(Args::whole(text, 1..=4096)? as usize))?;
    let range = args.one("--range", |text| Args::whole(text, LEAST_RANGE..=100_000_000))?;
    args.finish()?;

    let mut cells = Vec::new();
    for &structure in structures.as_deref().unwrap_or(STRUCTURES) {
        for &(_, is_heavy) in workloads.as_deref().unwrap_or(&WORKLOADS) {
            let counts = threads.clone().unwrap_or(vec![cores().max(2)]);
            for threads in counts.into_iter().filter(|&threads| threads > usize::from(is_heavy)) {
                let cell = Cell { structure, crew: Crew { threads, is_heavy, duration } };
                cells.push(cell.with_range(range.unwrap_or(structure.size.range)));
            }
        }
    }
    if cells.is_empty() {
        return Err("--threads: the heavy workload needs 2 or more".to_owned());
    }
    Ok(cells)
}
