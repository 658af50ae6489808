//! What `publish` asks of the registry, all of it through cargo.

use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::{Duration, SystemTime};

use crate::workspace::Package;
use crate::{Result, cargo};

const MINUTE: Duration = Duration::from_secs(60);
/// The wait if the registry names no time. It takes one new crate in ten minutes.
const USUAL_WAIT: Duration = Duration::from_secs(10 * 60);
/// A longer wait is left to the user.
const LONGEST_WAIT: Duration = Duration::from_secs(60 * 60);
/// Added to each wait, as the registry's clock is not ours.
const MARGIN: Duration = Duration::from_secs(5);
/// How many times one crate may be told to wait.
const WAITS: u32 = 6;

/// Whether the registry has this version of `package`. `outside` is a folder outside the
/// workspace, where cargo cannot mistake the local package for it.
pub fn has(package: &Package, outside: &Path) -> Result<bool> {
    let release = format!("{}@{}", package.name, package.version);
    let mut info = cargo::command("info");
    info.args(["--registry=crates-io", "--color=never", &release]).current_dir(outside);
    match cargo::output(&mut info) {
        Ok(page) if page.contains(package.description.trim()) => Ok(true),
        // To pass over it could make our crates depend on a stranger's.
        Ok(_) => Err(format!(
            "the registry has {release} with another description: \
             either the name is someone else's, or the version must be raised"
        )
        .into()),
        Err(error) if error.to_string().contains(&format!("could not find `{release}`")) => {
            Ok(false)
        }
        Err(error) => Err(format!("cannot tell whether {release} is published: {error}").into()),
    }
}

/// Uploads `package`, waiting as the registry asks. Cargo returns once the registry lists it.
pub fn upload(package: &Package, target_dir: &Path) -> Result {
    let mut upload = cargo::command("publish");
    upload.args(["-p", &package.name]).env("CARGO_TARGET_DIR", target_dir);
    let mut waits = 0;
    loop {
        let mut messages = String::new();
        let Err(error) = cargo::run_and_keep(&mut upload, &mut messages) else { return Ok(()) };
        let Some(wait) = wait_in(&messages, SystemTime::now()) else { return Err(error) };
        if waits == WAITS || wait > LONGEST_WAIT {
            return Err(format!("the registry will not take {} yet: {error}", package.name).into());
        }
        println!(
            "The registry limits uploads. Trying {} again in {} s.",
            package.name,
            wait.as_secs()
        );
        sleep(wait)?;
        waits += 1;
    }
}

/// How long to wait, if cargo's `messages` say that the registry has answered 429.
fn wait_in(messages: &str, now: SystemTime) -> Option<Duration> {
    let (_, answer) =
        messages.split_once("status 429").or_else(|| messages.split_once("got 429"))?;
    let time = answer
        .split_once("try again after ")
        .and_then(|(_, rest)| httpdate::parse_http_date(rest.split_inclusive("GMT").next()?).ok());
    // A time in the past means that our clock is ahead, and trying at once would not help.
    Some(time.map_or(USUAL_WAIT, |time| time.duration_since(now).unwrap_or(MINUTE)) + MARGIN)
}

/// Where it can, this runs the `sleep` program, which a test can replace.
fn sleep(time: Duration) -> Result {
    if cfg!(unix) {
        return cargo::run(Command::new("sleep").arg(time.as_secs().to_string()));
    }
    thread::sleep(time);
    Ok(())
}
