//! What a snapshot costs: to take, to scan, and to a writer that runs meanwhile.

use std::hint::black_box;

use fastrand::Rng;
use llx_abtree::AbTreeMap;
use llx_harness::maps::{Keys, shuffled};
use llx_harness::{
    Limit, List, Plan, Race, Rate, Result, Settings, Table, count, parse, race, ratio,
};

use crate::{output, print};

#[derive(clap::Args)]
pub struct Flags {
    /// Entries of the maps that snapshots are taken of
    #[arg(long, value_name = "LIST", default_value = "1e3,1e7")]
    #[arg(value_parser = |text: &str| parse::list(text, entry_count))]
    sizes: List<u64>,
    /// Entries of the map that is scanned and written
    #[arg(long, value_name = "N", default_value = "1e6", value_parser = entry_count)]
    entries: u64,
}

fn entry_count(text: &str) -> Result<u64> {
    parse::whole(text, 1..=*Keys::RANGES.end())
}

const BATCH: u64 = 64;

type Map = AbTreeMap<u64, u64>;

/// What one thread does until the trial ends.
#[derive(Clone, Copy)]
enum Role {
    /// Takes snapshots and drops them.
    Take,
    /// Takes a snapshot and reads all of it. Its operations are entries.
    ScanSnapshot,
    /// The same with a plain pin, which tells what any reader costs a writer.
    ScanPinned,
    /// Inserts and removes random keys, half and half.
    Write,
}

impl Role {
    fn run(self, map: &Map, range: u64, mut rng: Rng, race: &Race) -> Rate {
        race.run(|| match self {
            Self::Take => {
                for _ in 0..BATCH {
                    black_box(&map.snapshot());
                }
                BATCH
            }
            Self::ScanSnapshot => read_all(map.snapshot().iter()),
            Self::ScanPinned => read_all(map.pin().iter()),
            Self::Write => {
                for _ in 0..BATCH {
                    let (key, pinned) = (rng.u64(..range), map.pin());
                    black_box(if rng.bool() {
                        pinned.insert(key, key)
                    } else {
                        pinned.remove(&key)
                    });
                }
                BATCH
            }
        })
    }
}

/// Reads each entry, and counts them.
fn read_all<'a>(entries: impl Iterator<Item = (&'a u64, &'a u64)>) -> u64 {
    let (count, wrong) =
        entries.fold((0, 0), |(count, wrong), (key, value)| (count + 1, wrong | (key ^ value)));
    assert_eq!(wrong, 0, "every value equals its key");
    count
}

/// Each role's millions of operations a second, when they run together, each on its map.
fn together<const N: usize>(
    roles: [(Role, &Map); N],
    range: u64,
    limit: Limit,
    seed: u64,
) -> [f64; N] {
    let rng = || Rng::with_seed(!seed);
    let rates =
        race(limit, roles.map(|(role, map)| move |race: &Race| role.run(map, range, rng(), race)));
    std::array::from_fn(|role| rates[role].mops())
}

/// A random half of the key range, inserted in random order, so that the nodes
/// are as full and as scattered as a writer leaves them.
fn half_full(range: u64, seed: u64) -> Map {
    let map = Map::new();
    for &key in &shuffled(range, seed)[..range as usize / 2] {
        map.pin().insert(key.into(), key.into());
    }
    map
}

pub fn run(flags: Flags, settings: Settings) -> Result {
    let Flags { sizes, entries } = flags;
    let (limit, range) = (Limit::Time(settings.duration), 2 * entries);
    let mut plan = Plan::new(settings);
    let takes: Vec<_> = (sizes.iter())
        .map(|&size| {
            plan.add(format!("snapshots of {} entries", count(size)), size, move |seed| {
                let map = (0..size).map(|key| (key, key)).collect();
                Ok(together([(Role::Take, &map)], size, limit, seed).map(|mops| 1e3 / mops))
            })
        })
        .collect();
    let [scan, write] = [("a scan alone", Role::ScanSnapshot), ("a writer alone", Role::Write)]
        .map(|(label, role)| {
            let trial =
                move |seed| Ok(together([(role, &half_full(range, seed))], range, limit, seed));
            plan.add(label.to_owned(), range, trial)
        });
    let scanners = [("a snapshot", Role::ScanSnapshot), ("a pin", Role::ScanPinned)];
    let [with_snapshot, with_pin] = scanners.map(|(view, role)| {
        plan.add(format!("a writer and a scan of {view}"), range, move |seed| {
            let map = &half_full(range, seed);
            Ok(together([(role, map), (Role::Write, map)], range, limit, seed))
        })
    });
    // This shows what the two threads cost each other just by sharing a machine.
    let apart = plan.add("a writer and a scan of another map".to_owned(), range, move |seed| {
        let [scanned, written] = &[(); 2].map(|()| half_full(range, seed));
        Ok(together([(Role::ScanSnapshot, scanned), (Role::Write, written)], range, limit, seed))
    });
    let results = plan.run()?;

    let mut table = Table::new(&["figure", "case"], &["median", "spread", "ratio", "target"]);
    let mut row = |figure: &str, case: &str, (job, index): (_, usize), first, target: &str| {
        let figures = results[job].iter().flat_map(|figures| {
            let summary = figures[index];
            let to_first = ratio(summary.median, results.median(first));
            [format!("{:.2}", summary.median), summary.spread(), to_first, target.to_owned()]
        });
        table.row([figure.to_owned(), case.to_owned()].into_iter().chain(figures));
    };
    for (index, (&size, &job)) in sizes.iter().zip(&takes).enumerate() {
        let (figure, target) =
            if index == 0 { ("take and drop, ns", "") } else { ("", "about 1×") };
        row(figure, &format!("{} entries", count(size)), (job, 0), takes[0], target);
    }
    row("snapshot scan, M entries/s", "quiet map", (scan, 0), scan, "");
    row("", "beside a writer", (with_snapshot, 0), scan, "at least 0.5×");
    row("writer, Mops/s", "alone", (write, 0), write, "");
    row("", "beside a snapshot scan", (with_snapshot, 1), write, "at least 0.85×");
    row("", "beside a plain scan", (with_pin, 1), write, "");
    row("", "beside another map's scan", (apart, 1), write, "");

    let entries = count(entries);
    print(&format!("{settings} Scans and writes are of {entries} entries.\n\n{table}\n{results}"))?;
    output::csv("", &table)?;
    results.require(takes.into_iter().chain([scan, write, with_snapshot, with_pin, apart]))
}
