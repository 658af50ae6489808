//! The memory that the maps take, full and empty.

use llx_harness::maps::{Class, Fill, Footprint, KeyKind, Keys};
use llx_harness::{Args, Named, Plan, Result, Settings, Table};

use crate::{Subcommand, print, trees};

pub const SUBCOMMAND: Subcommand = Subcommand {
    name: "memory",
    about: "Allocated and resident bytes per entry, and the cost of an empty map",
    flags: "  \
  --maps LIST         The maps below [all]
  --keys LIST         dense, sparse, strings [dense,strings]
  --entries N         Entries inserted [1e6; strings 1e5]
  --fills LIST        ascending, random, thinned: random, then 90% removed [all]",
    run,
};

fn run(mut args: Args, settings: Settings) -> Result {
    let all = trees::contenders();
    let maps = args.choices("--maps", &all, |map| map.name)?.unwrap_or(all);
    let kinds = args.names("--keys")?.unwrap_or(vec![KeyKind::Dense, KeyKind::Strings]);
    let entries = args.one("--entries", |text| Args::whole(text, Keys::RANGES))?;
    let fills = args.names("--fills")?.unwrap_or(Fill::ALL.to_vec());
    args.finish()?;

    let mut plan = Plan::new(settings);
    let mut full = Vec::new();
    for kind in kinds {
        let entries = entries.unwrap_or(if kind == KeyKind::Strings { 100_000 } else { 1_000_000 });
        for &fill in &fills {
            let footprint = Footprint { keys: Keys::new(kind, entries), fill };
            let mut heading = footprint.to_string();
            for map in maps.iter().filter(|map| map.takes(&footprint.keys)) {
                let label = format!("{} on {footprint}", map.name);
                let footprint = footprint.clone();
                let job = plan.add(label, entries, move |seed| map.footprint(&footprint, seed));
                full.push((std::mem::take(&mut heading), map, job));
            }
        }
    }
    let empty: Vec<_> = (maps.iter())
        .map(|map| (map, plan.add(format!("an empty {}", map.name), 0, |_| Ok(map.empty()))))
        .collect();
    let results = plan.run()?;

    let figures = |job| results[job].iter().flatten().map(|figure| format!("{:.1}", figure.median));
    let mut per_entry = Table::new(&["entries", "map"], &["allocated", "resident"]);
    for (heading, map, job) in &full {
        per_entry.row([heading.clone(), map.name.to_owned()].into_iter().chain(figures(*job)));
    }
    let mut per_map = Table::new(&["empty map"], &["ns to create and drop", "bytes"]);
    for (map, job) in &empty {
        per_map.row([map.name.to_owned()].into_iter().chain(figures(*job)));
    }
    print(&format!(
        "{settings} Bytes per entry, with `u64` values; keys and pools are included.\n\n\
         {per_entry}\n{per_map}\n{results}"
    ))?;
    let jobs = full.iter().map(|&(_, map, job)| (map, job)).chain(empty.iter().copied());
    results.require(jobs.filter(|(map, _)| map.class == Class::Ours).map(|(_, job)| job))
}
