//! The targets that a run of `maps` happens to have measured.

use llx_harness::maps::{BASELINE, BBTREE, Class, Fill, Footprint, KeyKind, Keys, Mix, Workload};
use llx_harness::{Table, cores, ratio};

use super::goals::{self, LARGE, Rival, SKIP_LISTS, Target};
use super::memory::BYTES;
use crate::maps::Cell;
use crate::trees::FLAGSHIP;

fn targets(keys: &Keys, mix: Mix) -> Vec<Target> {
    keys.kind().map_or_else(Vec::new, |kind| goals::targets(kind, keys.range(), mix))
}

/// Whether this mix of these keys has a target.
pub fn has_target(keys: &Keys, mix: Mix) -> bool {
    !targets(keys, mix).is_empty()
}

fn apply_to(workload: &Workload) -> bool {
    let has_usual_scans = workload.keys.scan_width() == footprint().keys.scan_width();
    workload.threads == cores() && workload.zipf.is_none() && has_usual_scans
}

/// Whether a run with this workload should measure the memory target too.
pub fn calls_for_memory_target(workload: &Workload) -> bool {
    let Workload { keys, mix, .. } = workload;
    apply_to(workload)
        && (keys.kind(), keys.range(), *mix) == (Some(KeyKind::Dense), LARGE, Mix::Write)
}

/// The map that the memory target is set for.
pub fn footprint() -> Footprint {
    Footprint { keys: Keys::new(KeyKind::Dense, LARGE), fill: Fill::Random }
}

/// A row for each target that was measured.
pub fn table(cells: &[Cell], bytes_per_entry: Option<f64>) -> Table {
    let mut table = Table::new(&["workload", "against"], &["measured", "goal", "verdict"]);
    for cell in cells.iter().filter(|cell| apply_to(&cell.workload)) {
        let Workload { keys, mix, .. } = &cell.workload;
        for Target { rival, goal } in targets(keys, *mix) {
            let Some(goal) = goal else { continue };
            let named = |name: &str| cell.median(name).map(|mops| (name.to_owned(), mops));
            let rival = match rival {
                Rival::Baseline => named(BASELINE),
                Rival::BetterSkipList => (cell.best_of(|map| SKIP_LISTS.contains(&map.name)))
                    .map(|(name, mops)| (format!("best skip list: {name}"), mops)),
                Rival::BestGeneralPeer => {
                    cell.best(Class::General).map(|(name, mops)| (format!("best: {name}"), mops))
                }
                Rival::ToBeat => named(BBTREE),
            };
            let Some((ours, (name, theirs))) = cell.median(FLAGSHIP).zip(rival) else { continue };
            table.row([
                cell.workload.to_string(),
                name,
                ratio(ours, Some(theirs)),
                format!("{goal}×"),
                verdict(ours / theirs >= goal),
            ]);
        }
    }
    if let Some(bytes) = bytes_per_entry {
        table.row([
            footprint().to_string(),
            "bytes per entry".to_owned(),
            format!("{bytes:.1}"),
            BYTES.to_string(),
            verdict(bytes <= BYTES),
        ]);
    }
    table
}

fn verdict(is_met: bool) -> String {
    if is_met { "met" } else { "MISSED" }.to_owned()
}

#[cfg(test)]
mod tests {
    use llx_harness::maps::{GUARDED, peers};
    use llx_harness::{Limit, Summary};

    use super::*;

    #[test]
    fn the_best_peer_is_the_fastest_that_has_a_figure_and_is_not_ours() {
        let map = |name, class, mops: Option<f64>| {
            let mut map = peers()[0];
            (map.name, map.class) = (name, class);
            (map, Vec::from_iter(mops.map(|mops| Summary::of([mops]))))
        };
        let keys = Keys::new(KeyKind::Dense, LARGE);
        let limit = Limit::Operations(1);
        let cell = Cell {
            workload: Workload { keys, mix: Mix::Read, threads: cores(), zipf: None, limit },
            maps: vec![
                map(FLAGSHIP, Class::Ours, Some(6.0)),
                map("sibling", Class::Ours, Some(9.0)),
                map(BASELINE, Class::General, Some(2.0)),
                map(GUARDED, Class::General, Some(3.0)),
                map(BBTREE, Class::ToBeat, Some(8.0)),
                map("fast", Class::General, Some(6.0)),
                map("hung", Class::General, None),
            ],
        };
        let table = table(&[cell], Some(23.0)).to_string().replace(' ', "");
        for row in [
            "|crossbeam-skiplist|3.00×|5×|MISSED|",
            "|best:fast|1.00×|2×|MISSED|",
            "|bestskiplist:crossbeam-guarded|2.00×|5×|MISSED|",
            "|bbtree|0.75×|1.25×|MISSED|",
            "|23.0|24|met|",
        ] {
            assert!(table.contains(row), "{table}");
        }
    }
}
