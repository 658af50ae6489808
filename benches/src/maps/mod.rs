//! The throughput, latency and memory of the maps against their peers.

mod report;

use llx_harness::maps::{Class, Contender, KeyKind, Keys, Mix, Workload};
use llx_harness::{Limit, List, Named, Plan, Result, Settings, Summary, cores, parse};

use crate::print;
use crate::targets::after_maps;
use crate::trees::{self, FLAGSHIP};

#[derive(clap::Args)]
pub struct Flags {
    #[arg(long, value_name = "LIST", value_parser = trees::select)]
    #[arg(help = format!("[default: abtree and the peers]\n{}", trees::names_help()))]
    maps: Option<List<Contender>>,
    /// dense, sparse, strings, composite, bytes16, pair, newtype [default: dense,strings]
    #[arg(long, value_name = "LIST", value_parser = parse::names::<KeyKind>)]
    keys: Option<List<KeyKind>>,
    /// The lines of a text file as keys
    #[arg(long, value_name = "FILE", value_parser = Keys::from_file)]
    keys_from: Option<Keys>,
    /// Key ranges, half of which is filled [default: 1e4,1e6; keys with strings 1e5]
    #[arg(long, value_name = "LIST")]
    #[arg(value_parser = |text: &str| parse::list(text, |item| parse::whole(item, Keys::RANGES)))]
    ranges: Option<List<u64>>,
    /// read, mixed, write, scan, append, or percentages of inserts, removals
    /// and scans: 5i-5d-10rq [default: those with a target]
    #[arg(long, value_name = "LIST", verbatim_doc_comment)]
    #[arg(value_parser = |text: &str| parse::list(text, Mix::parse).map(|lists| lists.concat()))]
    mixes: Option<List<Mix>>,
    /// Keys of the range that a scan covers [default: 100]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = |text: &str| parse::whole(text, 1..=*Keys::RANGES.end()))]
    scan_width: Option<u64>,
    /// Counts, `cores`, or `over` for four a core
    #[arg(long, value_name = "LIST", default_value = "cores")]
    #[arg(value_parser = |text: &str| parse::list(text, thread_count))]
    threads: List<usize>,
    /// Skews the keys; 0.99 is usual [default: uniform]
    #[arg(long, value_name = "EXPONENT")]
    #[arg(value_parser = |text: &str| parse::number(text, 0.0..=10.0))]
    zipf: Option<f64>,
    /// Leaves out the timing of single operations
    #[arg(long)]
    no_latency: bool,
    /// Stops each thread after N operations, not after a time, and implies
    /// --no-latency. With LLX_TRIAL=0:0 set, the first trial runs in this
    /// process, as a profiler needs it to
    #[arg(long, value_name = "N", verbatim_doc_comment)]
    #[arg(value_parser = |text: &str| parse::whole(text, 1..=10_000_000_000))]
    ops: Option<u64>,
}

fn thread_count(text: &str) -> Result<usize> {
    match text {
        "cores" => Ok(cores()),
        "over" => Ok(4 * cores()),
        _ => parse::threads(text).map_err(|error| format!("{error}, `cores` or `over`")),
    }
}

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

pub fn run(flags: Flags, settings: Settings) -> Result {
    let maps = flags.maps.clone().unwrap_or_else(|| {
        let all = trees::contenders().into_iter();
        all.filter(|map| map.name == FLAGSHIP || map.class != Class::Ours).collect()
    });
    let workloads = workloads(&flags, settings)?;
    let is_timed = matches!(workloads[0].limit, Limit::Time(_));
    let latency = (!flags.no_latency && is_timed).then_some(settings.duration / 2);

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
    let bytes =
        flagship.filter(|_| workloads.iter().any(after_maps::calls_for_memory_target)).map(|map| {
            let footprint = after_maps::footprint();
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
    let targets = after_maps::table(&cells, bytes.and_then(|job| results.median(job)));
    if !targets.is_empty() {
        print(&format!("\nTargets for {FLAGSHIP}, against the peers that ran:\n\n{targets}"))?;
    }
    let ours = jobs.iter().flatten().filter(|(map, _)| map.class == Class::Ours);
    results.require(ours.map(|&(_, job)| job).chain(bytes))
}

/// The workloads that the flags select: at least one.
fn workloads(flags: &Flags, settings: Settings) -> Result<Vec<Workload>> {
    let &Flags { ref mixes, ref threads, zipf, .. } = flags;
    let limit = flags.ops.map_or(Limit::Time(settings.duration), Limit::Operations);

    let mut workloads = Vec::new();
    for keys in key_sets(flags)? {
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

fn key_sets(flags: &Flags) -> Result<Vec<Keys>> {
    let file = flags.keys_from.clone();
    let default = if file.is_some() { vec![] } else { vec![KeyKind::Dense, KeyKind::Strings] };
    let kinds = flags.keys.clone().unwrap_or(default);
    let ranges = &flags.ranges;
    if kinds.is_empty() && ranges.is_some() {
        return Err("--ranges applies to generated keys; a file's range is its lines".to_owned());
    }
    let generated = kinds.into_iter().flat_map(|kind| {
        let usual: &[u64] = if kind.has_string() { &[100_000] } else { &[10_000, 1_000_000] };
        let ranges = ranges.as_deref().unwrap_or(usual);
        ranges.iter().map(move |&range| Keys::new(kind, range))
    });
    let widen = |keys: Keys| flags.scan_width.into_iter().fold(keys, Keys::with_scan_width);
    Ok(generated.chain(file).map(widen).collect())
}

/// The mixes that have a target with these keys, or all if none has.
fn default_mixes(keys: &Keys) -> Vec<Mix> {
    let mixes: Vec<_> =
        Mix::ALL.iter().copied().filter(|&mix| after_maps::has_target(keys, mix)).collect();
    if mixes.is_empty() { Mix::ALL.to_vec() } else { mixes }
}
