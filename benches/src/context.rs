//! What the reports `targets`, `reproduce` and `memtable` measure the maps with.
//!
//! A report asks for every figure that it might use, whatever the answers: see
//! [`FigureCache`]. Each answer is also kept for a plot.

use std::mem;

use llx_harness::maps::{Class, Contender, KeyKind, Keys, Measurement, Mix, Workload};
use llx_harness::{
    Chart, Figure, FigureCache, Limit, MeasuredReport, Panel, Result, Settings, cores, parse,
};

use crate::{output, print, trees};

/// What a report is given: the figures, the settings and the maps of this build.
pub struct ReportContext<'l, 'a> {
    pub cache: &'l mut FigureCache<'a>,
    pub settings: Settings,
    /// What every size is divided by.
    pub shrink: u64,
    pub maps: Vec<Contender>,
    /// The title of each panel, and its bars.
    plotted: Vec<(String, Vec<Bar>)>,
}

type Bar = (&'static str, Option<Figure>);

/// The flag that `targets` and `reproduce` share.
#[derive(clap::Args)]
pub struct ShrinkFlag {
    /// Divides every size by N, to try the command quickly
    #[arg(long = "shrink", value_name = "N", default_value = "1")]
    #[arg(value_parser = |text: &str| parse::whole(text, 1..=1000))]
    pub divisor: u64,
}

/// Measures what `report` asks for, and prints and saves what it returns.
pub fn run(
    settings: Settings,
    shrink: u64,
    report: impl Fn(&mut ReportContext<'_, '_>) -> Report,
) -> Result {
    let MeasuredReport { report, trials, failures, status } =
        FigureCache::run(settings, |cache| {
            report(&mut ReportContext::new(cache, settings, shrink, trees::contenders()))
        })?;
    let seconds = settings.duration.as_secs_f64();
    print(&format!("{settings} A timed trial takes {seconds} s.\n"))?;
    if shrink > 1 {
        print(&format!("Sizes are divided by {shrink}, so the verdicts mean nothing.\n"))?;
    }
    if !cfg!(feature = "peers") {
        print("This build has no peer but `rwlock-btreemap`.\n")?;
    }
    print(&format!("{}\n\n{}\n", report.legend, report.table))?;
    failures.lines().try_for_each(|failure| print(&format!("- {failure}\n")))?;
    output::csv("", &report.table)?;
    output::csv("trials", &trials)?;
    report.charts.iter().try_for_each(|(part, chart)| output::plot(part, chart))?;
    status
}

pub struct Report {
    /// How to read the table.
    pub legend: &'static str,
    pub table: llx_harness::Table,
    /// Each with the last part of its file's name.
    pub charts: Vec<(String, Chart)>,
}

impl<'l, 'a> ReportContext<'l, 'a> {
    fn new(
        cache: &'l mut FigureCache<'a>,
        settings: Settings,
        shrink: u64,
        maps: Vec<Contender>,
    ) -> Self {
        Self { cache, settings, shrink, maps, plotted: Vec::new() }
    }

    pub fn limit(&self) -> Limit {
        Limit::Time(self.settings.duration)
    }

    pub fn keys(&self, kind: KeyKind, range: u64) -> Keys {
        Keys::new(kind, (range / self.shrink).max(range.min(100)))
    }

    /// Uniform keys at all cores.
    pub fn workload(&self, kind: KeyKind, range: u64, mix: Mix) -> Workload {
        let keys = self.keys(kind, range);
        Workload { keys, mix, threads: cores(), zipf: None, limit: self.limit() }
    }

    /// The map of this name, if it is in this build.
    pub fn map(&self, name: &str) -> Option<Contender> {
        self.maps.iter().find(|map| map.name == name).copied()
    }

    /// The names of the maps in a class that can hold `keys`.
    pub fn class(&self, class: Class, keys: &Keys) -> Vec<&'static str> {
        let members = self.maps.iter().filter(|map| map.class == class && map.takes(keys));
        members.map(|map| map.name).collect()
    }

    /// The figures of a [`Measurement`], without the latencies.
    pub fn measure(&mut self, name: &str, workload: &Workload) -> [Option<Figure>; 6] {
        let Some(map) = self.map(name) else { return [const { None }; 6] };
        self.measure_map(map, workload)
    }

    /// As [`measure`](Self::measure), for a map that need not be one of [`maps`](Self::maps).
    pub fn measure_map(&mut self, map: Contender, workload: &Workload) -> [Option<Figure>; 6] {
        let job = (format!("{} on {workload}", map.name), Measurement::NAMES);
        let (size, workload) = (workload.keys.range(), workload.clone());
        let trial = move |seed| Ok(map.measure(&workload, None, seed)?.figures());
        self.cache.measure(job, size, map.class == Class::Ours, trial)
    }

    /// Millions of operations a second.
    pub fn mops(&mut self, name: &'static str, workload: &Workload) -> Option<Figure> {
        self.map(name)?;
        let [mops, ..] = self.measure(name, workload);
        self.plot(workload.to_string(), name, mops)
    }

    /// How many times faster the first map is than the second.
    pub fn speed_up(&mut self, names: [&'static str; 2], workload: &Workload) -> Option<Figure> {
        Figure::ratio(self.mops(names[0], workload), self.mops(names[1], workload))
    }

    /// The same on each of some workloads.
    pub fn speed_ups<'w>(
        &mut self,
        names: [&'static str; 2],
        workloads: impl IntoIterator<Item = &'w Workload>,
    ) -> Vec<Option<Figure>> {
        workloads.into_iter().map(|workload| self.speed_up(names, workload)).collect()
    }

    /// Keeps a figure for a panel of the next chart, and gives it back.
    pub fn plot(
        &mut self,
        title: String,
        name: &'static str,
        figure: Option<Figure>,
    ) -> Option<Figure> {
        let panel = self.plotted.iter().position(|panel| panel.0 == title).unwrap_or_else(|| {
            self.plotted.push((title, Vec::new()));
            self.plotted.len() - 1
        });
        let bars = &mut self.plotted[panel].1;
        if bars.iter().all(|bar| bar.0 != name) {
            bars.push((name, figure.clone()));
        }
        figure
    }

    /// The figures kept since the last chart. The `marked` names stand out.
    pub fn chart(&mut self, title: &str, marked: &[&str]) -> Chart {
        let panels = mem::take(&mut self.plotted).into_iter().map(|(title, bars)| {
            let bar = |(name, figure): &Bar| {
                (*name, marked.contains(name), figure.as_ref().map(Figure::summary))
            };
            Panel::bars(title, bars.iter().map(bar))
        });
        let (trials, cores) = (self.settings.trials, cores());
        Chart {
            title: title.to_owned(),
            note: format!(
                "Millions of operations a second unless stated, on {cores} cores. \
                 Bars are medians of {trials} trials, and lines their range."
            ),
            style: llx_harness::Style::Bars,
            panels: panels.collect(),
        }
    }
}

/// Runs `report` on made-up figures, which `oracle` gives by a job's label and
/// a figure's name. The maps have only names and classes.
#[cfg(test)]
pub fn with_made_up_figures<T>(
    maps: &[(&'static str, Class)],
    oracle: impl Fn(&str, &str) -> Option<Vec<f64>>,
    report: impl FnOnce(&mut ReportContext<'_, '_>) -> T,
) -> T {
    let oracle = |label: &str, name: &str| oracle(label, name).map(Figure::of);
    let mut cache = FigureCache::with_oracle(&oracle);
    let settings = parse::flags::<llx_harness::SettingsFlags>("--trials 3").into();
    let maps = maps.iter().map(|&(name, class)| {
        let mut map = llx_harness::maps::peers()[0];
        (map.name, map.class) = (name, class);
        map
    });
    report(&mut ReportContext::new(&mut cache, settings, 1, maps.collect()))
}
