//! The libraries' tests under AddressSanitizer, with leak detection.
//!
//! The node pool is off, or it would hide a use after free.

use std::process::Command;

use super::commands::{Scope, with, with_features};
use crate::workspace::Package;

/// The tests of misuse only run the compiler.
pub const RUN: [&str; 5] = ["--no-fail-fast", "--quiet", "--", "--skip", "each_misuse"];

/// The ordinary tests.
pub fn suites(scope: &Scope<'_>, host: &str) -> Option<Command> {
    let test = with(with_features("test", &scope.only(|p| p.published)), &["--tests"])?;
    Some(sanitize(test, scope, host, "asan", ""))
}

/// The tests that emulate transactions. Without RTM, nothing else takes those paths.
pub fn emulated(scope: &Scope<'_>, host: &str) -> Option<Command> {
    let is_transactional = |p: &Package| {
        let has_htm = p.features.iter().any(|name| name == "htm")
            || p.dependencies.iter().any(|on| on.name == "htm-x86");
        p.published && has_htm && p.tests.iter().any(|name| name == "steps")
    };
    let test = with(with_features("test", &scope.only(is_transactional)), &["--test", "steps"])?;
    Some(sanitize(test, scope, host, "asan-steps", " --cfg llx_steps"))
}

/// Compiles both.
pub fn builds(scope: &Scope<'_>, host: &str) -> impl Iterator<Item = Command> {
    let tests = [suites(scope, host), emulated(scope, host)];
    tests.into_iter().filter_map(|test| with(test, &["--no-run"]))
}

fn sanitize(mut test: Command, scope: &Scope<'_>, host: &str, folder: &str, cfg: &str) -> Command {
    // With `--target`, build scripts and proc macros stay unsanitized.
    test.args(["--target", host, "--target-dir"])
        .arg(scope.workspace.target_dir.join(folder))
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", format!("-Zsanitizer=address --cfg llx_no_pool{cfg}"))
        .env("ASAN_OPTIONS", "detect_leaks=1");
    test
}
