//! Chapter 13: hardware transactions. Without them nothing is measured.

use htm_x86::Support;
use llx_harness::{Figure, cores};

use super::{Chapter, Claim, Scale};
use crate::context::ReportContext;
use crate::htm::{
    CONCURRENT, Cell, Measured, NON_CONCURRENT, OUTSIDE, STRUCTURES, THREE_PATH, TLE, ThreadSetup,
    VARIANTS, Variant,
};
use crate::verdict::Bound::{Above, AtLeast, Below, Between};

pub const CHAPTER: Chapter = Chapter {
    number: "13",
    subject: "hardware transactions",
    marked: &[THREE_PATH.0],
    claims: |context, scale| claims(context, scale, htm_x86::support(), ["bst", "abtree-16"]),
};

/// The figures of one tree under one workload. There are none without the tree or RTM.
struct Row {
    is_heavy: bool,
    is_multiway: bool,
    is_at_all_cores: bool,
    /// In the order of [`VARIANTS`].
    measured: Vec<Measured>,
}

impl Row {
    fn of(&self, variant: Variant) -> Option<&Measured> {
        VARIANTS.iter().zip(&self.measured).find(|(it, _)| **it == variant).map(|(_, found)| found)
    }

    /// Over the plain tree. Range queries are too few to count beside the updates.
    fn gain(&self, variant: Variant) -> Option<Figure> {
        self.of(variant)?.updates.ratio.clone()
    }

    /// The percentage of 3-path's operations that finish on a path.
    fn share(&self, path: usize) -> Option<Figure> {
        self.of(THREE_PATH)?.shares[path].clone()
    }
}

fn rows(
    context: &mut ReportContext<'_, '_>,
    scale: Scale,
    has_rtm: bool,
    trees: [&str; 2],
) -> Vec<Row> {
    let (most, mut rows) = (cores().max(2), Vec::new());
    for (name, is_heavy) in trees.into_iter().flat_map(|name| [(name, false), (name, true)]) {
        let structure = STRUCTURES.iter().find(|structure| has_rtm && structure.name == name);
        let counts = scale.pick(vec![], scale.fewer_threads()).into_iter().chain([most]);
        for threads in counts.filter(|&threads| threads > usize::from(is_heavy)) {
            let setup = ThreadSetup { threads, is_heavy, duration: context.settings.duration };
            let measured = structure.map_or_else(Vec::new, |&structure| {
                let range = structure.size.range / context.shrink;
                measure(context, Cell { structure, setup }.with_range(range))
            });
            let (is_multiway, is_at_all_cores) = (name == trees[1], threads == most);
            rows.push(Row { is_heavy, is_multiway, is_at_all_cores, measured });
        }
    }
    rows
}

fn measure(context: &mut ReportContext<'_, '_>, cell: Cell) -> Vec<Measured> {
    let measure = |variant: Variant| {
        let measured = cell.measure(context.cache, variant);
        context.plot(cell.title(), "plain", measured.updates.plain.clone());
        context.plot(cell.title(), variant.0, measured.updates.accelerated.clone());
        measured
    };
    VARIANTS.map(measure).into()
}

fn claims(
    context: &mut ReportContext<'_, '_>,
    scale: Scale,
    support: Support,
    trees: [&str; 2],
) -> Vec<Claim> {
    const MEAN: &str = "mean of both trees";
    let has_rtm = support == Support::Usable;
    let rows = rows(context, scale, has_rtm, trees);
    let only = |keep: fn(&Row) -> bool| Vec::from_iter(rows.iter().filter(|row| keep(row)));
    let (all, light, heavy) = (only(|_| true), only(|row| !row.is_heavy), only(|row| row.is_heavy));
    let gain = |rows: &[&Row]| Figure::mean(rows.iter().map(|row| row.gain(THREE_PATH)));
    let lead = |rows: &[&Row], first, second| {
        Figure::mean(rows.iter().map(|row| Figure::ratio(row.gain(first), row.gain(second))))
    };
    let fast = || rows.iter().map(|row| row.share(0));
    let fallback = rows.iter().filter(|row| row.is_at_all_cores).map(|row| row.share(2));

    let claim = |thesis| {
        let claim = Claim::new(thesis);
        if has_rtm { claim } else { claim.untested(support) }
    };

    vec![
        claim("In light workloads, 3-path is 2.1 times as fast as the plain trees")
            .ratio(MEAN, gain(&light))
            .quoted(2.1),
        claim("At 48 threads, it is 3.0 times as fast")
            .ratio("mean at all cores", gain(&only(|row| !row.is_heavy && row.is_at_all_cores)))
            .quoted(3.0)
            .needs_cores(48),
        claim("In light workloads, 3-path beats 2-path concurrent")
            .ratio(MEAN, lead(&light, THREE_PATH, CONCURRENT))
            .ahead(),
        claim("In light workloads, 3-path is about as fast as TLE")
            .ratio(MEAN, lead(&light, THREE_PATH, TLE))
            .level(),
        claim("In heavy workloads, 3-path is 2.0 times as fast as TLE")
            .ratio(MEAN, lead(&heavy, THREE_PATH, TLE))
            .quoted(2.0),
        claim("In heavy workloads, 3-path beats 2-path concurrent")
            .ratio(MEAN, lead(&heavy, THREE_PATH, CONCURRENT))
            .ahead(),
        claim("2-path non-concurrent is about as fast as TLE")
            .ratio("mean of all workloads", lead(&all, NON_CONCURRENT, TLE))
            .test(Between(0.9, 1.1)),
        claim("At 72 threads, the best (a,b)-tree is 410% faster than the plain one")
            .ratio(
                "3-path, mean at all cores",
                gain(&only(|it| it.is_multiway && it.is_at_all_cores)),
            )
            .quoted(5.1)
            .needs_cores(72),
        claim("At least 86% of operations finish on the fast path")
            .figure("3-path, worst workload", Figure::least(fast()), "%")
            .test(AtLeast(86.0))
            .weaker_if(Above(50.0)),
        claim("On average, 97% do")
            .figure("3-path, mean of all workloads", Figure::mean(fast()), "%")
            .test(AtLeast(97.0))
            .weaker_if(Above(50.0)),
        claim("At 48 threads, under 1% finish on the fallback path")
            .figure("3-path, worst workload at all cores", Figure::greatest(fallback), "%")
            .test(Below(1.0))
            .needs_cores(48),
        claim("Searching outside the transaction gains 5 to 10%")
            .ratio("3-path, mean of all workloads", lead(&all, OUTSIDE, THREE_PATH))
            .test(AtLeast(1.05))
            .weaker_if(Above(1.0)),
        Claim::new("A BST on Hybrid NOrec scales negatively beyond six threads")
            .untested("no hybrid transactional memory is among the peers"),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::with_made_up_figures;

    fn verdicts(support: Support, oracle: impl Fn(&str, &str) -> f64) -> Vec<String> {
        let oracle = |label: &str, name: &str| Some(vec![oracle(label, name)]);
        let report = |context: &mut ReportContext<'_, '_>| {
            claims(context, Scale::Reduced, support, ["bst", "abtree"])
        };
        let claims = with_made_up_figures(&[], oracle, report);
        claims.iter().map(|claim| claim.cells()[5].replace(" (1/1)", "")).collect()
    }

    #[test]
    fn without_rtm_nothing_is_measured_and_each_row_says_why() {
        let verdicts = verdicts(Support::Absent, |label, _| panic!("{label} was measured"));
        assert_eq!(verdicts[..12], ["untested: this processor has no RTM"; 12]);
    }

    #[test]
    fn each_claim_compares_its_own_policies_and_workloads() {
        let oracle = |label: &str, name: &str| {
            let (policy, is_heavy) = (label.split(' ').next().unwrap(), label.contains("heavy"));
            match (name, policy, is_heavy) {
                ("fast_percent", _, false) => 99.0,
                ("fast_percent", _, true) => 87.0,
                (_, "tle" | "2-path-noncon", true) => 1.0,
                (_, "2-path-con", false) => 1.5,
                (_, "2-path-con", true) => 2.5,
                _ => 2.0,
            }
        };
        let verdicts = verdicts(Support::Usable, oracle);
        for claim in [0, 2, 3, 4, 6, 8] {
            assert_eq!(verdicts[claim], "reproduced", "claim {claim}");
        }
        assert_eq!(
            [5, 9, 11].map(|it| &verdicts[it]),
            ["NOT reproduced", "weaker", "NOT reproduced"]
        );
    }
}
