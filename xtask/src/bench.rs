//! The tasks that measure. Each builds `benches/`, and passes its arguments on.

use std::env;
use std::process::Command;

use pico_args::Arguments;

use crate::workspace::Workspace;
use crate::{Result, cargo};

/// Tells the benchmarks where their files go without `--out`.
const OUT: &str = "LLX_BENCH_OUT";

/// `cargo xtask bench`.
pub fn bench(args: Arguments) -> Result {
    program(&[], "mimalloc,plots", args)
}

/// `cargo xtask reproduce`. With the peers, it shares its build with `bench`.
pub fn reproduce(args: Arguments) -> Result {
    program(&["reproduce"], "baselines,mimalloc,plots", args)
}

/// `cargo xtask criterion`.
pub fn criterion(args: Arguments) -> Result {
    let mut command = command("bench", &["--bench=layers", "--features=criterion"]);
    cargo::run(command.args(args.finish()))
}

fn program(first: &[&str], without_peers: &str, mut args: Arguments) -> Result {
    let features = if args.contains("--no-peers") { without_peers } else { "peers,plots" };
    let mut command = command("run", &["--release", "--features", features]);
    if env::var_os(OUT).is_none() {
        command.env(OUT, Workspace::load()?.target_dir.join("bench"));
    }
    cargo::run(command.args(first).args(args.finish()))
}

fn command(subcommand: &str, flags: &[&str]) -> Command {
    let mut command = cargo::command(subcommand);
    command.arg("--package=llx-benches").args(flags).arg("--");
    command
}
