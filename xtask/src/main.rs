//! `cargo xtask`: the workspace's checks and benchmarks.

mod cargo;
mod layers;
mod tidy;
mod verify;
mod workspace;

use std::process::ExitCode;

use pico_args::Arguments;

use crate::verify::Checks;
use crate::workspace::Workspace;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "\
Usage: cargo xtask TASK

  verify [-p CRATE]... [--deep]
      Every check that a change must pass. --deep adds the long tests, loom
      with three preemptions, lints of the benchmarks' peers, and `asan`.
  asan [-p CRATE]...
      The test suites under AddressSanitizer, with leak detection.
  tidy
      Only the layer and house rules. It compiles nothing.
  bench [--no-peers] [ARGUMENTS]
      The benchmarks; see `cargo xtask bench --help`. --no-peers builds only
      this workspace's maps.
  criterion [ARGUMENTS]
      The criterion benchmarks of the lower layers. An argument such as `debra`
      selects some.

CRATE is a package's name or its folder's.";

fn main() -> ExitCode {
    match run(Arguments::from_env()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(mut args: Arguments) -> Result {
    let task = args.subcommand()?;
    match task.as_deref() {
        Some("bench") => {
            let features = if args.contains("--no-peers") { "mimalloc" } else { "peers" };
            return benchmark("run", &["--release", "--features", features], args);
        }
        Some("criterion") => {
            return benchmark("bench", &["--bench=layers", "--features=criterion"], args);
        }
        _ => {}
    }
    let Some(task) = task.filter(|task| task != "help" && !args.contains(["-h", "--help"])) else {
        println!("{USAGE}");
        return Ok(());
    };
    let deep = task == "verify" && args.contains("--deep");
    let names: Vec<String> = args.values_from_str(["-p", "--package"])?;
    if let Some(extra) = args.finish().first() {
        return Err(format!("unexpected argument {extra:?}\n\n{USAGE}").into());
    }

    let workspace = Workspace::load()?;
    let mut checks = Checks::new(&workspace, workspace.select(&names)?);
    match task.as_str() {
        "verify" if deep => checks.standard().and_then(|()| checks.deep()),
        "verify" => checks.standard(),
        "asan" => checks.asan(),
        "tidy" => checks.rules(),
        _ => return Err(format!("there is no task `{task}`\n\n{USAGE}").into()),
    }?;
    checks.print_summary();
    Ok(())
}

fn benchmark(subcommand: &str, flags: &[&str], args: Arguments) -> Result {
    let mut command = cargo::command(subcommand);
    cargo::run(command.arg("--package=llx-benches").args(flags).arg("--").args(args.finish()))
}
