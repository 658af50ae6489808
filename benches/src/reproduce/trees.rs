//! Chapters 6 and 8: the chromatic tree and the (a,b)-tree.

use llx_harness::maps::KeyKind::Dense;
use llx_harness::maps::{BASELINE, LOCKED, Mix, Workload};
use llx_harness::{Figure, cores};

use super::{Chapter, Claim, Scale, grid};
use crate::context::ReportContext;

pub const CHROMATIC: Chapter = Chapter {
    number: "6",
    subject: "the chromatic tree",
    marked: &["chromatic", "chromatic6"],
    claims: chromatic,
};

pub const AB_TREE: Chapter =
    Chapter { number: "8", subject: "the (a,b)-tree", marked: &[AB], claims: ab_tree };

/// The (6,16)-tree, as in the thesis.
pub const AB: &str = "abtree-16";

fn chromatic(context: &mut ReportContext<'_, '_>, scale: Scale) -> Vec<Claim> {
    const SIX: &str = "chromatic6";
    let maps = (&["chromatic", SIX, BASELINE, LOCKED][..], scale);
    let mixes = [Mix::Read, Mix::custom(20, 10, 0), Mix::Write];
    let all = grid(context, maps, &[100, 10_000, 1_000_000], &mixes);
    let (reads, updates): (Vec<_>, Vec<_>) = all.iter().partition(|cell| cell.mix == Mix::Read);

    let sweep = |context: &mut ReportContext<'_, '_>, mix| {
        let top = context.workload(Dense, 10_000, mix);
        let mut curve = Vec::new();
        for threads in scale.fewer_threads().into_iter().chain([cores()]) {
            let workload = Workload { threads, ..top.clone() };
            maps.0.iter().for_each(|name| _ = context.mops(name, &workload));
            curve.push(context.mops(SIX, &workload));
        }
        Figure::ratio(curve[curve.len() - 1].clone(), curve[0].clone())
    };
    let scaling = Figure::mean(mixes.map(|mix| sweep(context, mix)));
    let alone = mixes.map(|mix| Workload { threads: 1, ..context.workload(Dense, 10_000, mix) });
    let [shrinking, growing] = [Mix::custom(5, 45, 0), Mix::custom(45, 5, 0)]
        .map(|mix| context.mops(SIX, &context.workload(Dense, 1_000_000, mix)));

    vec![
        Claim::new("With updates, Chromatic6 beats Chromatic")
            .ratio(
                "mean of 6 workloads",
                Figure::mean(context.speed_ups([SIX, "chromatic"], updates.clone())),
            )
            .ahead(),
        Claim::new("With only searches, Chromatic is slightly ahead of Chromatic6")
            .ratio(
                "mean of 3 key ranges",
                Figure::mean(context.speed_ups(["chromatic", SIX], reads)),
            )
            .ahead(),
        Claim::new("Chromatic6 rivals or beats a lock-free skip list in every workload")
            .ratio(
                "worst of 9, to crossbeam-skiplist",
                Figure::least(context.speed_ups([SIX, BASELINE], &all)),
            )
            .level(),
        Claim::new("With updates, Chromatic6 beats a tree under one lock")
            .ratio(
                "mean of 6, to a locked BTreeMap",
                Figure::mean(context.speed_ups([SIX, LOCKED], updates)),
            )
            .ahead(),
        Claim::new("Chromatic6 gets faster as deletions outnumber insertions")
            .ratio("5i-45d to 45i-5d, 1e6 keys", Figure::ratio(shrinking, growing))
            .ahead(),
        Claim::new("Chromatic6 scales to 128 threads")
            .ratio("all cores to one, 1e4 keys, mean of 3 mixes", scaling)
            .ahead()
            .needs_cores(128),
        Claim::new("On one thread, the overhead over a sequential red-black tree is small")
            .ratio(
                "Chromatic6 to BTreeMap, 1e4 keys, mean of 3 mixes",
                Figure::mean(context.speed_ups([SIX, LOCKED], &alone)),
            )
            .untested("the standard library's map is a B-tree"),
        Claim::new("Chromatic6 rivals or beats two AVL trees with locks, SkipTree and STM trees")
            .untested("those Java programs are not among the peers"),
    ]
}

fn ab_tree(context: &mut ReportContext<'_, '_>, scale: Scale) -> Vec<Claim> {
    const PAIR: [&str; 2] = [AB, "bst"];
    let mixes = [Mix::Write, Mix::custom(5, 5, 0), Mix::Read];
    let small = grid(context, (&PAIR, scale), &[10_000], &mixes);
    let usual = grid(context, (&PAIR, scale), &[1_000_000], &mixes);
    let [lesser, greater] = scale.pick([100_000, 1_000_000], [1_000_000, 10_000_000]);
    let sizes = grid(context, (&PAIR, scale), &[lesser, greater], &[Mix::Read]);
    let [writes, reads] = [0, 2].map(|mix| context.speed_up(PAIR, &usual[mix]));
    let [at_lesser, at_greater] = [0, 1].map(|size| context.speed_up(PAIR, &sizes[size]));

    vec![
        Claim::new("With 100% updates, the (6,16)-tree about doubles the unbalanced BST")
            .ratio("1e6 keys", writes.clone())
            .quoted(2.0),
        Claim::new("Its lead grows with the share of searches")
            .ratio("lead at 0% updates to lead at 100%", Figure::ratio(reads, writes))
            .ahead(),
        Claim::new("Its lead grows with the size of the tree")
            .ratio(
                format!("lead in searches at {} to that at {}", sizes[1].keys, sizes[0].keys),
                Figure::ratio(at_greater, at_lesser),
            )
            .ahead(),
        Claim::new("It stays competitive with a hundredth of the keys")
            .ratio("worst of 3 mixes, 1e4 keys", Figure::least(context.speed_ups(PAIR, &small)))
            .level(),
        Claim::new("On random keys, the BST is as fast as the chromatic tree")
            .ratio(
                "mean of 0% and 100% updates, 1e6 keys",
                Figure::mean(context.speed_ups(["bst", "chromatic"], [&usual[0], &usual[2]])),
            )
            .level(),
    ]
}
