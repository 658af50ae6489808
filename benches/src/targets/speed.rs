//! The flagship's throughput and latency against its peers.

use llx_harness::maps::KeyKind::{Dense, Sparse, Strings};
use llx_harness::maps::Mix::{Append, Mixed, Read, Scan, Write};
use llx_harness::maps::{BASELINE, Class, KeyKind, LOCKED, Mix, Workload};
use llx_harness::{Chart, Figure, Limit, Named, Panel, Style, cores, count};

use super::Row;
use crate::survey::Survey;
use crate::trees::FLAGSHIP;
use crate::verdict::Bound::{AtLeast, AtMost};

pub const SMALL: u64 = 10_000;
pub const LARGE: u64 = 1_000_000;
const STRINGS: u64 = 100_000;

pub enum Rival {
    Baseline,
    BestGeneralPeer,
}

/// Whom to compare with, the least ratio for the first release, and the goal.
pub fn targets(kind: KeyKind, range: u64, mix: Mix) -> &'static [(Rival, f64, f64)] {
    use Rival::{Baseline, BestGeneralPeer};

    match (kind, range, mix) {
        (Dense | Sparse, SMALL, Read | Scan) => {
            &[(Baseline, 2.5, 2.5), (BestGeneralPeer, 1.2, 2.0)]
        }
        (Dense | Sparse, LARGE, Read | Scan) => {
            &[(Baseline, 2.5, 5.0), (BestGeneralPeer, 1.2, 2.0)]
        }
        (Dense | Sparse, LARGE, Mixed | Write) => {
            &[(Baseline, 2.0, 4.0), (BestGeneralPeer, 0.9, 1.3)]
        }
        (Dense | Sparse, SMALL, Write) => &[(BestGeneralPeer, 0.4, 1.0)],
        (Strings, STRINGS, Read | Mixed | Write | Scan | Append) => &[(BestGeneralPeer, 0.6, 1.3)],
        _ => &[],
    }
}

pub fn integers(survey: &mut Survey<'_, '_>) -> Vec<Row> {
    [SMALL, LARGE].into_iter().flat_map(|range| general(survey, Dense, range)).collect()
}

pub fn strings(survey: &mut Survey<'_, '_>) -> Vec<Row> {
    general(survey, Strings, STRINGS)
}

fn general(survey: &mut Survey<'_, '_>, kind: KeyKind, range: u64) -> Vec<Row> {
    let mut rows = Vec::new();
    for &mix in Mix::ALL {
        let workload = survey.workload(kind, range, mix);
        for (rival, first_release, goal) in targets(kind, range, mix) {
            let ours = survey.mops(FLAGSHIP, &workload);
            let (against, theirs) = match rival {
                Rival::Baseline => (BASELINE.to_owned(), survey.mops(BASELINE, &workload)),
                Rival::BestGeneralPeer => best_in(survey, Class::General, &workload),
            };
            let row = Row::ratio(work(&workload), against, [ours, theirs]);
            rows.push(row.first_release(AtLeast(*first_release)).goal(AtLeast(*goal)));
        }
    }
    rows
}

fn work(workload: &Workload) -> String {
    format!("{} {}", workload.keys, workload.mix)
}

fn best_in(
    survey: &mut Survey<'_, '_>,
    class: Class,
    workload: &Workload,
) -> (String, Option<Figure>) {
    let peers = survey.class(class, &workload.keys);
    best(class, peers.into_iter().map(|name| (name, survey.mops(name, workload))).collect())
}

/// The greatest figure, and whose it is. That names the peers that have none.
fn best(class: Class, peers: Vec<(&str, Option<Figure>)>) -> (String, Option<Figure>) {
    let failed = Vec::from_iter(peers.iter().filter(|peer| peer.1.is_none()).map(|peer| peer.0));
    let measured = peers.into_iter().filter_map(|(name, figure)| Some((name, figure?)));
    let (name, figure) = measured.max_by(|a, b| a.1.value.total_cmp(&b.1.value)).unzip();
    let mut against = format!("best {}: {}", class.name(), name.unwrap_or("none"));
    if !failed.is_empty() {
        against += &format!(" ({} failed)", failed.join(", "));
    }
    (against, figure)
}

/// Each mix, and then their mean: against the peer with the best mean, and
/// against whichever is best in each mix.
pub fn specialised(survey: &mut Survey<'_, '_>) -> Vec<Row> {
    let mut rows = Vec::new();
    for (kind, range) in [(Sparse, SMALL), (Sparse, LARGE), (Strings, STRINGS)] {
        let workloads =
            Vec::from_iter(Mix::ALL.iter().map(|&mix| survey.workload(kind, range, mix)));
        let each = Vec::from_iter(workloads.iter().map(|workload| {
            let ours = survey.mops(FLAGSHIP, workload);
            let (against, theirs) = best_in(survey, Class::Specialised, workload);
            Row::ratio(work(workload), against, [ours, theirs])
        }));
        let [ours, best_of_each] =
            [0, 1].map(|side| Figure::mean(each.iter().map(|row| row.sides[side].clone())));
        let keys = &workloads[0].keys;
        let means = survey.class(Class::Specialised, keys).into_iter().map(|name| {
            (name, Figure::mean(workloads.iter().map(|workload| survey.mops(name, workload))))
        });
        let (against, theirs) = best(Class::Specialised, means.collect());

        let work = format!("{keys}, geometric mean");
        rows.extend(each);
        for (against, theirs) in
            [(&*against, theirs), ("best specialised in each mix", best_of_each)]
        {
            rows.push(Row::ratio(&work, against, [ours.clone(), theirs]).goal(AtLeast(1.1)));
        }
    }
    rows
}

pub fn latency(survey: &mut Survey<'_, '_>) -> Vec<Row> {
    let mut row = |(kind, range)| {
        let span = survey.settings.duration;
        // The usual phase only warms the map up.
        let workload =
            Workload { limit: Limit::Time(span / 8), ..survey.workload(kind, range, Write) };
        let work = format!("{}, p99.9 ns", work(&workload));
        let sides = [FLAGSHIP, BASELINE].map(|name| {
            let (map, workload) = (survey.map(name)?, workload.clone());
            let job =
                (format!("latency of {name} on {workload}"), ["p50_ns", "p99_ns", "p99.9_ns"]);
            let trial = move |seed| Ok(map.measure(&workload, Some(span), seed)?.latency);
            let [.., tail] = survey.lab.measure(job, range, name == FLAGSHIP, trial);
            survey.plot(work.clone(), name, tail)
        });
        Row::ratio(work, BASELINE, sides).goal(AtMost(1.0))
    };
    [(Dense, SMALL), (Dense, LARGE), (Strings, STRINGS)].map(&mut row).into()
}

/// The flagship and the general peers, on cells that the rows have measured.
pub fn headline(survey: &mut Survey<'_, '_>) -> Chart {
    let mut panels = Vec::new();
    for (kind, range, keys) in [(Dense, LARGE, "u64"), (Strings, STRINGS, "String")] {
        for mix in [Read, Mixed, Write, Scan] {
            let workload = survey.workload(kind, range, mix);
            let names = [vec![FLAGSHIP], survey.class(Class::General, &workload.keys)].concat();
            let bars = names.into_iter().map(|name| {
                let [mops, ..] = survey.measure(name, &workload);
                let shown = match name {
                    FLAGSHIP => "llx AbTreeMap",
                    LOCKED => "RwLock<BTreeMap>",
                    _ => name,
                };
                (shown, name == FLAGSHIP, mops.as_ref().map(Figure::summary))
            });
            panels.push(Panel::bars(format!("{keys} keys, {mix}"), bars));
        }
    }
    let [integers, strings] =
        [LARGE, STRINGS].map(|range| count(survey.keys(Dense, range).range()));
    Chart {
        title: format!("Millions of operations a second on {} cores (more is better)", cores()),
        note: format!(
            "Concurrent ordered maps for any key type, holding half of {integers} integers or \
             {strings} strings. Bars are medians of {} trials, and lines their range. \
             Each panel has its own scale.",
            survey.settings.trials
        ),
        style: Style::Bars,
        panels,
    }
}
