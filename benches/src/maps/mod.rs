//! The throughput, latency and memory of the maps against their peers.

mod report;

use llx_harness::maps::{Class, Contender, KeyKind, Keys, Mix, Workload};
use llx_harness::{Args, Limit, Named, Plan, Result, Settings, Summary, cores};

use crate::targets::brief as targets;
use crate::trees::{self, FLAGSHIP};
use crate::{Subcommand, print};

pub const SUBCOMMAND: Subcommand = Subcommand {
    name: "maps",
    about: "Throughput, latency and memory of the maps; by default, cells with a target",
    flags: "  \
  --maps LIST         The maps or groups below [abtree and the peers]
  --keys LIST         dense, sparse, strings, composite [dense,strings]
  --keys-from FILE    The lines of a text file as keys
  --ranges LIST       Key ranges, half of which is filled [1e4,1e6; other keys 1e5]
  --mixes LIST        read, mixed, write, scan, append, or percentages of inserts,
                      removals and scans: 5i-5d-10rq [those with a target]
  --scan-width N      Keys of the range that a scan covers [100]
  --threads LIST      Counts, `cores`, or `over` for four a core [cores]
  --zipf EXPONENT     Skews the keys; 0.99 is usual [uniform]
  --no-latency        Leaves out the timing of single operations
  --ops N             Stops each thread after N operations, not after a time,
                      and implies --no-latency.
                      With LLX_TRIAL=0:0 set, the first trial runs in this
                      process, as a profiler needs it to",
    run,
};

/// What was measured of one workload.
pub struct Cell {
    pub workload: Workload,
    /// The figures of a `Measurement`, or none for a map that failed.
    pub maps: Vec<(Contender, Vec<Summary>)>,
}

impl Cell {
    pub fn median(&self, name: &str) -> Option<f64> {
        self.maps.iter().find(|(map, _)| map.name == name)?.1.first().map(|mops| mops.median)
    }

    pub fn best(&self, class: Class) -> Option<(&'static str, f64)> {
        self.best_of(|map| map.class == class)
    }

    pub fn best_of(&self, counts: impl Fn(&Contender) -> bool) -> Option<(&'static str, f64)> {
        let peers = self.maps.iter().filter(|(map, _)| counts(map));
        peers
            .filter_map(|(map, figures)| Some((map.name, figures.first()?.median)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

fn run(mut args: Args, settings: Settings) -> Result {
    let maps = trees::select(&mut args)?.unwrap_or_else(|| {
        let all = trees::contenders().into_iter();
        all.filter(|map| map.name == FLAGSHIP || map.class != Class::Ours).collect()
    });
    let workloads = workloads(&mut args, settings)?;
    let is_timed = matches!(workloads[0].limit, Limit::Time(_));
    let latency = (!args.flag("--no-latency") && is_timed).then_some(settings.duration / 2);
    args.finish()?;

    let mut plan = Plan::new(settings);
    let mut jobs = Vec::new();
    for workload in &workloads {
        let size = match workload.limit {
            Limit::Time(_) => workload.keys.range(),
            Limit::Operations(each) => workload.keys.range() + each * workload.threads as u64,
        };
        let able = maps.iter().filter(|map| map.takes(&workload.keys));
        jobs.push(Vec::from_iter(able.map(|map| {
            let trial = move |seed| Ok(map.measure(workload, latency, seed)?.figures());
            (map, plan.add(format!("{} on {workload}", map.name), size, trial))
        })));
    }
    let flagship = maps.iter().find(|map| map.name == FLAGSHIP);
    let bytes = flagship.filter(|_| workloads.iter().any(targets::sizes_memory)).map(|map| {
        let footprint = targets::footprint();
        let (label, size) = (format!("{FLAGSHIP} on {footprint}"), footprint.keys.range());
        plan.add(label, size, move |seed| map.footprint(&footprint, seed))
    });
    let results = plan.run()?;

    let cells: Vec<_> = (workloads.iter().zip(&jobs))
        .map(|(workload, jobs)| {
            let maps =
                jobs.iter().map(|&(map, job)| (*map, results[job].clone().unwrap_or_default()));
            Cell { workload: workload.clone(), maps: maps.collect() }
        })
        .collect();
    let skew = workloads[0].zipf.map(|exponent| format!(" Zipf {exponent}.")).unwrap_or_default();
    print(&format!("{settings}{skew} Spread is (max - min) / median.\n"))?;
    print(&report::about_keys(&workloads, &maps))?;
    print(&format!("\n{}\n{results}", report::table(&cells)))?;
    report::save(&cells, &format!("{settings}{skew}"))?;
    let targets = targets::table(&cells, bytes.and_then(|job| results.median(job)));
    if !targets.is_empty() {
        print(&format!("\nTargets for {FLAGSHIP}, against the peers that ran:\n\n{targets}"))?;
    }
    let ours = jobs.iter().flatten().filter(|(map, _)| map.class == Class::Ours);
    results.require(ours.map(|&(_, job)| job).chain(bytes))
}

/// The workloads that the flags select: at least one.
fn workloads(args: &mut Args, settings: Settings) -> Result<Vec<Workload>> {
    let key_sets = key_sets(args)?;
    let mixes = args.list("--mixes", Mix::parse)?.map(|lists| lists.concat());
    let threads = args.list("--threads", |text| match text {
        "cores" => Ok(cores()),
        "over" => Ok(4 * cores()),
        _ => Args::whole(text, 1..=4096)
            .map(|count| count as usize)
            .map_err(|error| format!("{error}, `cores` or `over`")),
    })?;
    let threads = threads.unwrap_or_else(|| vec![cores()]);
    let zipf = args.one("--zipf", |text| Args::number(text, 0.0..=10.0))?;
    let operations = args.one("--ops", |text| Args::whole(text, 1..=10_000_000_000))?;
    let limit = operations.map_or(Limit::Time(settings.duration), Limit::Operations);

    let mut workloads = Vec::new();
    for keys in key_sets {
        for mix in mixes.clone().unwrap_or_else(|| default_mixes(&keys)) {
            if mix != Mix::Append || keys.kind().is_some() {
                let workload =
                    |&threads| Workload { keys: keys.clone(), mix, threads, zipf, limit };
                workloads.extend(threads.iter().map(workload));
            }
        }
    }
    if workloads.is_empty() {
        return Err("`append` needs generated keys, not those of a file".to_owned());
    }
    Ok(workloads)
}

fn key_sets(args: &mut Args) -> Result<Vec<Keys>> {
    let file = args.one("--keys-from", Keys::from_file)?;
    let default = if file.is_some() { vec![] } else { vec![KeyKind::Dense, KeyKind::Strings] };
    let kinds = args.names("--keys")?.unwrap_or(default);
    let ranges = args.list("--ranges", |text| Args::whole(text, Keys::RANGES))?;
    if kinds.is_empty() && ranges.is_some() {
        return Err("--ranges applies to generated keys; a file's range is its lines".to_owned());
    }
    let generated = kinds.into_iter().flat_map(|kind| {
        let ranges = ranges.as_deref().unwrap_or(match kind {
            KeyKind::Dense | KeyKind::Sparse => &[10_000, 1_000_000],
            KeyKind::Strings | KeyKind::Composite => &[100_000],
        });
        ranges.iter().map(move |&range| Keys::new(kind, range))
    });
    let width = args.one("--scan-width", |text| Args::whole(text, 1..=*Keys::RANGES.end()))?;
    let widen = |keys: Keys| width.into_iter().fold(keys, Keys::with_scan_width);
    Ok(generated.chain(file).map(widen).collect())
}

/// The mixes that have a target with these keys, or all if none has.
fn default_mixes(keys: &Keys) -> Vec<Mix> {
    let mixes: Vec<_> = Mix::ALL.iter().copied().filter(|&mix| targets::exist(keys, mix)).collect();
    if mixes.is_empty() { Mix::ALL.to_vec() } else { mixes }
}
