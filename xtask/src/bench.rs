//! The tasks that measure. Each builds `benches/`, and passes its arguments on.

use std::env;
use std::ffi::OsString;
use std::process::Command;

use crate::workspace::Workspace;
use crate::{Result, cargo};

/// Tells the benchmarks where their files go without `--out`.
const OUT: &str = "LLX_BENCH_OUT";

/// `cargo xtask bench`.
pub fn bench(workspace: &Workspace, args: Vec<OsString>) -> Result {
    program(workspace, &[], "mimalloc,plots", args)
}

/// `cargo xtask reproduce`. With the peers, it shares its build with `bench`.
pub fn reproduce(workspace: &Workspace, args: Vec<OsString>) -> Result {
    program(workspace, &["reproduce"], "baselines,mimalloc,plots", args)
}

/// `cargo xtask criterion`.
pub fn criterion(args: Vec<OsString>) -> Result {
    let mut command = command("bench", &["--bench=layers", "--features=criterion"]);
    cargo::run(command.args(args))
}

fn program(
    workspace: &Workspace,
    first: &[&str],
    without_peers: &str,
    args: Vec<OsString>,
) -> Result {
    // This flag chooses what is built, and may stand anywhere among the program's own.
    let (ours, args): (Vec<_>, Vec<_>) = args.into_iter().partition(|arg| arg == "--no-peers");
    let features = if ours.is_empty() { "peers,plots" } else { without_peers };
    let mut command = command("run", &["--release", "--features", features]);
    if env::var_os(OUT).is_none() {
        command.env(OUT, workspace.target_dir.join("bench"));
    }
    cargo::run(command.args(first).args(args))
}

fn command(subcommand: &str, flags: &[&str]) -> Command {
    let mut command = cargo::command(subcommand);
    command.arg("--package=llx-benches").args(flags).arg("--");
    command
}
