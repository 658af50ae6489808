//! The memory that the maps take, full and empty.

use llx_harness::maps::{Class, Contender, Fill, Footprint, KeyKind, Keys};
use llx_harness::{Chart, JobId, List, Panel, Plan, Result, Settings, Style, Table, parse};

use crate::trees::{self, FLAGSHIP};
use crate::{output, print};

#[derive(clap::Args)]
pub struct Flags {
    #[arg(long, value_name = "LIST", value_parser = trees::select)]
    #[arg(help = format!("[default: the balanced trees and the peers]\n{}", trees::names_help()))]
    maps: Option<List<Contender>>,
    /// dense, sparse, strings, composite, bytes16, pair, newtype [default: dense,strings]
    #[arg(long, value_name = "LIST", value_parser = parse::names::<KeyKind>)]
    keys: Option<List<KeyKind>>,
    /// The lines of a text file as keys, all of them
    #[arg(long, value_name = "FILE", value_parser = Keys::from_file)]
    keys_from: Option<Keys>,
    /// Entries inserted [default: 1e6; keys with strings 1e5]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::whole(text, Keys::RANGES))]
    entries: Option<u64>,
    /// ascending, random, thinned: random, then 90% removed
    #[arg(long, value_name = "LIST", default_value = "all")]
    #[arg(value_parser = parse::names::<Fill>)]
    fills: List<Fill>,
}

/// An unbalanced tree would take quadratic time over ascending keys.
const BALANCED: [&str; 5] = [FLAGSHIP, "bslack", "strict-bslack", "chromatic", "ravl"];

pub fn run(flags: Flags, settings: Settings) -> Result {
    let Flags { maps, keys: kinds, keys_from: file, entries, fills } = flags;
    let maps = maps.unwrap_or_else(|| {
        let mut maps = trees::contenders();
        maps.retain(|map| map.class != Class::Ours || BALANCED.contains(&map.name));
        maps
    });
    let default = if file.is_some() { vec![] } else { vec![KeyKind::Dense, KeyKind::Strings] };
    let kinds = kinds.unwrap_or(default);
    if kinds.is_empty() && entries.is_some() {
        return Err("--entries applies to generated keys; a file's are its lines".to_owned());
    }
    let generated = kinds.into_iter().map(|kind| {
        Keys::new(kind, entries.unwrap_or(if kind.has_string() { 100_000 } else { 1_000_000 }))
    });

    let mut plan = Plan::new(settings);
    let mut full = Vec::new();
    for keys in generated.chain(file) {
        for &fill in &fills {
            let footprint = Footprint { keys: keys.clone(), fill };
            let heading = footprint.to_string();
            for map in maps.iter().filter(|map| map.takes(&footprint.keys)) {
                let label = format!("{} on {footprint}", map.name);
                let footprint = footprint.clone();
                let job =
                    plan.add(label, keys.range(), move |seed| map.footprint(&footprint, seed));
                full.push((heading.clone(), map, job));
            }
        }
    }
    let empty: Vec<_> = (maps.iter())
        .map(|map| (map, plan.add(format!("an empty {}", map.name), 0, |_| Ok(map.empty()))))
        .collect();
    let results = plan.run()?;

    let figures = |job| results[job].iter().flatten().map(|figure| format!("{:.1}", figure.median));
    let [mut per_entry, mut csv] =
        [(); 2].map(|()| Table::new(&["entries", "map"], &["allocated", "resident"]));
    let mut panels = Vec::new();
    for cell in full.chunk_by(|a, b| a.0 == b.0) {
        let mut shown = cell[0].0.clone();
        for (heading, map, job) in cell {
            let row = |first| [first, map.name.to_owned()].into_iter().chain(figures(*job));
            per_entry.row(row(std::mem::take(&mut shown)));
            csv.row(row(heading.clone()));
        }
        let allocated = |job: JobId| results[job].as_ref().ok().map(|figures| figures[0]);
        let bars =
            cell.iter().map(|(_, map, job)| (map.name, map.name == FLAGSHIP, allocated(*job)));
        panels.push(Panel::bars(cell[0].0.clone(), bars));
    }
    let mut per_map = Table::new(&["empty map"], &["ns to create and drop", "bytes"]);
    for (map, job) in &empty {
        per_map.row([map.name.to_owned()].into_iter().chain(figures(*job)));
    }
    print(&format!(
        "{settings} Bytes per entry, with `u64` values; keys and pools are included.\n\
         Resident bytes can be out by a huge page, 2 MB in all, so they need a large map.\n\n\
         {per_entry}\n{per_map}\n{results}"
    ))?;
    output::csv("", &csv)?;
    output::csv("empty", &per_map)?;
    let title = "Bytes allocated for each entry (less is better)".to_owned();
    output::plot("", &Chart { title, note: settings.to_string(), style: Style::Bars, panels })?;
    let jobs = full.iter().map(|&(_, map, job)| (map, job)).chain(empty.iter().copied());
    results.require(jobs.filter(|(map, _)| map.class == Class::Ours).map(|(_, job)| job))
}
