//! Transactions against a lock and `concread`, and batches against single insertions.

mod banks;
mod trials;

use std::collections::BTreeMap;
use std::sync::RwLock;

use llx_harness::maps::Keys;
use llx_harness::{Limit, Plan, Result, Settings, Table, count, parse, ratio};

use self::banks::Bank;
use self::trials::{Map, Spread};
use crate::{output, print};

#[derive(clap::Args)]
pub struct Flags {
    /// Entries of the map. Beside a busy writer it has a tenth of them
    #[arg(long, value_name = "N", default_value = "1e6")]
    #[arg(value_parser = |text: &str| parse::whole(text, 20..=*Keys::RANGES.end()))]
    entries: u64,
}

type TransferTrial = fn(u64, Limit, u64) -> Result<[f64; 2]>;

fn bank<B: Bank>() -> (&'static str, TransferTrial) {
    (B::NAME, trials::transfers::<B>)
}

pub fn run(Flags { entries }: Flags, settings: Settings) -> Result {
    let (limit, mut plan) = (Limit::Time(settings.duration), Plan::new(settings));
    let banks = [
        bank::<Map>(),
        bank::<RwLock<BTreeMap<u64, u64>>>(),
        #[cfg(feature = "peers")]
        bank::<concread::bptree::BptreeMap<u64, u64>>(),
    ]
    .map(|(name, trial)| {
        let trial = move |seed| trial(entries, limit, seed);
        (name, plan.add(format!("transfers in {name}"), entries, trial))
    });
    let batches = [
        ("16 random keys", Spread::Random(16), "at least 0.7×"),
        ("1,000 adjacent keys", Spread::Adjacent(1000), "at least 3×"),
    ]
    .map(|(name, spread, target)| {
        let trial = move |seed| Ok(trials::batches(spread, entries, limit, seed));
        (name, plan.add(format!("batches of {name}"), entries, trial), target)
    });
    let trial = move |seed| Ok([trials::beside_a_writer(entries / 10, seed)]);
    let contended = plan.add("batches beside a writer".to_owned(), entries / 10, trial);
    let results = plan.run()?;

    let mut table = Table::new(&["figure", "case"], &["median", "spread", "ours to it", "target"]);
    // A figure is named by its job, and its place among that job's figures.
    let summary = |(job, index): (_, usize)| results[job].as_ref().ok().map(|it| &it[index]);
    let mut row = |figure: &str, case: &str, this, ours: Option<_>, target: &str| {
        let figures = summary(this).into_iter().flat_map(|this| {
            let lead = ours.and_then(summary).map(|ours| ratio(ours.median, Some(this.median)));
            let median = format!("{:.2}", this.median);
            [median, this.spread(), lead.unwrap_or_default(), target.to_owned()]
        });
        table.row([figure.to_owned(), case.to_owned()].into_iter().chain(figures));
    };
    let [(our_name, ours), peers @ ..] = banks;
    let works = [
        ("transfers on two threads, M/s", "at least 1.5×"),
        ("reads beside a writer, M/s", "at least 2×"),
    ];
    for (index, (figure, target)) in works.into_iter().enumerate() {
        row(figure, our_name, (ours, index), None, "");
        for (name, job) in peers {
            row("", name, (job, index), Some((ours, index)), target);
        }
    }
    for (name, job, target) in batches {
        row(&format!("{name}, M keys/s"), "as a batch", (job, 0), None, "");
        row("", "one by one", (job, 1), Some((job, 0)), target);
    }
    row("20 batches of 1,000, ms", "beside a writer", (contended, 0), None, "at most 1000");

    print(&format!("{settings} The map has {} entries.\n\n{table}\n{results}", count(entries)))?;
    output::csv("", &table)?;
    results.require(batches.map(|(_, job, _)| job).into_iter().chain([ours, contended]))
}
