//! Runs cargo and other programs.

use std::env;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use crate::Result;

/// The variable that names a file for skipped tests. A test that lacks a tool appends a line
/// to it, with its own name and the reason.
pub const SKIPS: &str = "LLX_SKIPS";

/// The cargo that started this program.
pub fn program() -> PathBuf {
    env::var_os("CARGO").unwrap_or_else(|| "cargo".into()).into()
}

/// `cargo SUBCOMMAND`.
pub fn command(subcommand: &str) -> Command {
    let mut command = Command::new(program());
    command.arg(subcommand);
    command
}

/// `copy`, with the arguments and variables of `original` added.
pub fn copy_into(mut copy: Command, original: &Command) -> Command {
    copy.args(original.get_args());
    copy.envs(original.get_envs().filter_map(|(name, value)| Some((name, value?))));
    copy
}

/// Runs `command`. If it fails, the error says how to run it again.
pub fn run(command: &mut Command) -> Result {
    let status = command.status().map_err(|error| cannot_run(command, &error))?;
    check(command, status)
}

/// As [`run`], and adds to `messages` what the command shows on its standard error.
pub fn run_and_keep(command: &mut Command, messages: &mut String) -> Result {
    let child = command.stderr(Stdio::piped()).spawn();
    let mut child = child.map_err(|error| cannot_run(command, &error))?;
    let stderr = BufReader::new(child.stderr.take().expect("it is piped"));
    for line in stderr.split(b'\n').map_while(io::Result::ok) {
        let line = format!("{}\n", String::from_utf8_lossy(&line));
        eprint!("{line}");
        messages.push_str(&line);
    }
    check(command, child.wait()?)
}

fn check(command: &Command, status: ExitStatus) -> Result {
    if status.success() { Ok(()) } else { Err(format!("{status}: {}", spell(command)).into()) }
}

/// Runs `command` and returns what it printed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().map_err(|error| cannot_run(command, &error))?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{}: {}\n{stderr}", output.status, spell(command)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

fn cannot_run(command: &Command, error: &io::Error) -> String {
    format!("cannot run {}: {error}", command.get_program().display())
}

/// The target that cargo builds for by default.
pub fn host() -> Result<String> {
    let version = output(&mut command("-vV"))?;
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    Ok(host.ok_or("`cargo -vV` names no host")?.to_owned())
}

/// `command` as one would type it into a shell. [`SKIPS`] is left out, as its file is temporary.
pub fn spell(command: &Command) -> String {
    let variables = command
        .get_envs()
        .filter(|(name, _)| *name != SKIPS)
        .filter_map(|(name, value)| Some(format!("{}='{}'", name.display(), value?.display())));
    let program = Path::new(command.get_program()).file_stem().unwrap_or_default();
    let program = program.display().to_string();
    let args = command.get_args().map(|arg| arg.display().to_string());
    variables.chain([program]).chain(args).collect::<Vec<_>>().join(" ")
}
