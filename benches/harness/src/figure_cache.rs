//! Reports that ask for the figures that they need, and get each measured once.
//!
//! A report is a function of a [`FigureCache`], and runs twice. The first time, every
//! figure is missing, and asking for one adds its job to a plan. The second
//! time, the plan has run. So what a report asks for must not depend on what it
//! has been told.

use std::collections::HashMap;
use std::{array, fmt};

use crate::{Figure, JobId, Plan, Result, Results, Settings, Table};

/// Gives a report its figures, and measures each only once.
pub struct FigureCache<'a> {
    source: Source<'a>,
    jobs: Vec<Job>,
    by_label: HashMap<String, JobId>,
}

enum Source<'a> {
    Plan(Plan<'static>),
    Results(&'a Results),
    /// Gives a figure from its job's label and its name.
    Oracle(&'a dyn Fn(&str, &str) -> Option<Figure>),
}

struct Job {
    id: JobId,
    label: String,
    names: Vec<&'static str>,
    is_ours: bool,
}

/// A report, with what it was made from.
#[derive(Debug)]
pub struct MeasuredReport<T> {
    /// What the report's function returned.
    pub report: T,
    /// Every figure of every trial.
    pub trials: Table,
    /// A line for each job that has no figures.
    pub failures: String,
    /// An error if one of those is ours.
    pub status: Result,
}

impl FigureCache<'_> {
    /// Measures what `report` asks for, and makes the report.
    pub fn run<T>(
        settings: Settings,
        report: impl Fn(&mut FigureCache<'_>) -> T,
    ) -> Result<MeasuredReport<T>> {
        let mut cache = FigureCache::on(Source::Plan(Plan::new(settings)));
        report(&mut cache);
        let Source::Plan(plan) = cache.source else { unreachable!("a cache keeps its source") };
        let results = plan.run()?;
        let mut cache = FigureCache { source: Source::Results(&results), ..cache };
        let report = report(&mut cache);

        let mut trials = Table::new(&["job", "figure"], &["round", "value"]);
        for job in &cache.jobs {
            for (name, figure) in job.names.iter().zip(results.figures(job.id)) {
                for (round, value) in (1..).zip(&figure.rounds).filter(|(_, v)| !v.is_nan()) {
                    let cells: [&dyn fmt::Display; 4] = [&job.label, name, &round, value];
                    trials.row(cells.map(ToString::to_string));
                }
            }
        }
        let status = results.require(cache.jobs.iter().filter(|job| job.is_ours).map(|job| job.id));
        Ok(MeasuredReport { report, trials, failures: results.to_string(), status })
    }

    /// A cache that runs nothing, for testing a report. `oracle` gets a job's
    /// label and a figure's name.
    pub fn with_oracle(oracle: &dyn Fn(&str, &str) -> Option<Figure>) -> FigureCache<'_> {
        FigureCache::on(Source::Oracle(oracle))
    }

    fn on(source: Source<'_>) -> FigureCache<'_> {
        FigureCache { source, jobs: Vec::new(), by_label: HashMap::new() }
    }

    /// The figures of a job, which is known by its label. The other arguments
    /// are as for [`Plan::add`]. A figure that is NaN counts as missing.
    pub fn measure<const N: usize>(
        &mut self,
        (label, names): (String, [&'static str; N]),
        size: u64,
        is_ours: bool,
        trial: impl Fn(u64) -> Result<[f64; N]> + 'static,
    ) -> [Option<Figure>; N] {
        match &mut self.source {
            Source::Plan(plan) => {
                if !self.by_label.contains_key(&label) {
                    let id = plan.add(label.clone(), size, trial);
                    self.by_label.insert(label.clone(), id);
                    self.jobs.push(Job { id, label, names: names.into(), is_ours });
                }
                [const { None }; N]
            }
            Source::Results(results) => {
                let id = self.by_label.get(&label);
                let figures =
                    results.figures(*id.unwrap_or_else(|| panic!("{label} is unplanned")));
                array::from_fn(|index| figures.get(index).filter(|f| !f.value.is_nan()).cloned())
            }
            Source::Oracle(oracle) => names.map(|name| oracle(&label, name)),
        }
    }
}

impl fmt::Debug for FigureCache<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.jobs.iter().map(|job| &job.label)).finish()
    }
}
