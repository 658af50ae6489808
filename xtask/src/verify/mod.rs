//! The steps of `cargo xtask verify`.

mod commands;
mod deep;
mod portability;
mod report;
mod runner;
mod sanitizers;
mod schedules;

use std::process::Command;

pub use commands::with_features;
use commands::{DENY_WARNINGS, LOOM, STEPS, Scope, on, with, with_env};
use runner::{Lane, Step};

use crate::workspace::{Package, Workspace};
use crate::{Result, layers, mutants, tidy};

/// Which steps to run, and for how long.
#[derive(clap::Args)]
pub struct Options {
    /// Adds the long steps
    #[arg(long)]
    pub deep: bool,
    /// Runs just the named steps, deep or not; docs/verification.md lists them
    #[arg(long, value_name = "STEP")]
    pub only: Vec<String>,
    /// Multiplies the bounds of the long steps
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub longer: u16,
    /// Fails if a step or a test is skipped for want of a tool
    #[arg(long)]
    pub deny_skips: bool,
}

impl Options {
    pub fn only(step: &str) -> Self {
        Self { deep: false, only: vec![step.into()], longer: 1, deny_skips: false }
    }
}

/// Checks `packages`. A standard step that fails ends the run. A deep one does
/// not, so that one long run shows all that is wrong.
pub fn run(workspace: &Workspace, packages: Vec<&Package>, options: &Options) -> Result {
    let scope = Scope { workspace, packages };
    let stages = [first(&scope), standard(&scope), deep::steps(&scope, options.longer.into())?];
    runner::run(select(stages, options)?, options.deny_skips)
}

fn select<'a>(mut stages: [Vec<Step<'a>>; 3], options: &Options) -> Result<[Vec<Step<'a>>; 3]> {
    let mut known = Vec::from_iter(stages.iter().flatten().map(|step| step.name));
    known.sort_unstable();
    known.dedup();
    if let Some(name) = options.only.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("there is no step `{name}`; choose from {}", known.join(", ")).into());
    }
    for steps in &mut stages {
        steps.retain(|step| match options.only.as_slice() {
            [] => options.deep || !step.is_deep,
            only => only.iter().any(|name| name == step.name),
        });
    }
    Ok(stages)
}

/// What fails most often, and takes little time.
fn first<'a>(scope: &'a Scope<'a>) -> Vec<Step<'a>> {
    let all = &scope.packages;
    let clippy = with(with_features("clippy", all), &["--all-targets"]);
    vec![
        Step::new("rules", "layers and house rules", [], &[]).then(|| rules(scope)),
        Step::new("fmt", "rustfmt", on("fmt", all), &["--check"]),
        Step::new("clippy", "clippy", clippy, &DENY_WARNINGS),
    ]
}

fn standard<'a>(scope: &'a Scope<'a>) -> Vec<Step<'a>> {
    let all = &scope.packages;
    let docs = with_env(with_features("doc", all), "RUSTDOCFLAGS", "-D warnings");
    let lints = [LOOM, STEPS].map(|checker| scope.under(&checker, "clippy")).into_iter().flatten();
    let quick = |command| scope.quickly(command);
    let (tests, loom) = (quick(with_features("test", all)), quick(scope.under(&LOOM, "test")));
    let freeze = || quick(scope.under(&STEPS, "test"));
    let schedules = schedules::of_trees(scope).into_iter().filter_map(|it| quick(Some(it)));
    vec![
        Step::new("tests", "tests and doctests", tests, &["--quiet", "--no-fail-fast"]),
        // These share a folder with the tests, so they could not run beside them.
        Step::new("features", "each feature alone", each_feature(scope), &DENY_WARNINGS),
        Step::new("docs", "docs", docs, &["--no-deps"]),
        Step::new("clippy", "clippy under the checkers", lints, &DENY_WARNINGS),
        Step::new("loom", "loom models", loom, &["--quiet"]).in_lane(Lane::Spare),
        Step::new("freeze", "building the freeze tests", freeze(), &["--no-run"])
            .in_lane(Lane::Spare),
        Step::new("freeze", "freeze tests and random schedules", freeze(), &["--quiet"])
            .in_lane(Lane::Last),
        Step::new("freeze", "random schedules", schedules, &[]).in_lane(Lane::Last),
    ]
}

/// The layer and house rules.
fn rules(scope: &Scope<'_>) -> Result {
    let mut faults = Vec::new();
    for package in &scope.packages {
        let sources = tidy::sources(&scope.workspace.root.join(&package.folder))?;
        faults.extend(layers::check(package));
        faults.extend(tidy::check(package, &sources));
        faults.extend(mutants::stale(&scope.workspace.root, package));
    }
    faults.extend(tidy::check_for_users(&scope.workspace.root, &scope.packages)?);
    if faults.is_empty() {
        return Ok(());
    }
    Err(format!("rules are broken:\n{}", faults.join("\n")).into())
}

/// Clippy on each package that has features: with none, then with each.
fn each_feature(scope: &Scope<'_>) -> Vec<Command> {
    let mut commands = Vec::new();
    for package in scope.only(|p| !p.is_benchmark() && !p.features.is_empty()) {
        for feature in [""].into_iter().chain(package.features.iter().map(String::as_str)) {
            let args = ["--no-default-features", &format!("--features={feature}")];
            commands.extend(with(on("clippy", &[package]), &args));
        }
    }
    commands
}

#[cfg(test)]
mod tests {
    use super::*;

    fn workspace() -> Workspace {
        let package = |name: &str, folder: &str, feature: &str, test: &str| Package {
            name: name.into(),
            folder: folder.into(),
            features: vec![feature.into()],
            tests: vec![test.into()],
            ..Package::default()
        };
        let packages = vec![
            package("tree", "crates/tree", "htm", "loom"),
            package("benches", "benches", "peers", "suite"),
        ];
        Workspace { root: ".".into(), target_dir: "target".into(), packages }
    }

    fn scope(workspace: &Workspace) -> Scope<'_> {
        Scope { workspace, packages: workspace.packages.iter().collect() }
    }

    fn args(command: &Command) -> String {
        command.get_args().map(|arg| arg.to_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn every_feature_is_checked_but_the_peers() {
        let workspace = workspace();
        let scope = scope(&workspace);
        let test = with_features("test", &scope.packages).unwrap();
        assert_eq!(args(&test), "test -p tree -p benches --features=tree/htm");
        assert_eq!(
            each_feature(&scope).iter().map(args).collect::<Vec<_>>(),
            [
                "clippy -p tree --no-default-features --features=",
                "clippy -p tree --no-default-features --features=htm"
            ]
        );
    }

    #[test]
    fn a_checker_runs_only_where_it_has_a_target() {
        let workspace = workspace();
        let loom = args(&scope(&workspace).under(&LOOM, "test").unwrap());
        assert!(loom.starts_with("test -p tree --features=tree/htm --test loom"), "{loom}");
        assert!(scope(&workspace).under(&STEPS, "test").is_none());
    }

    #[test]
    fn steps_are_chosen_by_depth_or_by_name() {
        let chosen = |deep, only: &[&str]| {
            let step = |name| Step::new(name, "", [], &[]);
            let stages = [vec![step("fmt")], vec![step("loom")], vec![step("asan").deep()]];
            let only = only.iter().map(|&name| name.into()).collect();
            let stages = select(stages, &Options { deep, only, ..Options::only("") });
            let stages = stages.map_err(|error| error.to_string())?;
            Ok::<_, String>(Vec::from_iter(stages.iter().flatten().map(|step| step.name)))
        };
        assert_eq!(chosen(false, &[]).unwrap(), ["fmt", "loom"]);
        assert_eq!(chosen(true, &[]).unwrap(), ["fmt", "loom", "asan"]);
        assert_eq!(chosen(false, &["asan", "fmt"]).unwrap(), ["fmt", "asan"]);
        assert!(chosen(true, &["lom"]).unwrap_err().ends_with("choose from asan, fmt, loom"));
    }
}
