//! The tasks and their flags. The doc comments here are the text of `cargo xtask help`.

use std::ffi::OsString;

use clap::{Args, Parser, Subcommand};

use crate::{mutants, verify};

/// The checks, benchmarks and releases of the llx workspace
#[derive(Parser)]
#[command(bin_name = "cargo xtask", subcommand_value_name = "TASK")]
#[command(subcommand_help_heading = "Tasks")]
pub struct Cli {
    #[command(subcommand)]
    pub task: Option<Task>,
}

#[derive(Subcommand)]
pub enum Task {
    /// Runs every check that a change must pass
    ///
    /// A step or a test whose toolchain, target, source or tool is missing is skipped.
    Verify {
        #[command(flatten)]
        crates: Crates,
        #[command(flatten)]
        options: verify::Options,
    },
    /// Checks only the layer and house rules, without compiling the crates
    Tidy(Crates),
    /// Runs the test suites under AddressSanitizer, with leak detection
    Asan(Crates),
    /// Starts and ends threads on every map for twenty minutes, in flat memory
    ///
    /// `cargo xtask soak --help` lists the arguments.
    Soak(Forwarded),
    /// Runs the core crates' tests for AArch64 and 32-bit ARM, under QEMU
    Cross {
        #[command(flatten)]
        crates: Crates,
        /// Tests only for this target; may be repeated
        #[arg(long = "target", value_name = "TRIPLE")]
        targets: Vec<String>,
    },
    /// Seeds each known fault in a copy of the workspace, where one test must catch it
    Mutants(mutants::Options),
    /// Runs the benchmarks; --no-peers builds only this workspace's maps
    ///
    /// `cargo xtask bench --help` lists the other arguments.
    Bench(Forwarded),
    /// Runs the thesis's experiments; it also takes --no-peers
    ///
    /// It draws plots, and a table of the thesis's claims against our figures.
    /// `cargo xtask reproduce --help` lists the other arguments.
    Reproduce(Forwarded),
    /// Runs the criterion benchmarks of the lower layers
    ///
    /// An argument such as `kcas` selects some.
    Criterion(Forwarded),
    /// Times a user's clean build of llx-abtree, beside that of crossbeam-skiplist
    BuildTime {
        /// How many times to build each
        #[arg(long, value_name = "N", default_value_t = 5)]
        #[arg(value_parser = clap::value_parser!(u16).range(1..))]
        rounds: u16,
        /// Times release builds
        #[arg(long)]
        release: bool,
    },
    /// Packages each crate, and tries the packages as a user would
    ///
    /// Outside the checkout, it runs a program against those packages, and against a git URL
    /// of HEAD.
    Package,
    /// Makes a dry run of publishing, in dependency order
    ///
    /// It skips what is already published.
    Publish {
        #[command(flatten)]
        crates: Crates,
        /// Uploads after the dry run, and waits when the registry asks
        #[arg(long)]
        execute: bool,
    },
    /// Fails if the public API has broken since a git revision
    ///
    /// It needs cargo-semver-checks.
    Semver {
        /// The git revision to compare with
        #[arg(value_name = "REV")]
        revision: String,
        #[command(flatten)]
        crates: Crates,
    },
}

#[derive(Args)]
pub struct Crates {
    /// Selects a crate by its package's name or its folder's; may be repeated
    #[arg(short = 'p', long = "package", value_name = "CRATE")]
    pub names: Vec<String>,
}

// The arguments of a task that starts another program, which answers `--help` itself.
#[derive(Args)]
#[command(disable_help_flag = true)]
pub struct Forwarded {
    /// Passed on to the program
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    pub arguments: Vec<OsString>,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Task, clap::Error> {
        Cli::try_parse_from(["xtask"].into_iter().chain(line.split(' '))).map(|it| it.task.unwrap())
    }

    #[test]
    fn every_task_takes_its_flags() {
        for line in [
            "verify -p a --package=b --deep --only loom --only=asan --longer 3 --deny-skips",
            "tidy -p a",
            "asan -p a",
            "cross -p a --target x --target y",
            "mutants scx- --list debra-",
            "mutants --balance --list abtree -- --jobs 2",
            "build-time --rounds 1 --release",
            "package",
            "publish -p a --execute",
            "semver -p a main -p b",
        ] {
            assert!(parse(line).is_ok(), "{line}");
        }
    }

    #[test]
    fn mistakes_are_refused() {
        for line in
            ["verfy", "verify --longer 0", "build-time --rounds 0", "semver", "mutants -- --jobs 2"]
        {
            assert!(parse(line).is_err_and(|error| error.use_stderr()), "{line}");
        }
    }

    #[test]
    fn another_programs_arguments_reach_it_unchanged() {
        for task in ["soak", "bench", "reproduce", "criterion"] {
            for rest in ["--help", "-h", "help", "--maps=a,b kcas --no-peers -- -x"] {
                let Ok(
                    Task::Soak(it) | Task::Bench(it) | Task::Reproduce(it) | Task::Criterion(it),
                ) = parse(&format!("{task} {rest}"))
                else {
                    panic!("{task} {rest}")
                };
                assert_eq!(it.arguments, Vec::from_iter(rest.split(' ')));
            }
        }
    }
}
