//! Chapter 12: reused descriptors against allocated ones.

use llx_harness::Figure;
use llx_harness::maps::Mix;

use super::{Chapter, Claim, Scale, grid};
use crate::context::ReportContext;
use crate::kcas;
use crate::kcas::Figure::{PeakBytes, Throughput};
use crate::verdict::Bound::{Above, AtLeast, Between};

pub const CHAPTER: Chapter =
    Chapter { number: "12", subject: "reused descriptors", marked: &[REUSED, "bst"], claims };

/// The k-CAS of the thesis, which never tries alone first.
const REUSED: &str = "plain-reused";

fn claims(context: &mut ReportContext<'_, '_>, scale: Scale) -> Vec<Claim> {
    const PAIR: [&str; 2] = ["bst", "bst-wasteful"];
    let mut variants = |size, figure| {
        [REUSED, "plain-debra", "plain-hazard"]
            .map(|name| kcas::measure(context, name, size, figure))
    };
    let sizes = scale.pick(&[14, 20][..], &[14, 20, 26]);
    let cells = sizes.iter().flat_map(|&log_len| [(2, log_len), (16, log_len)]);
    let leads = Vec::from_iter(cells.map(|size| {
        let [reused, debra, hazard] = variants(size, Throughput);
        Figure::ratio(reused, Figure::greatest([debra, hazard]))
    }));
    let [reused, debra, hazard] = variants((16, 14), PeakBytes);
    let saving = Figure::ratio(Figure::least([debra, hazard]), reused);

    let mixes = [Mix::Write, Mix::custom(5, 5, 0), Mix::Read];
    let mut all = grid(context, (&PAIR, scale), &[100_000], &mixes);
    all.extend(grid(context, (&PAIR, scale), &[1_000_000], scale.pick(&mixes[..1], &mixes)));

    vec![
        Claim::new("In k-CAS, reuse beats DEBRA and hazard pointers in every workload")
            .ratio(
                format!("worst of {}, to the better of them", leads.len()),
                Figure::least(leads.clone()),
            )
            .ahead(),
        Claim::new("At 48 threads, it is up to 2.2 times as fast as the next")
            .ratio(format!("best of {}", leads.len()), Figure::greatest(leads))
            .quoted(2.2)
            .needs_cores(48),
        Claim::new("DEBRA and hazard pointers take almost 1,000 times its descriptor memory")
            .ratio("peak of the smaller, k = 16", saving)
            .test(AtLeast(500.0))
            .weaker_if(Above(1.0)),
        Claim::new("In the BST, reuse is never slower")
            .ratio(
                format!("worst of {} workloads", all.len()),
                Figure::least(context.speed_ups(PAIR, &all)),
            )
            .level(),
        Claim::new("At 48 threads, it is 57% faster with 100% updates")
            .ratio("1e6 keys", context.speed_up(PAIR, &all[3]))
            .quoted(1.57)
            .needs_cores(48),
        Claim::new("It makes no difference to searches")
            .ratio("1e5 keys", context.speed_up(PAIR, &all[2]))
            .test(Between(0.9, 1.1)),
        Claim::new("Reuse beats RCU").untested("RCU is not among the reclaimers"),
        Claim::new("At 64 threads, sequence numbers of 13 bits or more never wrapped harmfully")
            .untested("only the tests of `weakdesc` can narrow them; see its `wraparound` tests"),
    ]
}
