//! The cargo commands that steps are made of.

use std::process::Command;

use crate::cargo;
use crate::workspace::{Package, Workspace};

pub const DENY_WARNINGS: [&str; 3] = ["--", "-D", "warnings"];

/// Features that only connect the maps to other libraries. No checker uses them.
const INTEGRATIONS: [&str; 2] = ["rayon", "serde"];

/// A build in which a checker replaces the atomics.
pub struct Checker {
    /// The name of the test targets, and of the folder that they are built in.
    target: &'static str,
    rustflags: &'static str,
}

pub const LOOM: Checker = Checker { target: "loom", rustflags: "--cfg loom" };
pub const STEPS: Checker = Checker { target: "steps", rustflags: "--cfg llx_steps" };

/// The packages to check.
pub struct Scope<'a> {
    pub workspace: &'a Workspace,
    pub packages: Vec<&'a Package>,
}

impl<'a> Scope<'a> {
    pub fn only(&self, keep: impl Fn(&Package) -> bool) -> Vec<&'a Package> {
        self.packages.iter().copied().filter(|package| keep(package)).collect()
    }

    /// Has `command` optimise its test programs less, to build them sooner. The script says how.
    pub fn quickly(&self, command: Option<Command>) -> Option<Command> {
        let mut command = command?;
        if cfg!(unix) {
            command.env("RUSTC_WORKSPACE_WRAPPER", self.workspace.root.join("xtask/quick-rustc"));
        }
        Some(command)
    }

    /// `cargo SUBCOMMAND` on the test targets that belong to `checker`.
    pub fn under(&self, checker: &Checker, subcommand: &str) -> Option<Command> {
        let packages = self.only(|package| package.tests.iter().any(|t| t == checker.target));
        let mut command = with_features_except(subcommand, &packages, &INTEGRATIONS)?;
        command
            .args(["--test", checker.target, "--target-dir"])
            .arg(self.workspace.target_dir.join(checker.target))
            .env("RUSTFLAGS", checker.rustflags);
        Some(command)
    }
}

/// `cargo SUBCOMMAND` on `packages`, if there are any.
pub fn on(subcommand: &str, packages: &[&Package]) -> Option<Command> {
    let mut command = cargo::command(subcommand);
    // Most of what is checked is built once, and that is quicker without.
    command.env("CARGO_INCREMENTAL", "0");
    command.args(packages.iter().flat_map(|package| ["-p", &package.name]));
    (!packages.is_empty()).then_some(command)
}

/// As [`on`], with every feature but those that would compile the peers.
pub fn with_features(subcommand: &str, packages: &[&Package]) -> Option<Command> {
    with_features_except(subcommand, packages, &[])
}

/// As [`with_features`], but without those in `except`.
pub fn with_features_except(
    subcommand: &str,
    packages: &[&Package],
    except: &[&str],
) -> Option<Command> {
    let mut command = on(subcommand, packages)?;
    command.args(features(packages, except));
    Some(command)
}

fn features(packages: &[&Package], except: &[&str]) -> Vec<String> {
    let mut flags = Vec::new();
    for package in packages.iter().filter(|package| !package.is_benchmark()) {
        let wanted = package.features.iter().filter(|name| !except.contains(&name.as_str()));
        flags.extend(wanted.map(|name| format!("--features={}/{name}", package.name)));
    }
    flags
}

pub fn with(command: Option<Command>, args: &[&str]) -> Option<Command> {
    let mut command = command?;
    command.args(args);
    Some(command)
}

pub fn with_env(command: Option<Command>, name: &str, value: &str) -> Option<Command> {
    let mut command = command?;
    command.env(name, value);
    Some(command)
}
