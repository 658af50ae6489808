//! The goals for a tree with wide internal nodes, whose searches touch fewer of them.
//!
//! Each row times only our map and the peers that it names. The goal for writes in small maps, for
//! appends and for queues is to be level with maps that edit their leaves in place.

mod get_many;
mod large_values;

use llx_harness::count;
use llx_harness::maps::KeyKind::{Bytes16, Dense, Newtype, Pair, Sparse, Strings};
use llx_harness::maps::Mix::{Append, Read, Scan, Write};
use llx_harness::maps::{
    BASELINE, BBTREE, Class, Contender, Fill, Footprint, KeyKind, Mix, QueueWorkload, Workload,
    bbtree_with_large_values, short_lived,
};

use super::goals::{LARGE, SMALL, STRINGS};
use super::{Row, speed};
use crate::context::ReportContext;
use crate::trees::{FLAGSHIP, Flagship};
use crate::verdict::Bound::{AtLeast, AtMost};
pub use large_values::NAME as LARGE_VALUE_MAP;

/// The goals are set for this many threads, however many cores there are.
const THREADS: usize = 2;

const MEDIUM: u64 = 100_000;
const HUGE: u64 = 10_000_000;

/// The keys, the key range, the mix, the threads, and the least ratio to `bbtree`.
const AGAINST_BBTREE: &[(KeyKind, u64, Mix, usize, f64)] = &[
    (Dense, SMALL, Read, THREADS, 1.05),
    (Dense, LARGE, Read, THREADS, 1.25),
    (Sparse, LARGE, Read, THREADS, 1.25),
    (Bytes16, LARGE, Read, THREADS, 1.25),
    (Strings, STRINGS, Read, THREADS, 1.4),
    (Dense, SMALL, Scan, THREADS, 1.6),
    (Dense, LARGE, Scan, THREADS, 1.6),
    (Dense, LARGE, Write, THREADS, 0.95),
    (Dense, SMALL, Write, THREADS, 1.0),
    (Dense, MEDIUM, Write, 1, 1.0),
    (Dense, MEDIUM, Write, 8, 1.0),
    (Strings, STRINGS, Write, THREADS, 1.0),
];

pub fn rows(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let mut rows = against_bbtree(context);
    rows.extend([append(context), queue(context)].map(|row| row.goal(AtLeast(1.0))));
    rows.extend([Pair, Newtype].map(|kind| read_against_general_peers(context, kind, 2.0)));
    let large_value_goals = [(Read, 1.2), (Write, 0.8), (Scan, 1.3)];
    rows.extend(large_value_goals.map(|(mix, goal)| with_large_values(context, mix, goal)));
    rows.push(sixteen_keys_together(context).goal(AtLeast(2.0)));
    rows.push(short_lived_maps(context).goal(AtLeast(0.7)));
    rows.push(chromatic_reads(context).goal(AtLeast(1.0)));
    rows.push(resident_bytes(context).goal(AtMost(24.0)));
    rows
}

fn workload(context: &ReportContext<'_, '_>, kind: KeyKind, range: u64, mix: Mix) -> Workload {
    Workload { threads: THREADS, ..context.workload(kind, range, mix) }
}

fn against_bbtree(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let row = |&(kind, range, mix, threads, goal): &(_, _, _, _, f64)| {
        let workload = Workload { threads, ..context.workload(kind, range, mix) };
        let sides = [FLAGSHIP, BBTREE].map(|name| context.mops(name, &workload));
        Row::ratio(workload, BBTREE, sides).goal(AtLeast(goal))
    };
    AGAINST_BBTREE.iter().map(row).collect()
}

fn peers(context: &ReportContext<'_, '_>) -> Vec<Contender> {
    context.maps.iter().filter(|map| map.class != Class::Ours).copied().collect()
}

fn append(context: &mut ReportContext<'_, '_>) -> Row {
    let workload = workload(context, Dense, LARGE, Append);
    let ours = context.mops(FLAGSHIP, &workload);
    let names = peers(context).iter().map(|map| map.name).collect();
    let (against, theirs) = speed::best_of(context, "peer", names, &workload);
    Row::ratio(workload, against, [ours, theirs])
}

fn queue(context: &mut ReportContext<'_, '_>) -> Row {
    let length = context.keys(Dense, SMALL).range();
    let workload = QueueWorkload { length, threads: THREADS, limit: context.limit() };
    let work = format!("queue of {} t={THREADS}", count(length));
    let (ours, peers) = (context.map(FLAGSHIP).expect("every build has it"), peers(context));
    let mut measure = |map: &Contender| {
        let (job, trial) = ((format!("{} on {work}", map.name), ["mops"]), map.queue_trial()?);
        let trial = move |_| Ok([trial(workload)?]);
        let [mops] = context.cache.measure(job, length, map.class == Class::Ours, trial);
        context.plot(work.clone(), map.name, mops)
    };
    let ours = measure(&ours);
    let queues = peers.iter().filter(|map| map.queue_trial().is_some());
    let (against, theirs) =
        speed::best("peer", queues.map(|map| (map.name, measure(map))).collect());
    Row::ratio(work, against, [ours, theirs])
}

fn read_against_general_peers(
    context: &mut ReportContext<'_, '_>,
    kind: KeyKind,
    goal: f64,
) -> Row {
    let workload = workload(context, kind, LARGE, Read);
    let ours = context.mops(FLAGSHIP, &workload);
    let (against, theirs) = speed::best_in(context, Class::General, &workload);
    Row::ratio(workload, against, [ours, theirs]).goal(AtLeast(goal))
}

fn with_large_values(context: &mut ReportContext<'_, '_>, mix: Mix, goal: f64) -> Row {
    let workload = workload(context, Dense, LARGE, mix);
    let work = format!("{workload}, 32-byte values");
    let sides = [Some(large_values::contender()), bbtree_with_large_values()].map(|map| {
        let map = map?;
        let [mops, ..] = context.measure_map(map, &workload);
        context.plot(work.clone(), map.name, mops)
    });
    Row::ratio(work, BBTREE, sides).goal(AtLeast(goal))
}

fn sixteen_keys_together(context: &mut ReportContext<'_, '_>) -> Row {
    let (keys, limit) = (context.keys(Dense, HUGE), context.limit());
    let work = format!("{keys} get_many of {} t={THREADS}", get_many::KEYS);
    let (job, range) = ((format!("{FLAGSHIP} on {work}"), get_many::FIGURES), keys.range());
    let trial = move |seed| get_many::trial(range, limit, seed);
    let [together, one_by_one] = context.cache.measure(job, range, true, trial);
    let sides = [(FLAGSHIP, together), ("one by one", one_by_one)]
        .map(|(name, mops)| context.plot(work.clone(), name, mops));
    Row::ratio(work, "our own get", sides)
}

fn short_lived_maps(context: &mut ReportContext<'_, '_>) -> Row {
    let (work, limit) = (format!("new map, three inserts, drop t={THREADS}"), context.limit());
    let ours: short_lived::Trial = short_lived::trial::<Flagship<u64>>;
    let sides =
        [(FLAGSHIP, Some(ours)), (BASELINE, short_lived::skip_map())].map(|(name, trial)| {
            let (job, trial) = ((format!("{name} on {work}"), ["mops"]), trial?);
            let trial = move |_| Ok([trial(THREADS, limit)]);
            let [mops] = context.cache.measure(job, 0, name == FLAGSHIP, trial);
            context.plot(work.clone(), name, mops)
        });
    Row::ratio(work, BASELINE, sides)
}

fn chromatic_reads(context: &mut ReportContext<'_, '_>) -> Row {
    let workload = workload(context, Dense, LARGE, Read);
    let sides = ["chromatic", BASELINE].map(|name| context.mops(name, &workload));
    Row::ratio(format!("chromatic on {workload}"), BASELINE, sides)
}

fn resident_bytes(context: &mut ReportContext<'_, '_>) -> Row {
    let map = context.map(FLAGSHIP).expect("every build has it");
    let footprint = Footprint { keys: context.keys(Dense, HUGE), fill: Fill::Random };
    let (work, size) = (format!("{FLAGSHIP} on {footprint}"), footprint.keys.range());
    let trial = move |seed| map.footprint(&footprint, seed);
    let job = (work.clone(), ["allocated", "resident"]);
    let [_, resident] = context.cache.measure(job, size, true, trial);
    Row::figure(format!("{work}, resident an entry"), resident, " B")
}
