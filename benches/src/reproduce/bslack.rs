//! Chapters 9 and 10: the B-slack tree, on one thread and on many.

use llx_harness::maps::KeyKind::Dense;
use llx_harness::maps::{Mix, Workload};
use llx_harness::{Figure, count};

use super::trees::AB;
use super::{Chapter, Claim, Scale, grid, measure, shape};
use crate::context::ReportContext;
use crate::verdict::Bound::{AtLeast, AtMost, Below, Between};

pub const SEQUENTIAL: Chapter = Chapter {
    number: "9",
    subject: "the sequential B-slack tree",
    marked: &[STRICT, STRICT_32],
    claims: sequential,
};

pub const LOCK_FREE: Chapter = Chapter {
    number: "10",
    subject: "the lock-free B-slack tree",
    marked: &[SLACK],
    claims: lock_free,
};

const STRICT: &str = "strict-bslack-16";
const STRICT_32: &str = "strict-bslack-32";
const SLACK: &str = "bslack-16";

/// The key range of the trees whose shape is measured.
fn shape_range(scale: Scale) -> u64 {
    scale.pick(1 << 16, 1 << 20)
}

fn sequential(context: &mut ReportContext<'_, '_>, scale: Scale) -> Vec<Claim> {
    let range = shape_range(scale);
    let usual = shape::measure(context, STRICT, range, 50);
    let wide = shape::measure(context, STRICT_32, range, 50);
    let small = shape::measure(context, STRICT, 1 << 12, 50);
    let shrinking = shape::measure(context, STRICT, range, 10);
    let at = format!("key range {}", count(range));
    // The thesis gives four digits of one trial, so 1% is allowed.
    vec![
        Claim::new("With b = 16 and 50i-50d, the average degree is about 15.5")
            .figure(&at, usual.degree, "")
            .test(Between(15.3, 15.7)),
        Claim::new("That tree takes under 2.209 words a key")
            .figure("counting each node as full-sized", usual.words, "")
            .test(AtMost(2.23)),
        Claim::new("With only 4,096 keys in the range, the degree is about 15.4")
            .figure("key range 4096", small.degree, "")
            .test(Between(15.2, 15.6)),
        Claim::new("With b = 32, the degree is about 31.5")
            .figure(&at, wide.degree, "")
            .test(Between(31.2, 31.8)),
        Claim::new("That tree takes under 2.097 words a key")
            .figure("counting each node as full-sized", wide.words, "")
            .test(AtMost(2.12)),
        Claim::new("With 10i-90d, the degree stays about 15.5")
            .figure(&at, shrinking.degree, "")
            .test(Between(15.3, 15.7)),
        Claim::new("67.6% of successful updates need no rebalancing")
            .figure(format!("b = 16, 50i-50d, {at}"), usual.quiet, "%")
            .test(Between(64.0, 71.0)),
        Claim::new("An update takes about 1.2 rebalancing steps, and 99.9% take under ten")
            .untested("one step here does several of the thesis's, so the counts differ in kind"),
    ]
}

fn lock_free(context: &mut ReportContext<'_, '_>, scale: Scale) -> Vec<Claim> {
    const PAIR: [&str; 2] = [SLACK, AB];
    let maps = (&[SLACK, AB, "bst"][..], scale);
    let ranges = scale.pick(&[100_000, 1_000_000][..], &[100_000, 1_000_000, 10_000_000]);
    let reads = grid(context, maps, ranges, &[Mix::Read]);
    let light = grid(context, (&PAIR, scale), ranges, &[Mix::custom(1, 1, 0)]);
    let heavy = grid(context, maps, ranges, &[Mix::custom(5, 5, 0)]);
    let scans = |context: &mut ReportContext<'_, '_>, maps, updates| {
        let workloads = Vec::from_iter(ranges.iter().map(|&range| {
            let workload = context.workload(Dense, range, Mix::custom(updates, updates, 10));
            Workload { keys: workload.keys.clone().with_scan_width(1000), ..workload }
        }));
        measure(context, maps, &workloads);
        workloads
    };
    let still_scans = scans(context, maps, 0);
    let busy_scans = scans(context, (&PAIR, scale), 5);

    let largest = reads.last().expect("there is a range");
    let [slack_fill, ab_fill, bst_fill] = [SLACK, AB, "bst"].map(|name| {
        let [.., fill] = context.measure(name, largest);
        context.plot(format!("filling {}", largest.keys), name, fill)
    });
    let [slack, ab, bst] =
        [SLACK, AB, "bst"].map(|name| shape::measure(context, name, shape_range(scale), 50));
    let percent = |part, whole| Figure::ratio(part, whole).map(|f| f.map(|share| 100.0 * share));
    let with_updates = context.speed_ups(PAIR, light.iter().chain(&heavy));
    let matched = with_updates.iter().cloned().collect::<Option<Vec<_>>>().and_then(|ratios| {
        let share = 100.0 / ratios.len() as f64;
        let scores = ratios.iter().map(|f| f.map(|ratio| share * f64::from(ratio >= 0.9)));
        scores.reduce(|a, b| a.zip(&b, |a, b| a + b))
    });
    let large_scans = still_scans[1..].iter().chain(&busy_scans[1..]);

    vec![
        Claim::new("Searches are much faster in trees with large nodes than in the BST")
            .ratio(
                "B-slack to BST, worst key range",
                Figure::least(context.speed_ups([SLACK, "bst"], &reads)),
            )
            .ahead(),
        Claim::new("From 1e6 keys, the B-slack tree searches faster than the (6,16)-tree")
            .ratio("worst such range", Figure::least(context.speed_ups(PAIR, &reads[1..])))
            .ahead(),
        Claim::new("It falls back as updates are added")
            .ratio(
                "its ratio to the (6,16)-tree at 5i-5d, to that at 0i-0d",
                Figure::ratio(
                    Figure::mean(context.speed_ups(PAIR, &heavy)),
                    Figure::mean(context.speed_ups(PAIR, &reads)),
                ),
            )
            .test(Below(1.0)),
        Claim::new("It still matches the (6,16)-tree in half the workloads with updates")
            .figure(
                format!("of {} workloads, those at 0.9× or more", with_updates.len()),
                matched,
                "%",
            )
            .test(AtLeast(49.9)),
        Claim::new("Its average degree is 14.54")
            .figure("one thread", slack.degree, "")
            .test(Between(14.3, 14.8)),
        Claim::new("The (6,16)-tree's is 9.82")
            .figure("one thread", ab.degree, "")
            .test(Between(9.6, 10.0)),
        Claim::new("The (6,16)-tree is built in just over half the time of the BST")
            .ratio("speed of filling by inserts", Figure::ratio(ab_fill.clone(), bst_fill))
            .quoted(1.9),
        Claim::new("It is built in just over half the time of the B-slack tree")
            .ratio("speed of filling by inserts", Figure::ratio(ab_fill, slack_fill))
            .quoted(1.9),
        Claim::new("The (6,16)-tree takes about a third of the BST's memory")
            .figure("bytes of nodes", percent(ab.bytes.clone(), bst.bytes.clone()), "%")
            .test(AtMost(37.0))
            .weaker_if(Below(100.0)),
        Claim::new("The B-slack tree takes about a fifth")
            .figure("bytes of nodes", percent(slack.bytes.clone(), bst.bytes), "%")
            .test(AtMost(22.0))
            .weaker_if(Below(100.0)),
        Claim::new("The (6,16)-tree takes 52% to 60% more than the B-slack tree")
            .ratio(
                "counting each node as full-sized, as the thesis's are",
                Figure::ratio(ab.words, slack.words),
            )
            .quoted(1.56),
        Claim::new("The (6,16)-tree takes 52% to 60% more than the B-slack tree")
            .ratio(
                "with our nodes, which are sized for their contents",
                Figure::ratio(ab.bytes, slack.bytes),
            )
            .quoted(1.56),
        Claim::new("With range queries, the BST is far behind")
            .ratio(
                "B-slack to BST, 0i-0d-10rq, worst key range",
                Figure::least(context.speed_ups([SLACK, "bst"], &still_scans)),
            )
            .ahead(),
        Claim::new("From 1e6 keys, the B-slack tree beats the (6,16)-tree at them")
            .ratio(
                "mean of 0i-0d-10rq and 5i-5d-10rq",
                Figure::mean(context.speed_ups(PAIR, large_scans)),
            )
            .ahead(),
        Claim::new("At 64 threads, the (6,16)-tree stalls for 78% more cycles")
            .untested("no hardware counter is read"),
    ]
}
