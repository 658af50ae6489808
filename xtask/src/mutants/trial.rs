//! Building one check in the scratch copy, and running it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use cargo_metadata::Message;

use super::fault::Check;
use super::scratch::Scratch;
use crate::Result;
use crate::workspace::Workspace;

#[derive(Clone, Copy, Debug)]
pub enum Outcome {
    NotBuilt,
    /// The filter matches nothing.
    NoTest,
    /// With the time that the tests took.
    Passed(Duration),
    Failed,
    Hung,
}

/// `baseline` is the time that the check takes when it passes, if that is known.
pub fn run(
    workspace: &Workspace,
    scratch: &Scratch,
    check: &Check,
    baseline: Option<Duration>,
    log_path: &Path,
) -> Result<Outcome> {
    let package = workspace.select(std::slice::from_ref(&check.folder))?[0];
    let log = File::create(log_path)?;
    let mut build = scratch.cargo("test", &check.target);
    build.args(["--no-run", "--all-features", "--message-format=json-render-diagnostics"]);
    build.args(["-p", &package.name]);
    match check.target.as_str() {
        "lib" => build.arg("--lib"),
        name => build.args(["--test", name]),
    };
    let built = build.stderr(log.try_clone()?).output()?;
    let program = test_program(&built.stdout);
    let Some(program) = program.filter(|_| built.status.success()) else {
        return Ok(Outcome::NotBuilt);
    };

    // It is run without cargo, so that there is one process to stop.
    let folder = scratch.root().join(&package.folder);
    let mut test = Command::new(program);
    test.args([check.filter.as_str(), "--include-ignored", "--nocapture"]);
    test.env("CARGO_MANIFEST_DIR", &folder).env("RUST_BACKTRACE", "0").current_dir(folder);
    test.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    let limit =
        baseline.map_or(Duration::from_secs(600), |time| 10 * time + Duration::from_secs(90));
    Ok(match wait(&mut test, limit)? {
        Outcome::Passed(_) if fs::read_to_string(log_path)?.contains("running 0 tests") => {
            Outcome::NoTest
        }
        outcome => outcome,
    })
}

/// The test program among cargo's JSON `messages`.
fn test_program(messages: &[u8]) -> Option<PathBuf> {
    Message::parse_stream(messages).map_while(io::Result::ok).find_map(|message| match message {
        Message::CompilerArtifact(built) if built.profile.test => built.executable.map(Into::into),
        _ => None,
    })
}

fn wait(test: &mut Command, limit: Duration) -> Result<Outcome> {
    let (start, mut child) = (Instant::now(), test.spawn()?);
    while start.elapsed() < limit {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(Outcome::Passed(start.elapsed())),
            Some(_) => return Ok(Outcome::Failed),
            None => thread::sleep(Duration::from_millis(20)),
        }
    }
    child.kill()?;
    child.wait()?;
    Ok(Outcome::Hung)
}
