//! Runs the examples as a user does.

mod memtable;
mod secondary_index;
mod tokio_tasks;
mod word_index;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

/// An example's binary, which `cargo test` builds unless a target is selected.
fn example(name: &str) -> Command {
    let this = env::current_exe().unwrap();
    let profile = this.ancestors().nth(2).unwrap();
    let path = profile.join("examples").join(name).with_extension(env::consts::EXE_EXTENSION);
    assert!(path.exists(), "{name} is not built: run `cargo test -p llx-examples`");
    Command::new(path)
}

/// An empty folder for one test.
fn scratch(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("examples").join(test);
    if folder.exists() {
        fs::remove_dir_all(&folder).unwrap();
    }
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// The exit code, standard output and standard error.
fn finish(command: &mut Command) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}
