//! The flagship's throughput and latency against its peers.

use llx_harness::maps::KeyKind::{Dense, Sparse, Strings};
use llx_harness::maps::Mix::{Mixed, Read, Scan, Write};
use llx_harness::maps::{BASELINE, BBTREE, Class, GUARDED, KeyKind, LOCKED, Mix, Workload};
use llx_harness::{Chart, Figure, Limit, Named, Panel, Style, cores, count};

use super::Row;
use super::goals::{LARGE, Rival, SKIP_LISTS, SMALL, STRINGS, Target, targets};
use crate::context::ReportContext;
use crate::trees::FLAGSHIP;
use crate::verdict::Bound::{AtLeast, AtMost};

pub fn integers(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    [SMALL, LARGE].into_iter().flat_map(|range| general(context, Dense, range)).collect()
}

pub fn strings(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    general(context, Strings, STRINGS)
}

fn general(context: &mut ReportContext<'_, '_>, kind: KeyKind, range: u64) -> Vec<Row> {
    let mut rows = Vec::new();
    for &mix in Mix::ALL {
        let workload = context.workload(kind, range, mix);
        for Target { rival, goal } in targets(kind, range, mix) {
            let ours = context.mops(FLAGSHIP, &workload);
            let (against, theirs) = match rival {
                Rival::Baseline => (BASELINE.to_owned(), context.mops(BASELINE, &workload)),
                Rival::BetterSkipList => {
                    let lists = SKIP_LISTS.into_iter().filter(|name| context.map(name).is_some());
                    let lists = Vec::from_iter(lists);
                    best_of(context, "skip list", lists, &workload)
                }
                Rival::ToBeat => (BBTREE.to_owned(), context.mops(BBTREE, &workload)),
                Rival::BestGeneralPeer => best_in(context, Class::General, &workload),
            };
            let row = Row::ratio(work(&workload), against, [ours, theirs]);
            rows.push(Row { goal: goal.map(AtLeast), ..row });
        }
    }
    rows
}

fn work(workload: &Workload) -> String {
    format!("{} {}", workload.keys, workload.mix)
}

pub fn best_in(
    context: &mut ReportContext<'_, '_>,
    class: Class,
    workload: &Workload,
) -> (String, Option<Figure>) {
    let peers = context.class(class, &workload.keys);
    best_of(context, class.name(), peers, workload)
}

pub fn best_of(
    context: &mut ReportContext<'_, '_>,
    group: &str,
    peers: Vec<&'static str>,
    workload: &Workload,
) -> (String, Option<Figure>) {
    best(group, peers.into_iter().map(|name| (name, context.mops(name, workload))).collect())
}

/// The greatest figure, and whose it is. That names the peers that have none.
pub fn best(group: &str, peers: Vec<(&str, Option<Figure>)>) -> (String, Option<Figure>) {
    let failed = Vec::from_iter(peers.iter().filter(|peer| peer.1.is_none()).map(|peer| peer.0));
    let measured = peers.into_iter().filter_map(|(name, figure)| Some((name, figure?)));
    let (name, figure) = measured.max_by(|a, b| a.1.value.total_cmp(&b.1.value)).unzip();
    let mut against = format!("best {group}: {}", name.unwrap_or("none"));
    if !failed.is_empty() {
        against += &format!(" ({} failed)", failed.join(", "));
    }
    (against, figure)
}

/// Each mix, and then their mean: against the peer with the best mean, and
/// against whichever is best in each mix.
pub fn specialised(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let mut rows = Vec::new();
    for (kind, range) in [(Sparse, SMALL), (Sparse, LARGE), (Strings, STRINGS)] {
        let workloads =
            Vec::from_iter(Mix::ALL.iter().map(|&mix| context.workload(kind, range, mix)));
        let each = Vec::from_iter(workloads.iter().map(|workload| {
            let ours = context.mops(FLAGSHIP, workload);
            let (against, theirs) = best_in(context, Class::Specialised, workload);
            Row::ratio(work(workload), against, [ours, theirs])
        }));
        let [ours, best_of_each] =
            [0, 1].map(|side| Figure::mean(each.iter().map(|row| row.sides[side].clone())));
        let keys = &workloads[0].keys;
        let means = context.class(Class::Specialised, keys).into_iter().map(|name| {
            (name, Figure::mean(workloads.iter().map(|workload| context.mops(name, workload))))
        });
        let (against, theirs) = best(Class::Specialised.name(), means.collect());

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

pub fn latency(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let mut row = |(kind, range)| {
        let span = context.settings.duration;
        // The usual phase only warms the map up.
        let workload =
            Workload { limit: Limit::Time(span / 8), ..context.workload(kind, range, Write) };
        let work = format!("{}, p99.9 ns", work(&workload));
        let sides = [FLAGSHIP, BASELINE].map(|name| {
            let (map, workload) = (context.map(name)?, workload.clone());
            let job =
                (format!("latency of {name} on {workload}"), ["p50_ns", "p99_ns", "p99.9_ns"]);
            let trial = move |seed| Ok(map.measure(&workload, Some(span), seed)?.latency);
            let [.., tail] = context.cache.measure(job, range, name == FLAGSHIP, trial);
            context.plot(work.clone(), name, tail)
        });
        Row::ratio(work, BASELINE, sides).goal(AtMost(1.0))
    };
    [(Dense, SMALL), (Dense, LARGE), (Strings, STRINGS)].map(&mut row).into()
}

/// The flagship, `bbtree` and the general peers, on cells that the rows have measured.
pub fn headline(context: &mut ReportContext<'_, '_>) -> Chart {
    let mut panels = Vec::new();
    for (kind, range, keys) in [(Dense, LARGE, "u64"), (Strings, STRINGS, "String")] {
        for mix in [Read, Mixed, Write, Scan] {
            let workload = context.workload(kind, range, mix);
            let peers = [Class::ToBeat, Class::General].map(|it| context.class(it, &workload.keys));
            let bars = [FLAGSHIP].into_iter().chain(peers.concat()).map(|name| {
                let [mops, ..] = context.measure(name, &workload);
                let shown = match name {
                    FLAGSHIP => "llx AbTreeMap",
                    BASELINE => "crossbeam SkipMap",
                    GUARDED => "crossbeam SkipList",
                    LOCKED => "RwLock<BTreeMap>",
                    _ => name,
                };
                (shown, name == FLAGSHIP, mops.as_ref().map(Figure::summary))
            });
            panels.push(Panel::bars(format!("{keys} keys, {mix}"), bars));
        }
    }
    let [integers, strings] =
        [LARGE, STRINGS].map(|range| count(context.keys(Dense, range).range()));
    Chart {
        title: format!("Millions of operations a second on {} cores (more is better)", cores()),
        note: format!(
            "Concurrent ordered maps, holding half of {integers} integers or {strings} strings. \
             All but bbtree take any ordered key. Bars are medians of {} trials, and lines their \
             range. Each panel has its own scale.",
            context.settings.trials
        ),
        style: Style::Bars,
        panels,
    }
}
