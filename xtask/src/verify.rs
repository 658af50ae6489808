//! The steps of `cargo xtask verify`, cheapest first.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::workspace::{Package, Workspace};
use crate::{Result, cargo, layers, tidy};

const DENY_WARNINGS: [&str; 3] = ["--", "-D", "warnings"];

/// A build in which a checker replaces the atomics.
struct Checker {
    /// The name of the test targets, and of the folder that they are built in.
    target: &'static str,
    rustflags: &'static str,
}

const LOOM: Checker = Checker { target: "loom", rustflags: "--cfg loom" };
const STEPS: Checker = Checker { target: "steps", rustflags: "--cfg llx_steps" };

/// Runs checks on some packages, stopping at the first that fails.
pub struct Checks<'a> {
    workspace: &'a Workspace,
    packages: Vec<&'a Package>,
    times: Vec<(&'static str, Duration)>,
}

impl<'a> Checks<'a> {
    pub fn new(workspace: &'a Workspace, packages: Vec<&'a Package>) -> Self {
        Self { workspace, packages, times: Vec::new() }
    }

    /// The layer and house rules.
    pub fn rules(&mut self) -> Result {
        let mut faults = Vec::new();
        let start = begin("layers and house rules");
        for package in &self.packages {
            let sources = tidy::sources(&self.workspace.root.join(&package.folder))?;
            faults.extend(layers::check(package));
            faults.extend(tidy::check(package, &sources));
        }
        if !faults.is_empty() {
            return Err(format!("rules are broken:\n{}", faults.join("\n")).into());
        }
        self.end(start);
        Ok(())
    }

    /// What every change must pass.
    pub fn standard(&mut self) -> Result {
        self.rules()?;
        let all = self.packages.clone();
        self.step("rustfmt", on("fmt", &all), &["--check"])?;
        let clippy = with(with_features("clippy", &all), &["--all-targets"]);
        self.step("clippy", clippy, &DENY_WARNINGS)?;
        self.step("each feature alone", self.each_feature(), &DENY_WARNINGS)?;
        self.step("clippy under loom", self.under(&LOOM, "clippy"), &DENY_WARNINGS)?;
        self.step("clippy under llx_steps", self.under(&STEPS, "clippy"), &DENY_WARNINGS)?;
        let docs = with_env(with_features("doc", &all), "RUSTDOCFLAGS", "-D warnings");
        self.step("docs", docs, &["--no-deps"])?;
        self.step("tests and doctests", with_features("test", &all), &["--quiet"])?;
        self.step("loom models", self.under(&LOOM, "test"), &["--quiet"])?;
        self.step("freeze tests", self.under(&STEPS, "test"), &["--quiet"])
    }

    /// What takes too long for every change.
    pub fn deep(&mut self) -> Result {
        let benchmarks = with(on("clippy", &self.only(Package::is_benchmark)), &["--all-features"]);
        self.step("clippy with the peers", with(benchmarks, &["--all-targets"]), &DENY_WARNINGS)?;
        let long = with_features("test", &self.libraries());
        self.step("long tests", long, &["--release", "--tests", "--", "--ignored"])?;
        self.step("long freeze tests", self.under(&STEPS, "test"), &["--", "--ignored"])?;
        self.step("long loom models", self.under(&LOOM, "test"), &["--", "--ignored"])?;
        // Some models have too many such schedules, so each gets a time limit.
        let loom = with_env(self.under(&LOOM, "test"), "LOOM_MAX_PREEMPTIONS", "3");
        let loom = with_env(loom, "LOOM_MAX_DURATION", "30");
        // Loom looks at the clock only at a checkpoint.
        let loom = with_env(loom, "LOOM_CHECKPOINT_INTERVAL", "500");
        self.step("loom, three preemptions, up to 30 s a model", loom, &[])?;
        self.asan()
    }

    /// The libraries' tests under AddressSanitizer. The node pool is off, or
    /// it would hide a use after free.
    pub fn asan(&mut self) -> Result {
        let mut test = with_features("test", &self.libraries());
        if let Some(test) = &mut test {
            // With `--target`, build scripts and proc macros stay unsanitized.
            test.args(["--target", &cargo::host()?, "--target-dir"])
                .arg(self.workspace.target_dir.join("asan"))
                .env("CARGO_PROFILE_DEV_DEBUG", "line-tables-only")
                .env("RUSTC_BOOTSTRAP", "1")
                .env("RUSTFLAGS", "-Zsanitizer=address --cfg llx_no_pool")
                .env("ASAN_OPTIONS", "detect_leaks=1");
        }
        self.step("AddressSanitizer", test, &["--tests", "--quiet"])
    }

    pub fn print_summary(&self) {
        let total = ("in all; every step passed", self.times.iter().map(|(_, time)| *time).sum());
        eprintln!();
        for (name, time) in self.times.iter().chain([&total]) {
            eprintln!("{:7.1} s  {name}", time.as_secs_f64());
        }
    }

    /// Runs `commands`, each with `args` added. Without any, there is no step.
    fn step(
        &mut self,
        name: &'static str,
        commands: impl IntoIterator<Item = Command>,
        args: &[&str],
    ) -> Result {
        let mut commands = commands.into_iter().peekable();
        if commands.peek().is_some() {
            let start = begin(name);
            for mut command in commands {
                cargo::run(command.args(args)).map_err(|error| format!("{name}: {error}"))?;
            }
            self.end(start);
        }
        Ok(())
    }

    fn end(&mut self, (name, start): (&'static str, Instant)) {
        let time = start.elapsed();
        eprintln!("=== {name}: passed in {:.1} s", time.as_secs_f64());
        self.times.push((name, time));
    }

    fn only(&self, keep: impl Fn(&Package) -> bool) -> Vec<&'a Package> {
        self.packages.iter().copied().filter(|package| keep(package)).collect()
    }

    fn libraries(&self) -> Vec<&'a Package> {
        self.only(|package| package.folder.starts_with("crates"))
    }

    /// Clippy on each package that has features: with none, then with each.
    fn each_feature(&self) -> Vec<Command> {
        let mut commands = Vec::new();
        for package in self.only(|p| !p.is_benchmark() && !p.features.is_empty()) {
            for feature in [""].into_iter().chain(package.features.iter().map(String::as_str)) {
                let args = ["--no-default-features", &format!("--features={feature}")];
                commands.extend(with(on("clippy", &[package]), &args));
            }
        }
        commands
    }

    /// `cargo SUBCOMMAND` on the test targets that belong to `checker`.
    fn under(&self, checker: &Checker, subcommand: &str) -> Option<Command> {
        let packages = self.only(|package| package.tests.iter().any(|t| t == checker.target));
        let mut command = with_features(subcommand, &packages)?;
        command
            .args(["--test", checker.target, "--target-dir"])
            .arg(self.workspace.target_dir.join(checker.target))
            .env("RUSTFLAGS", checker.rustflags);
        Some(command)
    }
}

fn begin(name: &'static str) -> (&'static str, Instant) {
    eprintln!("=== {name}");
    (name, Instant::now())
}

/// `cargo SUBCOMMAND` on `packages`, if there are any.
fn on(subcommand: &str, packages: &[&Package]) -> Option<Command> {
    let mut command = cargo::command(subcommand);
    // Most of what is checked is built once, and that is quicker without.
    command.env("CARGO_INCREMENTAL", "0");
    command.args(packages.iter().flat_map(|package| ["-p", &package.name]));
    (!packages.is_empty()).then_some(command)
}

/// As [`on`], with every feature but those that would compile the peers.
fn with_features(subcommand: &str, packages: &[&Package]) -> Option<Command> {
    let mut command = on(subcommand, packages)?;
    for package in packages.iter().filter(|package| !package.is_benchmark()) {
        command.args(package.features.iter().map(|f| format!("--features={}/{f}", package.name)));
    }
    Some(command)
}

fn with(command: Option<Command>, args: &[&str]) -> Option<Command> {
    let mut command = command?;
    command.args(args);
    Some(command)
}

fn with_env(command: Option<Command>, name: &str, value: &str) -> Option<Command> {
    let mut command = command?;
    command.env(name, value);
    Some(command)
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

    fn args(command: &Command) -> String {
        command.get_args().map(|arg| arg.to_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn every_feature_is_checked_but_the_peers() {
        let workspace = workspace();
        let checks = Checks::new(&workspace, workspace.packages.iter().collect());
        let test = with_features("test", &checks.packages).unwrap();
        assert_eq!(args(&test), "test -p tree -p benches --features=tree/htm");
        assert_eq!(
            checks.each_feature().iter().map(args).collect::<Vec<_>>(),
            [
                "clippy -p tree --no-default-features --features=",
                "clippy -p tree --no-default-features --features=htm"
            ]
        );
    }

    #[test]
    fn a_checker_runs_only_where_it_has_a_target() {
        let workspace = workspace();
        let checks = Checks::new(&workspace, workspace.packages.iter().collect());
        let loom = args(&checks.under(&LOOM, "test").unwrap());
        assert!(loom.starts_with("test -p tree --features=tree/htm --test loom"), "{loom}");
        assert!(checks.under(&STEPS, "test").is_none());
    }

    #[test]
    fn a_failing_command_fails_its_step() {
        let workspace = workspace();
        let mut checks = Checks::new(&workspace, Vec::new());
        let mut command = cargo::command("--no-such-flag");
        command.stderr(std::process::Stdio::null());
        let error = checks.step("doomed", [command], &[]).unwrap_err().to_string();
        assert!(error.starts_with("doomed: ") && error.ends_with("cargo --no-such-flag"));
    }
}
