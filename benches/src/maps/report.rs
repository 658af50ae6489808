//! The table, CSV and plots of a run of `maps`.

use std::mem;

use llx_harness::maps::{BASELINE, BBTREE, Class, Contender, Measurement, Workload};
use llx_harness::{Chart, Named, Panel, Result, Series, Style, Table, ratio, rounded};

use super::Cell;
use crate::output;
use crate::trees::FLAGSHIP;

/// The part of each plot's file name, its title, and its figure's place in a measurement.
const PLOTS: [(&str, &str, usize); 5] = [
    ("throughput", "Millions of operations a second (more is better)", 0),
    ("p50", "Median nanoseconds of an operation (less is better)", 1),
    ("p99", "99th percentile of an operation's nanoseconds (less is better)", 2),
    ("p999", "99.9th percentile of an operation's nanoseconds (less is better)", 3),
    ("memory", "Bytes for each entry once filled (less is better)", 4),
];

/// What was read from a file, and which maps cannot hold which keys.
pub fn about_keys(workloads: &[Workload], maps: &[Contender]) -> String {
    let mut text = String::new();
    for same in workloads.chunk_by(|a, b| a.keys.to_string() == b.keys.to_string()) {
        let keys = &same[0].keys;
        let lengths = keys.lines().iter().map(String::len);
        if let Some((least, most)) = lengths.clone().min().zip(lengths.max()) {
            let count = keys.range();
            text += &format!("The file has {count} distinct keys, of {least} to {most} bytes.\n");
            if least == 0 {
                text += "An empty line counts as the empty key.\n";
            }
            let padded = keys.lines().iter().filter(|line| line.trim() != *line).count();
            if padded > 0 {
                text += &format!("Keys with white space at an end, which is kept: {padded}.\n");
            }
        }
        let unable = Vec::from_iter(maps.iter().filter(|m| !m.takes(keys)).map(|map| map.name));
        if !unable.is_empty() {
            text +=
                &format!("Unable to hold {keys}, or not compiled for it: {}.\n", unable.join(", "));
        }
    }
    text
}

pub fn table(cells: &[Cell]) -> Table {
    let ratios = ["to skiplist", "to best peer", "to best specialised", "to bbtree"];
    let others = ["p50 ns", "p99 ns", "p99.9 ns", "bytes/entry"];
    let headings = [&["Mops/s", "spread"][..], &ratios, &others].concat();
    let mut table = Table::new(&["workload", "map"], &headings);
    for cell in cells {
        let best = |class| cell.best(class).map(|(_, median)| median);
        let baselines = [
            cell.median(BASELINE),
            best(Class::General),
            best(Class::Specialised),
            cell.median(BBTREE),
        ];
        let mut label = cell.workload.to_string();
        for (map, figures) in &cell.maps {
            let mut row = vec![mem::take(&mut label), map.name.to_owned()];
            if let [mops, others @ .., _fill] = &figures[..] {
                row.extend([format!("{:.2}", mops.median), mops.spread()]);
                row.extend(baselines.map(|baseline| ratio(mops.median, baseline)));
                row.extend(others.iter().map(|figure| rounded(figure.median)));
            }
            table.row(row);
        }
    }
    table
}

/// Writes the CSV and the plots.
pub fn save(cells: &[Cell], note: &str) -> Result {
    output::csv("", &csv(cells))?;
    let chart = |title: &str, style, panels| Chart {
        title: title.to_owned(),
        note: note.to_owned(),
        style,
        panels,
    };
    for (part, title, index) in PLOTS {
        let panels = cells.iter().map(|cell| {
            let bars = (cell.maps.iter()).map(|(map, figures)| {
                (map.name, map.name == FLAGSHIP, figures.get(index).copied())
            });
            Panel::bars(cell.workload.to_string(), bars)
        });
        let has_figures = |panel: &Panel| panel.series.iter().any(|one| !one.points.is_empty());
        output::plot(part, &chart(title, Style::Bars, panels.filter(has_figures).collect()))?;
    }
    output::plot("scaling", &chart(PLOTS[0].1, Style::Lines, scaling(cells)))
}

fn csv(cells: &[Cell]) -> Table {
    let labels = ["keys", "range", "mix", "threads", "zipf", "scan_width", "map", "class"];
    let figures = [&Measurement::NAMES[..], &["mops_min", "mops_max"]].concat();
    let mut table = Table::new(&labels, &figures);
    for Cell { workload: Workload { keys, mix, threads, zipf, .. }, maps } in cells {
        for (map, figures) in maps {
            let labels = [
                keys.kind().map_or("file", |kind| kind.name()).to_owned(),
                keys.range().to_string(),
                mix.to_string(),
                threads.to_string(),
                zipf.map(|exponent| exponent.to_string()).unwrap_or_default(),
                keys.scan_width().to_string(),
                map.name.to_owned(),
                map.class.name().to_owned(),
            ];
            let extremes = figures.first().into_iter().flat_map(|mops| [mops.min, mops.max]);
            let numbers = figures.iter().map(|figure| figure.median).chain(extremes);
            let field =
                |number: f64| if number.is_nan() { "".into() } else { format!("{number:.4}") };
            table.row(labels.into_iter().chain(numbers.map(field)));
        }
    }
    table
}

/// A panel for each workload that ran with several numbers of threads.
fn scaling(cells: &[Cell]) -> Vec<Panel> {
    let title = |cell: &Cell| format!("{} {}", cell.workload.keys, cell.workload.mix);
    let sweeps = cells.chunk_by(|a, b| title(a) == title(b)).filter(|sweep| sweep.len() > 1);
    let panel = |sweep: &[Cell]| {
        let series = sweep[0].maps.iter().enumerate().map(|(index, (map, _))| {
            let point = |cell: &Cell| Some((cell.workload.threads, *cell.maps[index].1.first()?));
            let mut points: Vec<_> = sweep.iter().filter_map(point).collect();
            points.sort_by_key(|&(threads, _)| threads);
            Series { name: map.name.to_owned(), is_marked: map.name == FLAGSHIP, points }
        });
        Panel { title: title(&sweep[0]), series: series.collect() }
    };
    sweeps.map(panel).collect()
}
