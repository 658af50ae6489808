//! The libraries' tests under AddressSanitizer, ThreadSanitizer and MemorySanitizer.
//!
//! The node pool is off. It would hide a use after free, and make a new node look initialised.

use std::process::Command;

use super::commands::{Scope, with_features_except};
use super::runner::{Lane, Step};
use crate::workspace::Package;
use crate::{cargo, toolchain};

/// An unpublished package that is sanitized too, as it tests the map API on the real trees.
const INTEGRATION: &str = "llx-integration";

/// The tests of misuse only run the compiler.
const RUN: [&str; 5] = ["--no-fail-fast", "--quiet", "--", "--skip", "each_misuse"];

struct Sanitizer {
    /// The name of its step, and of the folder that it builds in.
    name: &'static str,
    title: &'static str,
    rustflags: &'static str,
    /// The variable that its runtime reads, and the value. A test can tell it by the variable.
    options: (&'static str, &'static str),
    /// Whether it gives false reports unless the standard library is instrumented too.
    rebuilds_std: bool,
    /// The features and the crates that it cannot check.
    without: &'static [&'static str],
    /// The test program's arguments that leave out what cannot pass under it.
    skips: &'static [&'static str],
}

const ADDRESS: Sanitizer = Sanitizer {
    name: "asan",
    title: "AddressSanitizer",
    rustflags: "-Zsanitizer=address",
    options: ("ASAN_OPTIONS", "detect_leaks=1"),
    rebuilds_std: false,
    without: &[],
    skips: &[],
};

const THREAD: Sanitizer = Sanitizer {
    name: "tsan",
    title: "ThreadSanitizer",
    rustflags: "-Zsanitizer=thread",
    options: ("TSAN_OPTIONS", "halt_on_error=1"),
    rebuilds_std: true,
    // It defers signals, so DEBRA+ refuses to start. The tests of these two packages would
    // turn `bounded` on for every crate, and only they use rayon.
    without: &["bounded", "plus", "rayon", "llx-map", INTEGRATION],
    skips: &[],
};

const MEMORY: Sanitizer = Sanitizer {
    name: "msan",
    title: "MemorySanitizer",
    rustflags: "-Zsanitizer=memory",
    options: ("MSAN_OPTIONS", "halt_on_error=1"),
    rebuilds_std: true,
    without: &[],
    skips: &[
        // It wraps signal handlers, and `signal` returns the wrapper where this expects its own.
        "--skip",
        "a_handler_of_someone_elses_is_an_error_that_names_the_signal",
        // Its own `sigaction` takes a lock, which a `fork` can leave locked in the child.
        "--skip",
        "a_child_can_install_whatever_another_thread_was_installing_at_the_fork",
    ],
};

/// For each sanitizer, a build on spare time and then the run.
pub fn steps<'a>(scope: &Scope<'_>, host: &str) -> Vec<Step<'a>> {
    let mut steps = Vec::new();
    for sanitizer in [&ADDRESS, &THREAD, &MEMORY] {
        steps.extend(sanitizer.steps(sanitizer.title, || sanitizer.suites(scope, host)));
    }
    let title = "AddressSanitizer on emulated transactions";
    steps.extend(ADDRESS.steps(title, || ADDRESS.emulated(scope, host)));
    steps
}

impl Sanitizer {
    fn steps<'a>(&self, title: &str, tests: impl Fn() -> Option<Command>) -> [Step<'a>; 2] {
        let build = Step::new(self.name, &format!("building for {title}"), tests(), &["--no-run"]);
        let run = Step::new(self.name, title, tests(), &[&RUN, self.skips].concat());
        [build.in_lane(Lane::Spare), run.in_lane(Lane::Last)].map(|step| {
            if !self.rebuilds_std {
                return step;
            }
            step.needing(|mut test| {
                // Cargo has no other way to be told where the source is.
                test.env("__CARGO_TESTS_ONLY_SRC_ROOT", toolchain::library_source()?);
                Ok(test)
            })
        })
    }

    /// The ordinary tests.
    fn suites(&self, scope: &Scope<'_>, host: &str) -> Option<Command> {
        let packages = scope.only(|p| {
            (p.published || p.name == INTEGRATION) && !self.without.contains(&p.name.as_str())
        });
        let mut test = self.test(&packages, host, "")?;
        test.args(["--tests", "--target-dir"]).arg(scope.workspace.target_dir.join(self.name));
        Some(test)
    }

    /// The tests that emulate transactions. Without RTM, nothing else takes those paths.
    fn emulated(&self, scope: &Scope<'_>, host: &str) -> Option<Command> {
        let is_transactional = |p: &Package| {
            let has_htm = p.features.iter().any(|name| name == "htm")
                || p.dependencies.iter().any(|on| on.name == "htm-x86");
            p.published && has_htm && p.tests.iter().any(|name| name == "steps")
        };
        let mut test = self.test(&scope.only(is_transactional), host, " --cfg llx_steps")?;
        let folder = scope.workspace.target_dir.join(format!("{}-steps", self.name));
        test.args(["--test", "steps", "--target-dir"]).arg(folder);
        Some(test)
    }

    fn test(&self, packages: &[&Package], host: &str, cfg: &str) -> Option<Command> {
        let mut test = with_features_except("test", packages, self.without)?;
        // With `--target`, build scripts and proc macros stay unsanitized.
        test.args(["--target", host])
            .args(self.rebuilds_std.then_some("-Zbuild-std"))
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTFLAGS", format!("{} --cfg llx_no_pool{cfg}", self.rustflags))
            // Valgrind cannot run a sanitized program, so its tests always skip themselves
            // here. That is no missing tool, and must not fail `--deny-skips`.
            .env(cargo::SKIPS, "/dev/null")
            .envs([self.options]);
        Some(test)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::Workspace;

    #[test]
    fn every_sanitizer_covers_the_five_maps() {
        let workspace = &Workspace::load().unwrap();
        let scope = Scope { workspace, packages: workspace.packages.iter().collect() };
        for sanitizer in [ADDRESS, THREAD, MEMORY] {
            let test = sanitizer.suites(&scope, "host").unwrap();
            for map in ["llx-abtree", "llx-bslack", "llx-bst", "llx-chromatic", "llx-ravl"] {
                assert!(test.get_args().any(|arg| arg == map), "{}: {map}", sanitizer.name);
            }
        }
    }
}
