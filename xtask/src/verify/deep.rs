//! The steps that take too long for every change. Each is bounded.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::NamedTempFile;

use super::commands::{DENY_WARNINGS, LOOM, STEPS, Scope, on, with, with_env, with_features};
use super::runner::{Lane, Step};
use super::{portability, sanitizers};
use crate::workspace::Package;
use crate::{Result, cargo};

/// How many histories a check of the whole workspace must cover.
const HISTORIES: u64 = 1_000_000;
/// What the long tests of linearizability have in their names.
const HISTORY_TESTS: &str = "many_histories";

/// The seconds that each long loom model gets.
const LONG_MODEL: u32 = 4;
/// The seconds that each other model gets with three preemptions.
const WIDER_MODEL: u32 = 1;

/// The steps, with their bounds multiplied by `longer`.
pub fn steps<'a>(scope: &'a Scope<'a>, longer: u32) -> Result<Vec<Step<'a>>> {
    // Unlike the standard steps, these optimise the test programs fully.
    let tests = || {
        let tests = with(with_features("test", &scope.packages), &["--tests"]);
        with_env(tests, "LLX_LONGER", &longer.to_string())
    };
    let ignored = ["--no-fail-fast", "--quiet", "--", "--ignored"];
    let long = with(tests(), &ignored);

    let tally = NamedTempFile::with_prefix("llx-histories-")?;
    let mut histories = with(tests(), &ignored);
    histories.iter_mut().for_each(|command| _ = command.env("LLX_TALLY", tally.path()));
    let is_whole = scope.workspace.packages.len() == scope.packages.len();
    let least = if is_whole { HISTORIES * u64::from(longer) } else { 0 };

    let (long_model, wider_model) = (LONG_MODEL * longer, WIDER_MODEL * longer);
    let wider = with_env(loom_for(scope, wider_model), "LOOM_MAX_PREEMPTIONS", "3");
    let peers = on("clippy", &scope.only(Package::is_benchmark));
    let peers = with(peers, &["--all-features", "--all-targets"]);
    let [stepped, schedules] = [scope.under(&STEPS, "test"), super::schedules::of_trees(scope)]
        .map(|tests| with_env(tests, "LLX_LONGER", &longer.to_string()));
    let mut steps = vec![
        Step::new("histories", "linearizability", histories, &[HISTORY_TESTS])
            .then(move || count_histories(tally.path(), least)),
        Step::new("long-tests", "long tests", long, &["--skip", HISTORY_TESTS]),
        Step::new("long-freeze", "long freeze tests and schedules", stepped, &ignored),
        Step::new("long-freeze", "many random schedules", schedules, &["--ignored"]),
        Step::new(
            "long-loom",
            &format!("long loom models, up to {long_model} s each"),
            loom_for(scope, long_model),
            &ignored,
        ),
        Step::new(
            "wide-loom",
            &format!("loom with three preemptions, up to {wider_model} s a model"),
            wider,
            &["--no-fail-fast", "--quiet"],
        ),
        Step::new("peers", "clippy with the peers", peers, &DENY_WARNINGS).in_lane(Lane::Spare),
    ];
    steps.extend(portability::steps(scope).into_iter().map(|step| step.in_lane(Lane::Spare)));
    steps.extend(sanitizers::steps(scope, &cargo::host()?));
    Ok(steps.into_iter().map(Step::deep).collect())
}

/// The loom tests, with each model stopped after `seconds`.
fn loom_for(scope: &Scope<'_>, seconds: u32) -> Option<Command> {
    let loom = with_env(scope.under(&LOOM, "test"), "LOOM_MAX_DURATION", &seconds.to_string());
    // Loom looks at the clock only at a checkpoint.
    with_env(loom, "LOOM_CHECKPOINT_INTERVAL", "100")
}

/// Prints the totals of `tally`, to which each test has added a line.
fn count_histories(tally: &Path, least: u64) -> Result {
    eprintln!("{}", totals(&fs::read_to_string(tally)?, least)?);
    Ok(())
}

fn totals(lines: &str, least: u64) -> Result<String> {
    let mut sums = [0; 3];
    for line in lines.lines() {
        for (sum, count) in sums.iter_mut().zip(line.split(' ')) {
            *sum += count.parse::<u64>()?;
        }
    }
    let [histories, overlapping, parallel] = sums;
    if histories < least {
        return Err(format!("only {histories} histories were checked, and not {least}").into());
    }
    Ok(format!(
        "{histories} histories in all are linearizable: {overlapping} with overlap, \
         {parallel} across threads"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn too_few_histories_fail() {
        let lines = "600 500 400\n400 300 200\n";
        let summary =
            "1000 histories in all are linearizable: 800 with overlap, 600 across threads";
        assert_eq!(totals(lines, 1000).unwrap(), summary);
        assert!(totals(lines, 1001).is_err() && totals("", 1).is_err());
    }
}
