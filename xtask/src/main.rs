//! `cargo xtask`: the workspace's checks, benchmarks and releases.

mod bench;
mod build_time;
mod cargo;
mod cross;
mod layers;
mod mutants;
mod release;
mod scratch;
mod tidy;
mod toolchain;
mod verify;
mod workspace;

use std::num::NonZeroU16;
use std::process::ExitCode;

use pico_args::Arguments;

use crate::verify::Options;
use crate::workspace::Workspace;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "\
Usage: cargo xtask TASK

  verify [-p CRATE]... [--deep] [--only STEP]... [--longer N] [--deny-skips]
      Every check that a change must pass. --deep adds the long ones, and
      --longer multiplies their bounds. --only runs just the named steps, deep
      or not; docs/verification.md lists them. A step whose toolchain, target or
      source is missing is skipped, which --deny-skips makes a failure.
  asan [-p CRATE]...
      The test suites under AddressSanitizer, with leak detection.
  soak [ARGUMENTS]
      Twenty minutes of threads coming and going on every map, in flat
      memory; see `cargo xtask soak --help`.
  cross [-p CRATE]... [--target TRIPLE]...
      The core crates' tests for AArch64 and 32-bit ARM, under QEMU.
  mutants [--list] [NAME]...
      Seeds each known fault in a copy of the workspace, where one test must
      catch it. A NAME selects the faults whose names contain it.
  mutants --balance [--list] [FOLDER]... [-- ARGUMENTS]
      cargo-mutants, which must be installed, on the trees' balance rules.
  tidy
      Only the layer and house rules. It compiles nothing.
  bench [--no-peers] [ARGUMENTS]
      The benchmarks; see `cargo xtask bench --help`. --no-peers builds only
      this workspace's maps.
  reproduce [--no-peers] [ARGUMENTS]
      The thesis's experiments, as plots and a table of its claims against our
      figures; see `cargo xtask reproduce --help`.
  criterion [ARGUMENTS]
      The criterion benchmarks of the lower layers. An argument such as `kcas`
      selects some.
  build-time [--rounds N] [--release]
      A user's clean build of llx-abtree, beside that of crossbeam-skiplist.
  package
      Packages each crate. Outside the checkout, runs a program against those
      packages, and against a git URL of HEAD.
  publish [-p CRATE]... [--execute]
      A dry run of publishing, in dependency order. --execute then uploads,
      and waits when the registry asks. Both skip what is already published.
  semver REV [-p CRATE]...
      Fails if the public API has broken since the git revision REV. It needs
      cargo-semver-checks.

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
        Some("bench") => return bench::bench(args),
        Some("reproduce") => return bench::reproduce(args),
        Some("criterion") => return bench::criterion(args),
        Some("soak") => {
            let mut command = cargo::command("run");
            // The tests' profile is optimised, and keeps the debug assertions.
            command.args(["--package=llx-soak", "--"]);
            return cargo::run(command.args(args.finish()));
        }
        Some("mutants") if !args.clone().contains(["-h", "--help"]) => {
            return mutants::run(args.finish());
        }
        _ => {}
    }
    let Some(task) = task.filter(|task| task != "help" && !args.contains(["-h", "--help"])) else {
        println!("{USAGE}");
        return Ok(());
    };
    match task.as_str() {
        "build-time" => {
            let rounds = args.opt_value_from_str("--rounds")?.map_or(5, NonZeroU16::get);
            let release = args.contains("--release");
            build_time::measure(&finish(args)?, rounds, release)
        }
        "package" => release::package(&finish(args)?),
        "publish" => {
            let (names, execute) = (crates(&mut args)?, args.contains("--execute"));
            release::publish(&finish(args)?, &names, execute)
        }
        "semver" => {
            let names = crates(&mut args)?;
            let revision: String =
                args.opt_free_from_str()?.ok_or("semver needs a git revision")?;
            release::semver(&finish(args)?, &names, &revision)
        }
        _ => check(task, args),
    }
}

fn crates(args: &mut Arguments) -> Result<Vec<String>> {
    Ok(args.values_from_str(["-p", "--package"])?)
}

/// The workspace, once sure that no argument is left over.
fn finish(args: Arguments) -> Result<Workspace> {
    match args.finish().first() {
        Some(extra) => Err(format!("unexpected argument {extra:?}\n\n{USAGE}").into()),
        None => Workspace::load(),
    }
}

/// The tasks that run some of the checks.
fn check(task: String, mut args: Arguments) -> Result {
    let options = match task.as_str() {
        "verify" => Options {
            deep: args.contains("--deep"),
            only: args.values_from_str("--only")?,
            longer: args.opt_value_from_str("--longer")?.map_or(1, NonZeroU16::get).into(),
            deny_skips: args.contains("--deny-skips"),
        },
        "tidy" => Options::only("rules"),
        other => Options::only(other),
    };
    let targets = if task == "cross" { args.values_from_str("--target")? } else { Vec::new() };
    let names = crates(&mut args)?;
    let workspace = finish(args)?;
    match task.as_str() {
        "verify" | "asan" | "tidy" => verify::run(&workspace, workspace.select(&names)?, &options),
        "cross" => cross::run(&workspace, &names, &targets),
        _ => Err(format!("there is no task `{task}`\n\n{USAGE}").into()),
    }
}
