//! The targets of the layers below the trees.

use std::hint::black_box;
use std::ptr::NonNull;

use debra::{Domain, Retired};
use llx_harness::maps::KeyKind::Dense;
use llx_harness::maps::Mix::{Mixed, Read, Write};
use llx_harness::{Figure, Limit, Race, Rate, cores, race};

use super::Row;
use super::goals::{LARGE, SMALL};
use crate::context::ReportContext;
use crate::kcas::Figure::{Allocations, Throughput};
use crate::trees::FLAGSHIP;
use crate::verdict::Bound::{AtLeast, AtMost};
use crate::{kcas, stall};

const BATCH: u64 = 64;

type Payload = [u64; 8];

/// Gives the millions of operations a second of some threads.
type Trial = fn(usize, Limit) -> f64;

fn repeat(threads: usize, limit: Limit, operation: impl Fn() + Sync) -> f64 {
    let worker = |race: &Race| {
        race.run(|| {
            (0..BATCH).for_each(|_| operation());
            BATCH
        })
    };
    Rate::total(race(limit, (0..threads).map(|_| &worker))).mops()
}

/// A pin, and a pin that retires a new box.
const DEBRA: [Trial; 2] = [
    |threads, limit| {
        let domain = <Domain>::new();
        repeat(threads, limit, || _ = black_box(&domain.pin()))
    },
    |threads, limit| {
        let domain = <Domain>::new();
        repeat(threads, limit, || {
            let _guard = domain.pin();
            let record = NonNull::from(Box::leak(Box::<Payload>::default()));
            // SAFETY: it is a box of plain data that was never shared.
            unsafe { domain.local().retire(Retired::boxed(record)) };
        })
    },
];

#[cfg(not(feature = "peers"))]
const CROSSBEAM: Option<[Trial; 2]> = None;

#[cfg(feature = "peers")]
const CROSSBEAM: Option<[Trial; 2]> = Some([
    |threads, limit| repeat(threads, limit, || _ = black_box(&crossbeam_epoch::pin())),
    |threads, limit| {
        repeat(threads, limit, || {
            let guard = crossbeam_epoch::pin();
            let record = crossbeam_epoch::Owned::new(Payload::default()).into_shared(&guard);
            // SAFETY: it is plain data that was never shared.
            unsafe { guard.defer_destroy(record) };
        })
    },
]);

pub fn reclamation(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let mut rows = against_crossbeam(context);

    let workloads = [(SMALL, Read), (SMALL, Write), (LARGE, Mixed), (LARGE, Write)]
        .map(|(range, mix)| context.workload(Dense, range, mix));
    for (scheme, name, least) in [("DEBRA", FLAGSHIP, 0.92), ("DEBRA+", "abtree-bounded", 0.88)] {
        let sides = [name, "abtree-none"].map(|name| {
            Figure::mean(workloads.iter().map(|workload| context.mops(name, workload)))
        });
        let work = format!("{scheme}, geometric mean of four workloads");
        rows.push(Row::ratio(work, "no reclamation", sides).goal(AtLeast(least)));
    }

    let [plain, plus, short] =
        [(stall::PLAIN_EPOCHS, 1.0), (stall::DEBRA_PLUS, 1.0), (stall::DEBRA_PLUS, 0.1)]
            .map(|(reclaimer, seconds)| stall::peak(context, reclaimer, seconds));
    let work = "DEBRA+, peak MB in a stall of 1 s";
    let row = Row::ratio(work, stall::PLAIN_EPOCHS.0, [plus.clone(), plain]);
    let below = row.measured.as_ref().map(|share| share.map(|share| 100.0 * (1.0 - share)));
    rows.push(Row { measured: below, unit: "% less", ..row }.goal(AtLeast(94.0)));
    // Unbounded garbage would be ten times as much.
    rows.push(Row::ratio(work, "a stall a tenth as long", [plus, short]).goal(AtMost(2.0)));
    rows
}

fn against_crossbeam(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    const PEER: &str = "crossbeam-epoch";
    let limit = context.limit();
    let mut thread_counts = vec![1, cores()];
    thread_counts.dedup();
    let mut rows = Vec::new();
    for (index, operation) in ["pin", "retire and free"].into_iter().enumerate() {
        for &threads in &thread_counts {
            let title = format!("{operation} t={threads}");
            let sides = [("DEBRA", Some(DEBRA)), (PEER, CROSSBEAM)].map(|(name, trials)| {
                let (job, trial) = ((format!("{name} {title}"), ["mops"]), trials?[index]);
                let trial = move |_| Ok([trial(threads, limit)]);
                let [mops] = context.cache.measure(job, 0, name != PEER, trial);
                context.plot(title.clone(), name, mops)
            });
            rows.push(Row::ratio(format!("DEBRA, {title}"), PEER, sides).goal(AtLeast(1.0)));
        }
    }
    rows
}

pub fn descriptors(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    const ALLOCATED: &str = "allocated descriptors";
    let mut rows = Vec::new();
    for k in [2, 16] {
        for log_len in [14, 20] {
            let [reused, peer, allocated] = ["reused", kcas::PEER, "debra"]
                .map(|name| kcas::measure(context, name, (k, log_len), Throughput));
            let work = format!("k-CAS, k = {k}, 2^{log_len} words");
            rows.push(Row::ratio(&work, kcas::PEER, [reused.clone(), peer]).goal(AtLeast(2.0)));
            rows.push(Row::ratio(&work, ALLOCATED, [reused, allocated]).goal(AtLeast(1.0)));
        }
        let allocations = kcas::measure(context, "reused", (k, 14), Allocations);
        let work = format!("k-CAS, k = {k}, allocations in a trial");
        rows.push(Row::figure(work, allocations, "").goal(AtMost(0.0)));
    }
    let workload = context.workload(Dense, SMALL, Write);
    let sides = ["bst", "bst-wasteful"].map(|name| context.mops(name, &workload));
    let work = format!("SCX, bst on {} write", workload.keys);
    rows.push(Row::ratio(work, ALLOCATED, sides).goal(AtLeast(1.0)));
    rows
}
