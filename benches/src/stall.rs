//! The garbage that one stalled thread holds back, under each way to reclaim memory.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use llx_abtree::{
    AbTreeMap, BoundedAbTreeMap, CrossbeamEpoch, Debra, Lending, Natural, SignalSafe,
};
use llx_harness::alloc::Meter;
use llx_harness::{Figure, List, Plan, Result, Settings, Table, count, parse};

use crate::context::ReportContext;
use crate::{bounded, output, print};

#[derive(clap::Args)]
pub struct Flags {
    /// Seconds for which the thread is stalled
    #[arg(long, value_name = "LIST", default_value = "0.1,1")]
    #[arg(value_parser = |text: &str| parse::list(text, |item| parse::number(item, 0.001..=5.0)))]
    stalls: List<f64>,
}

const RANGE: u64 = 10_000;

/// A trial has its process to itself.
static HAS_STALLED: AtomicBool = AtomicBool::new(false);
static IS_RELEASED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_VICTIM: Cell<bool> = const { Cell::new(false) };
}

/// A key whose comparison spins on the victim's thread.
#[derive(Clone, Copy, Eq, PartialEq)]
struct Key(u64);

// SAFETY: its comparison only reads, and writes an atomic.
unsafe impl SignalSafe for Key {}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        if IS_VICTIM.get() {
            HAS_STALLED.store(true, SeqCst);
            while !IS_RELEASED.load(SeqCst) {
                std::hint::spin_loop();
            }
        }
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The peak growth in megabytes, and the millions of updates, of one writer beside
/// the victim. `set` inserts a key or removes it.
fn trial(set: impl Fn(Key, bool) + Sync, stall: Duration, seed: u64) -> [f64; 2] {
    let mut rng = Rng::with_seed(seed);
    (0..RANGE).step_by(2).for_each(|key| set(Key(key), true));
    thread::scope(|scope| {
        scope.spawn(|| {
            IS_VICTIM.set(true);
            set(Key(0), true);
        });
        while !HAS_STALLED.load(SeqCst) {
            thread::yield_now();
        }
        let (meter, start) = (Meter::start(), Instant::now());
        let (mut peak, mut updates) = (0_f64, 0_u32);
        while updates % 256 > 0 || updates == 0 || start.elapsed() < stall {
            set(Key(rng.u64(..RANGE)), rng.bool());
            (peak, updates) = (peak.max(meter.allocated()), updates.wrapping_add(1));
        }
        IS_RELEASED.store(true, SeqCst);
        [peak / 1e6, f64::from(updates) / 1e6]
    })
}

/// A name, and its trial.
pub type Reclaimer = (&'static str, fn(Duration, u64) -> Result<[f64; 2]>);

/// Epochs alone, as the thesis's DEBRA has them: the stalled pin never ages.
pub const PLAIN_EPOCHS: Reclaimer = ("plain epochs", under::<CrossbeamEpoch>);
pub const DEBRA: Reclaimer = ("DEBRA", under::<Debra>);
pub const DEBRA_PLUS: Reclaimer = ("DEBRA+", under_debra_plus);

fn under<R: Lending>(stall: Duration, seed: u64) -> Result<[f64; 2]> {
    let map = AbTreeMap::<_, _, Natural, R>::default();
    let set = |key, is_in| {
        let pinned = map.pin();
        _ = if is_in { pinned.insert(key, 0_u64) } else { pinned.remove(&key) };
    };
    Ok(trial(set, stall, seed))
}

fn under_debra_plus(stall: Duration, seed: u64) -> Result<[f64; 2]> {
    let map = BoundedAbTreeMap::new().map_err(|error| error.to_string())?;
    let set = |key, is_in| _ = if is_in { map.insert(key, 0_u64) } else { map.remove(&key) };
    Ok(trial(set, stall, seed))
}

/// The peak growth in megabytes during a stall.
pub fn peak(
    context: &mut ReportContext<'_, '_>,
    (name, under): Reclaimer,
    seconds: f64,
) -> Option<Figure> {
    if name == DEBRA_PLUS.0 && !bounded::IS_SUPPORTED {
        return None;
    }
    let seconds = seconds / context.shrink as f64;
    let job = (format!("{name} in a stall of {seconds} s"), ["peak_mb", "million_operations"]);
    let trial = move |seed| under(Duration::from_secs_f64(seconds), seed);
    let [peak, _] = context.cache.measure(job, RANGE, true, trial);
    context.plot(format!("peak MB, {seconds} s stall"), name, peak)
}

pub fn run(flags: Flags, settings: Settings) -> Result {
    let mut plan = Plan::new(settings);
    let mut jobs = Vec::new();
    for seconds in flags.stalls {
        let stall = Duration::from_secs_f64(seconds);
        let add = |(name, under): Reclaimer| {
            (
                name,
                plan.add(format!("{name} for {seconds} s"), RANGE, move |seed| under(stall, seed)),
            )
        };
        jobs.push((seconds, [PLAIN_EPOCHS, DEBRA, DEBRA_PLUS].map(add)));
    }
    let results = plan.run()?;

    let figures = ["peak MB", "spread", "M operations", "below plain"];
    let mut table = Table::new(&["stall", "reclaimer"], &figures);
    for &(seconds, rows @ [(_, plain), ..]) in &jobs {
        for (index, (name, job)) in rows.into_iter().enumerate() {
            let stall = if index == 0 { format!("{seconds} s") } else { String::new() };
            let figures = results[job].iter().flat_map(|figures| {
                let (peak, updates) = (figures[0], figures[1].median);
                let below = results.median(plain).map(|plain| 100.0 * (1.0 - peak.median / plain));
                let below = below.filter(|_| index > 0).map(|below| format!("{below:.1}%"));
                let median = format!("{:.2}", peak.median);
                [median, peak.spread(), format!("{updates:.2}"), below.unwrap_or_default()]
            });
            table.row([stall, name.to_owned()].into_iter().chain(figures));
        }
    }
    let range = count(RANGE);
    print(&format!(
        "{settings} One writer inserts and removes among {range} keys. \
         The target is 94% below plain epochs after a second.\n\n{table}\n{results}"
    ))?;
    output::csv("", &table)?;
    results.require(jobs.iter().flat_map(|(_, rows)| rows.map(|(_, job)| job)))
}
