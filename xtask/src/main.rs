//! `cargo xtask`: the workspace's checks, benchmarks and releases.

mod bench;
mod build_time;
mod cargo;
mod cli;
mod cross;
mod layers;
mod mutants;
mod release;
mod scratch;
mod syntax;
mod tidy;
mod toolchain;
mod verify;
mod workspace;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::cli::{Cli, Crates, Task};
use crate::verify::Options;
use crate::workspace::Workspace;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let result = match Cli::try_parse() {
        Ok(Cli { task: Some(task) }) => run(task),
        Ok(Cli { task: None }) => Cli::command().print_help().map_err(Into::into),
        Err(mistake) if mistake.use_stderr() => {
            eprint!("{mistake}");
            return ExitCode::FAILURE;
        }
        Err(help) => help.exit(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(task: Task) -> Result {
    let workspace = &Workspace::load()?;
    let verify = |crates: Crates, options: Options| {
        verify::run(workspace, workspace.select(&crates.names)?, &options)
    };
    match task {
        Task::Verify { crates, options } => verify(crates, options),
        Task::Asan(crates) => verify(crates, Options::only("asan")),
        Task::Tidy(crates) => verify(crates, Options::only("rules")),
        // The tests' profile is optimised, and keeps the debug assertions.
        Task::Soak(forwarded) => cargo::run(
            cargo::command("run").args(["--package=llx-soak", "--"]).args(forwarded.arguments),
        ),
        Task::Cross { crates, targets } => cross::run(workspace, &crates.names, &targets),
        Task::Mutants(options) => mutants::run(workspace, options),
        Task::Bench(forwarded) => bench::bench(workspace, forwarded.arguments),
        Task::Reproduce(forwarded) => bench::reproduce(workspace, forwarded.arguments),
        Task::Criterion(forwarded) => bench::criterion(forwarded.arguments),
        Task::BuildTime { rounds, release } => build_time::measure(workspace, rounds, release),
        Task::Package => release::package(workspace),
        Task::Publish { crates, execute } => release::publish(workspace, &crates.names, execute),
        Task::Semver { revision, crates } => release::semver(workspace, &crates.names, &revision),
    }
}
