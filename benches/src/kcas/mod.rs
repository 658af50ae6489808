//! The thesis's k-CAS benchmark: reused descriptors against allocated ones.

mod arrays;
mod schemes;
mod trial;
mod wasteful;

use llx_harness::{
    JobId, Limit, List, Plan, Result, Results, Settings, Table, cores, parse, ratio,
};

use crate::context::ReportContext;
use crate::{output, print};
pub use arrays::PEER;
use arrays::{Contender, contenders};
pub use trial::Figure;
use trial::Workload;

#[derive(clap::Args)]
pub struct Flags {
    /// reused, debra, hazard, mwcas; and plain-reused, plain-debra,
    /// plain-hazard, which never try alone first
    #[arg(long, value_name = "LIST", default_value = "all", verbatim_doc_comment)]
    #[arg(value_parser = variant_names)]
    variants: List<&'static str>,
    /// Arrays of 2^N words; memory is measured on the first
    #[arg(long, value_name = "LIST", default_value = "14,20,26")]
    #[arg(value_parser = |text: &str| parse::list(text, |item| parse::whole(item, 4..=30)))]
    sizes: List<u64>,
    /// Words in an operation: 2, 16
    #[arg(long, value_name = "LIST", default_value = "all")]
    #[arg(value_parser = |text: &str| parse::choices(text, WIDTHS, |width| width.0))]
    k: List<Width>,
    /// Threads [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = parse::threads)]
    threads: Option<usize>,
}

fn variant_names(text: &str) -> Result<List<&'static str>> {
    let names = Vec::from_iter(contenders::<2>().iter().map(|contender| contender.name));
    parse::choices(text, &names, |name| name)
}

/// The jobs that are compared with each other.
struct Cell {
    heading: String,
    figure: Figure,
    jobs: Vec<(Contender, JobId)>,
}

type Width = (&'static str, fn() -> Vec<Contender>);

const WIDTHS: &[Width] = &[("2", contenders::<2>), ("16", contenders::<16>)];

/// One figure of a variant at all cores, if the variant is in this build.
pub fn measure(
    context: &mut ReportContext<'_, '_>,
    name: &'static str,
    (k, log_len): (usize, u64),
    figure: Figure,
) -> Option<llx_harness::Figure> {
    let (_, contenders) = WIDTHS.iter().find(|width| width.0 == k.to_string())?;
    let contender = contenders().into_iter().find(|contender| contender.name == name)?;
    let log_len = log_len.saturating_sub(context.shrink.ilog2().into()).max(4);
    let workload = Workload { log_len, threads: cores(), limit: context.limit() };
    let (unit, column) = match figure {
        Figure::Throughput => ("", "mops"),
        Figure::PeakBytes => (", peak bytes", "peak_bytes"),
        Figure::Allocations => (", allocations", "allocations"),
    };
    let title = format!("2^{log_len} words, k = {k}{unit}");
    let trial = move |seed| Ok([(contender.run)(workload, figure, seed)?]);
    let job = (format!("{name} on {title}"), [column]);
    let [measured] = context.cache.measure(job, 1 << log_len >> 6, name != PEER, trial);
    context.plot(title, name, measured)
}

pub fn run(flags: Flags, settings: Settings) -> Result {
    let Flags { variants: names, sizes, k: widths, threads } = flags;
    let threads = threads.unwrap_or_else(cores);

    let mut plan = Plan::new(settings);
    let mut cells = Vec::new();
    let timed = sizes.iter().map(|&log_len| (log_len, Figure::Throughput));
    for (log_len, figure) in timed.chain([(sizes[0], Figure::PeakBytes)]) {
        let workload = Workload { log_len, threads, limit: Limit::Time(settings.duration) };
        for (k, contenders) in &widths {
            let heading = format!("2^{log_len} words, k = {k}");
            let chosen = contenders().into_iter().filter(|each| names.contains(&each.name));
            let jobs = chosen.map(|contender| {
                let trial = move |seed| Ok([(contender.run)(workload, figure, seed)?]);
                let label = format!("{} on {heading}", contender.name);
                (contender, plan.add(label, 1 << log_len >> 6, trial))
            });
            cells.push(Cell { jobs: jobs.collect(), heading, figure });
        }
    }
    let results = plan.run()?;

    print(&format!(
        "{settings} Threads: {threads}. Spread is (max - min) / median.\n\
         Each is compared with the same algorithm on reused descriptors.\n\n{}\n{}\n{results}",
        table(&cells, &results, Figure::Throughput),
        table(&cells, &results, Figure::PeakBytes),
    ))?;
    output::csv("", &table(&cells, &results, Figure::Throughput))?;
    output::csv("memory", &table(&cells, &results, Figure::PeakBytes))?;
    let jobs = cells.iter().flat_map(|cell| &cell.jobs);
    results.require(jobs.filter(|(contender, _)| contender.name != PEER).map(|&(_, job)| job))
}

fn table(cells: &[Cell], results: &Results, figure: Figure) -> Table {
    let headings = if figure == Figure::Throughput {
        ["Mops/s", "spread", "speed-up by reuse"]
    } else {
        ["peak KiB", "spread", "saving by reuse"]
    };
    let mut table = Table::new(&["workload", "variant"], &headings);
    for cell in cells.iter().filter(|cell| cell.figure == figure) {
        let mut heading = cell.heading.clone();
        for &(contender, job) in &cell.jobs {
            let reference = cell.jobs.iter().find(|(other, _)| other.name == contender.reference);
            let reused = reference.and_then(|&(_, job)| results.median(job));
            let figures = results[job].iter().flatten().flat_map(|summary| {
                let median = summary.median;
                let (shown, gain) = if figure == Figure::Throughput {
                    (median, reused.map(|reused| ratio(reused, Some(median))))
                } else {
                    (median / 1024.0, Some(ratio(median, reused)))
                };
                [format!("{shown:.2}"), summary.spread()].into_iter().chain(gain)
            });
            let labels = [std::mem::take(&mut heading), contender.name.to_owned()];
            table.row(labels.into_iter().chain(figures));
        }
    }
    table
}
