//! Chapter 11: DEBRA and DEBRA+, on the chromatic tree as in the thesis.

use fastrand::Rng;
use llx_chromatic::Chromatic;
use llx_harness::alloc::Meter;
use llx_harness::maps::Mix;
use llx_harness::{Figure, Limit, Race, Result, cores, race};
use llx_map::{BoundedMap, Map};

use super::{Chapter, Claim, Scale, grid};
use crate::context::ReportContext;
use crate::verdict::Bound::{Above, AtLeast, Below};
use crate::{bounded, stall};

pub const CHAPTER: Chapter = Chapter {
    number: "11",
    subject: "DEBRA and DEBRA+",
    marked: &[NO_REUSE, POOLED, MALLOC, PLUS, "DEBRA+"],
    claims,
};

const NONE: &str = "chromatic-none";
const NO_REUSE: &str = "chromatic-no-reuse";
const POOLED: &str = "chromatic-bump";
const MALLOC: &str = "chromatic";
const PLUS: &str = "chromatic-bounded";

const RANGE: u64 = 10_000;

fn claims(context: &mut ReportContext<'_, '_>, scale: Scale) -> Vec<Claim> {
    let maps = (&[NONE, NO_REUSE, POOLED, MALLOC, PLUS][..], scale);
    let mixes = [Mix::custom(25, 25, 0), Mix::Write];
    let mut all = grid(context, maps, &[RANGE], &mixes);
    all.extend(grid(context, maps, &[1_000_000], scale.pick(&mixes[1..], &mixes)));
    let mean = format!("mean of {} workloads", all.len());
    let mut speed_up = |pair| Figure::mean(context.speed_ups(pair, &all));
    let [overhead, pooled, plus, malloc] =
        [[NO_REUSE, NONE], [POOLED, NONE], [PLUS, NONE], [MALLOC, POOLED]].map(&mut speed_up);

    let saving =
        |plus, debra| Figure::ratio(plus, debra).map(|f| f.map(|share| 100.0 * (1.0 - share)));
    let crowded = saving(crowded_peak(context, true), crowded_peak(context, false));
    let [with_plus, with_epochs] =
        [stall::DEBRA_PLUS, stall::PLAIN_EPOCHS].map(|it| stall::peak(context, it, 0.25));
    let stalled = saving(with_plus, with_epochs);
    vec![
        Claim::new("Without reuse of memory, DEBRA is 12% slower than no reclamation")
            .ratio(&mean, overhead)
            .test(AtLeast(0.88)),
        Claim::new("With a pool, DEBRA is 8% slower").ratio(&mean, pooled).test(AtLeast(0.92)),
        Claim::new("With a pool, DEBRA+ is 10% slower")
            .ratio(format!("{mean}; DEBRA+ is on malloc"), plus)
            .test(AtLeast(0.9)),
        Claim::new("Under the pool, malloc is slower than a bump allocator")
            .ratio(&mean, malloc)
            .test(Below(1.0)),
        Claim::new(
            "With two threads to each hardware thread, DEBRA+ takes 94% less memory than DEBRA",
        )
        .figure("less peak growth than plain epochs, 1e4 keys, 50i-50d", crowded, "%")
        .test(AtLeast(94.0))
        .weaker_if(Above(0.0)),
        Claim::new("DEBRA+ goes on reclaiming while a thread is stalled")
            .figure("less growth than plain epochs in 0.25 s, (a,b)-tree", stalled, "%")
            .test(AtLeast(94.0))
            .weaker_if(Above(0.0)),
        Claim::new("DEBRA is 80% faster than hazard pointers").untested(
            "the trees cannot run on hazard pointers; `criterion stack` compares a stack",
        ),
        Claim::new("DEBRA is 138% faster than StackTrack")
            .untested("StackTrack needs hardware transactions, and is not among the peers"),
    ]
}

/// The peak growth in megabytes with twice as many writers as cores.
fn crowded_peak(context: &mut ReportContext<'_, '_>, is_plus: bool) -> Option<Figure> {
    if is_plus && !bounded::IS_SUPPORTED {
        return None;
    }
    // Long enough for each thread to be descheduled many times.
    let limit = Limit::Time(2 * context.settings.duration);
    let trial = move |seed| -> Result<[f64; 1]> {
        Ok([if is_plus {
            let map =
                BoundedMap::<u64, u64, Chromatic>::new().map_err(|error| error.to_string())?;
            let set = |key, is_in| _ = if is_in { map.insert(key, key) } else { map.remove(&key) };
            crowd(&set, limit, seed)
        } else {
            // The thesis's DEBRA has plain epochs: no pin ages.
            let map =
                Map::<u64, u64, Chromatic, llx_map::Natural, llx_map::CrossbeamEpoch>::default();
            let set = |key, is_in| {
                let pinned = map.pin();
                _ = if is_in { pinned.insert(key, key) } else { pinned.remove(&key) };
            };
            crowd(&set, limit, seed)
        }])
    };
    let name = if is_plus { "DEBRA+" } else { "DEBRA" };
    let title = format!("peak MB, t={}", 2 * cores());
    let [peak] =
        context.cache.measure((format!("{name}, {title}"), ["peak_mb"]), RANGE, true, trial);
    context.plot(title, name, peak)
}

/// `set` inserts a key or removes it.
fn crowd(set: &(dyn Fn(u64, bool) + Sync), limit: Limit, seed: u64) -> f64 {
    (0..RANGE).step_by(2).for_each(|key| set(key, true));
    let (meter, mut seeds) = (&Meter::start(), Rng::with_seed(seed));
    let writers = (0..2 * cores()).map(|_| {
        let mut rng = seeds.fork();
        move |race: &Race| {
            let mut peak = 0_f64;
            race.run(|| {
                (0..64).for_each(|_| set(rng.u64(..RANGE), rng.bool()));
                peak = peak.max(meter.allocated());
                64
            });
            peak
        }
    });
    race(limit, writers).into_iter().fold(0.0, f64::max) / 1e6
}
