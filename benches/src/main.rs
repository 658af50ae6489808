//! The llx benchmarks. Run them with `cargo xtask bench`.

mod bounded;
mod htm;
mod kcas;
mod maps;
mod memory;
mod memtable;
mod output;
mod reproduce;
mod snapshot;
mod stall;
mod survey;
mod targets;
mod trees;
mod verdict;

use std::process::ExitCode;

use llx_harness::{Args, Result, Settings};

use crate::output::print;

/// One benchmark.
#[derive(Clone, Copy)]
struct Subcommand {
    name: &'static str,
    about: &'static str,
    /// The help for its own flags.
    flags: &'static str,
    run: fn(Args, Settings) -> Result,
}

/// The first is the default.
const SUBCOMMANDS: &[Subcommand] = &[
    maps::SUBCOMMAND,
    memory::SUBCOMMAND,
    memtable::SUBCOMMAND,
    snapshot::SUBCOMMAND,
    kcas::SUBCOMMAND,
    stall::SUBCOMMAND,
    htm::SUBCOMMAND,
    targets::SUBCOMMAND,
    reproduce::SUBCOMMAND,
    // Add a benchmark above this line.
];

fn main() -> ExitCode {
    match run(Args::from_env()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(mut args: Args) -> Result {
    let subcommand = match args.subcommand()? {
        Some(name) => Args::choice(&name, SUBCOMMANDS, |subcommand| subcommand.name)?,
        None => SUBCOMMANDS[0],
    };
    if args.flag("--help") || args.flag("-h") {
        return print(&usage(subcommand));
    }
    let settings = Settings::parse(&mut args)?;
    output::start(&mut args, subcommand.name)?;
    let outcome = (subcommand.run)(args, settings);
    output::list_files();
    outcome
}

fn usage(Subcommand { name, flags, .. }: Subcommand) -> String {
    let benchmarks: String =
        SUBCOMMANDS.iter().map(|each| format!("  {:<11}{}\n", each.name, each.about)).collect();
    let maps: Vec<_> = trees::contenders().iter().map(|map| map.name).collect();
    format!(
        "Usage: cargo xtask bench [--no-peers] [BENCHMARK] [FLAGS]\n\n\
         Benchmarks (the first is the default):\n{benchmarks}\n\
         Flags of `{name}` (a list has commas; a list of names may be `all`):\n{flags}\n{}\n{}\n\n\
         Maps: {}\n\
         Groups of maps: ours, to-beat, general, specialised\n",
        Settings::USAGE,
        output::USAGE,
        maps.join(", ")
    )
}
