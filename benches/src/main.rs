//! The llx benchmarks. Run them with `cargo xtask bench`.

mod batches;
mod bounded;
mod context;
mod htm;
mod kcas;
mod maps;
mod memory;
mod memtable;
mod output;
mod reproduce;
mod snapshot;
mod stall;
mod targets;
mod trees;
mod verdict;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use llx_harness::{Result, SettingsFlags, parse};

use crate::output::print;

/// The llx benchmarks. Without a name, `maps` runs.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench", after_help = AFTER_HELP)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
#[command(subcommand_value_name = "BENCHMARK", subcommand_help_heading = "Benchmarks")]
struct Cli {
    #[command(subcommand)]
    benchmark: Option<Benchmark>,
    #[command(flatten)]
    maps: maps::Flags,
    #[command(flatten, next_help_heading = "Options of every benchmark")]
    settings: SettingsFlags,
    /// Where the Markdown, CSV and SVG files go [default: target/bench]
    #[arg(long, global = true, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

const AFTER_HELP: &str = "\
A list has commas, and a list of names may be `all`.
With --no-peers, `cargo xtask` builds no peer but `rwlock-btreemap`.";

#[derive(Subcommand)]
enum Benchmark {
    /// Throughput, latency and memory of the maps; by default, cells with a target
    Maps(maps::Flags),
    /// Allocated and resident bytes per entry, and the cost of an empty map
    Memory(memory::Flags),
    /// A storage engine's inserts, gets and scans, against `SkipMap`
    Memtable(memtable::Flags),
    /// The cost of taking a snapshot, and of scanning one beside a writer
    Snapshot(snapshot::Flags),
    /// Transactions against a lock and `concread`, and batches against single insertions
    Batches(batches::Flags),
    /// Throughput and descriptor memory of k-CAS: reused, allocated, and `mwcas`
    Kcas(kcas::Flags),
    /// Garbage while one thread is stalled in a search, under DEBRA and DEBRA+
    Stall(stall::Flags),
    /// Hardware transactions against the plain structures; without RTM, the fallback
    Htm(htm::Flags),
    /// Every target with its figure and verdict, and the headline plot
    Targets(targets::Flags),
    /// The thesis's experiments against its claims; also `cargo xtask reproduce`
    Reproduce(reproduce::Flags),
}

fn main() -> ExitCode {
    let command = Cli::command().mut_subcommands(|benchmark| {
        let own = benchmark.get_after_help().map(|text| format!("{text}\n")).unwrap_or_default();
        benchmark.after_help(own + AFTER_HELP)
    });
    let parsed = command.try_get_matches().and_then(|matches| {
        let name = matches.subcommand_name().unwrap_or("maps").to_owned();
        Ok((Cli::from_arg_matches(&matches)?, name))
    });
    let outcome = match parsed {
        Ok((cli, name)) => run(cli, name),
        Err(error) if error.kind() == ErrorKind::InvalidSubcommand => {
            Err(no_such_benchmark(&error))
        }
        Err(error) => {
            _ = error.print();
            // `clap` reports a request for help as an error that goes to standard output.
            return if error.use_stderr() { ExitCode::FAILURE } else { ExitCode::SUCCESS };
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Lists the valid names, which `clap`'s own message does not.
fn no_such_benchmark(error: &clap::Error) -> String {
    let typed = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string);
    let command = Cli::command();
    parse::unknown_name(
        &typed.unwrap_or_default(),
        command.get_subcommands().map(|it| it.get_name()),
    )
}

fn run(cli: Cli, name: String) -> Result {
    let settings = cli.settings.into();
    output::start(cli.out, name)?;
    let outcome = match cli.benchmark.unwrap_or(Benchmark::Maps(cli.maps)) {
        Benchmark::Maps(flags) => maps::run(flags, settings),
        Benchmark::Memory(flags) => memory::run(flags, settings),
        Benchmark::Memtable(flags) => memtable::run(flags, settings),
        Benchmark::Snapshot(flags) => snapshot::run(flags, settings),
        Benchmark::Batches(flags) => batches::run(flags, settings),
        Benchmark::Kcas(flags) => kcas::run(flags, settings),
        Benchmark::Stall(flags) => stall::run(flags, settings),
        Benchmark::Htm(flags) => htm::run(flags, settings),
        Benchmark::Targets(flags) => targets::run(flags, settings),
        Benchmark::Reproduce(flags) => reproduce::run(flags, settings),
    };
    output::list_files();
    outcome
}
