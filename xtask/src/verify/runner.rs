//! Runs steps, and keeps every core busy while it does.
//!
//! Tests leave cores idle: cargo runs one test program at a time, and most end
//! with one slow test. Steps that need no particular timing fill those gaps, at
//! the lowest priority, so that a race still gets the cores that it asks for.

use std::fs;
use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::report::{self, Finished, Outcome};
use crate::toolchain::{Found, Missing};
use crate::{Result, cargo};

/// When a step runs, among those of its stage.
#[derive(Clone, Copy, PartialEq)]
pub enum Lane {
    /// In order, showing its output.
    Main,
    /// In order, on the time that the main lane leaves. Its output shows if it fails.
    Spare,
    /// When both have finished.
    Last,
}

type Ending<'a> = Box<dyn FnOnce() -> Result + Send + 'a>;
type Equip<'a> = Box<dyn Fn(Command) -> Found<Command> + Send + 'a>;

pub struct Step<'a> {
    /// What `--only` calls it. Several steps may have one name.
    pub name: &'static str,
    pub is_deep: bool,
    title: String,
    lane: Lane,
    commands: Vec<Command>,
    equip: Equip<'a>,
    ending: Option<Ending<'a>>,
}

impl<'a> Step<'a> {
    /// Runs `commands`, each with `args` added. With nothing to do, it is passed over.
    pub fn new(
        name: &'static str,
        title: &str,
        commands: impl IntoIterator<Item = Command>,
        args: &[&str],
    ) -> Self {
        let mut commands = Vec::from_iter(commands);
        commands.iter_mut().for_each(|command| _ = command.args(args));
        let (title, equip) = (title.into(), Box::new(Ok));
        Self { name, is_deep: false, title, lane: Lane::Main, commands, equip, ending: None }
    }

    /// Has `equip` give each command its tools when the step starts. If one is missing, the
    /// step is skipped.
    pub fn needing(self, equip: impl Fn(Command) -> Found<Command> + Send + 'a) -> Self {
        Self { equip: Box::new(equip), ..self }
    }

    /// Calls `ending` once the commands have passed.
    pub fn then(self, ending: impl FnOnce() -> Result + Send + 'a) -> Self {
        Self { ending: Some(Box::new(ending)), ..self }
    }

    pub fn in_lane(self, lane: Lane) -> Self {
        Self { lane, ..self }
    }

    pub fn deep(self) -> Self {
        Self { is_deep: true, ..self }
    }
}

/// Runs one stage after another, and prints the time of each step.
pub fn run<'a>(stages: impl IntoIterator<Item = Vec<Step<'a>>>, deny_skips: bool) -> Result {
    let (start, runner) = (Instant::now(), Runner::default());
    for stage in stages {
        let (spare, rest): (Vec<_>, Vec<_>) =
            stage.into_iter().partition(|s| s.lane == Lane::Spare);
        let (main, last): (Vec<_>, Vec<_>) = rest.into_iter().partition(|s| s.lane == Lane::Main);
        thread::scope(|scope| {
            scope.spawn(|| runner.run(spare));
            runner.run(main);
        });
        runner.run(last);
    }

    eprintln!();
    let results = runner.results.into_inner()?;
    results.iter().for_each(|finished| eprintln!("{finished}"));
    let verdict = report::verdict(&results, deny_skips)?;
    eprintln!("{:7.1} s  in all; {verdict}", start.elapsed().as_secs_f64());
    Ok(())
}

#[derive(Default)]
struct Runner {
    /// A standard step has failed. It publishes nothing, so it is relaxed.
    is_stopped: AtomicBool,
    results: Mutex<Vec<Finished>>,
}

impl Runner {
    fn run(&self, steps: Vec<Step<'_>>) {
        for Step { is_deep, mut title, lane, commands, equip, ending, .. } in steps {
            if self.is_stopped.load(Relaxed) || (commands.is_empty() && ending.is_none()) {
                continue;
            }
            if lane == Lane::Spare {
                title += " (on spare time)";
            }
            eprintln!("=== {title}");
            let start = Instant::now();
            let commands: Vec<_> = match commands.into_iter().map(equip).collect() {
                Ok(commands) => commands,
                Err(Missing(reason)) => {
                    self.record(title, start, Outcome::Skipped(reason), Vec::new());
                    continue;
                }
            };
            let mut skipped_tests = Vec::new();
            let result = commands
                .into_iter()
                .try_for_each(|command| self.run_command(command, lane, &mut skipped_tests));
            if lane == Lane::Spare && self.is_stopped.load(Relaxed) {
                continue;
            }
            let result = result.and_then(|()| ending.map_or(Ok(()), |ending| ending()));
            self.is_stopped.fetch_or(result.is_err() && !is_deep, Relaxed);
            let outcome =
                result.map_or_else(|e| Outcome::Failed(e.to_string()), |()| Outcome::Passed);
            self.record(title, start, outcome, skipped_tests);
        }
    }

    /// Runs `command`, and adds to `skipped` a line for each test that lacked a tool, unless
    /// the command already sends those lines elsewhere.
    fn run_command(&self, mut command: Command, lane: Lane, skipped: &mut Vec<String>) -> Result {
        let skips = NamedTempFile::with_prefix("llx-skips-")?;
        if command.get_envs().all(|(name, _)| name != cargo::SKIPS) {
            command.env(cargo::SKIPS, skips.path());
        }
        let result = match lane {
            Lane::Spare => self.run_quietly(&command),
            _ => cargo::run(&mut command),
        };
        let lines = fs::read_to_string(&skips)?;
        skipped.extend(lines.lines().filter(|line| !line.is_empty()).map(str::to_owned));
        result
    }

    fn record(&self, title: String, start: Instant, outcome: Outcome, skipped_tests: Vec<String>) {
        let time = start.elapsed();
        match outcome {
            Outcome::Passed => eprintln!("=== {title}: passed in {:.1} s", time.as_secs_f64()),
            Outcome::Failed(_) => {
                eprintln!("=== {title}: FAILED after {:.1} s", time.as_secs_f64())
            }
            Outcome::Skipped(_) => eprintln!("=== {title}: SKIPPED"),
        }
        let finished = Finished { title, time, outcome, skipped_tests };
        self.results.lock().expect("no lane panics").push(finished);
    }

    /// Gives up as soon as the run is stopped.
    fn run_quietly(&self, command: &Command) -> Result {
        let log = NamedTempFile::with_prefix("llx-verify-")?;
        let (stdout, stderr) = (log.as_file().try_clone()?, log.as_file().try_clone()?);
        let mut child = at_low_priority(command).stdout(stdout).stderr(stderr).spawn()?;
        let status = loop {
            if self.is_stopped.load(Relaxed) {
                child.kill()?;
            }
            match child.try_wait()? {
                Some(status) => break status,
                None => thread::sleep(Duration::from_millis(20)),
            }
        };
        if status.success() {
            return Ok(());
        }
        let output = fs::read(&log)?;
        Err(format!("{status}: {}\n{}", cargo::spell(command), String::from_utf8_lossy(&output))
            .into())
    }
}

fn at_low_priority(command: &Command) -> Command {
    let mut copy = Command::new(command.get_program());
    if cfg!(unix) {
        copy = Command::new("nice");
        copy.args(["-n", "19"]).arg(command.get_program());
    }
    cargo::copy_into(copy, command)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs `first` and then another stage. Gives the error, and whether that stage ran.
    fn outcome(first: Step<'_>) -> (String, bool) {
        let has_run = AtomicBool::new(false);
        let second = Step::new("", "second", [], &[]).then(|| {
            has_run.store(true, Relaxed);
            Ok(())
        });
        let error = run([vec![first], vec![second]], true).unwrap_err().to_string();
        (error, has_run.into_inner())
    }

    fn doomed() -> Step<'static> {
        let mut command = cargo::command("--no-such-flag");
        command.stderr(std::process::Stdio::null());
        Step::new("", "doomed", [command], &[])
    }

    #[test]
    fn a_failing_command_ends_the_run() {
        let (error, went_on) = outcome(doomed());
        assert!(error.starts_with("doomed: ") && error.ends_with("cargo --no-such-flag"));
        assert!(!went_on);
    }

    #[test]
    fn a_failure_on_spare_time_ends_the_run_and_shows_its_output() {
        let (error, went_on) = outcome(doomed().in_lane(Lane::Spare));
        assert!(error.contains("cargo --no-such-flag\n") && error.contains("Usage"), "{error}");
        assert!(!went_on);
    }

    #[test]
    fn a_step_that_lacks_a_tool_is_not_run_and_stops_nothing() {
        let (error, went_on) = outcome(doomed().needing(|_| Err(Missing("get it".into()))));
        assert!(error.starts_with("doomed: ") && error.ends_with("get it") && went_on, "{error}");
    }

    #[test]
    #[cfg(unix)]
    fn a_test_that_lacks_a_tool_fails_the_run_only_if_skips_are_denied() {
        for lane in [Lane::Main, Lane::Spare] {
            let step = || {
                let mut test = Command::new("sh");
                test.args(["-c", r#"echo "leaks: no valgrind" >>"$LLX_SKIPS""#]);
                Step::new("", "tests", [test], &[]).in_lane(lane)
            };
            run([vec![step()]], false).unwrap();
            let (error, went_on) = outcome(step());
            assert!(error.ends_with("--deny-skips: leaks: no valgrind") && went_on, "{error}");
        }
    }

    #[test]
    fn a_deep_step_fails_the_run_only_at_its_end() {
        let (error, went_on) = outcome(doomed().deep());
        assert!(error.starts_with("doomed: ") && went_on);
    }
}
