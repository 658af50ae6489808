//! A copy of the workspace to break. It is kept between runs, with its builds.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::workspace::Workspace;
use crate::{Result, cargo};

pub struct Scratch {
    home: PathBuf,
    _lock: File,
}

impl Scratch {
    /// Brings the copy up to date, which also undoes what an interrupted run left.
    pub fn of(workspace: &Workspace) -> Result<Self> {
        let home = workspace.target_dir.join("mutants");
        fs::create_dir_all(home.join("logs"))?;
        let lock = File::create(home.join("lock"))?;
        lock.try_lock().map_err(|error| format!("is another run using {home:?}? {error}"))?;
        let scratch = Self { home, _lock: lock };
        mirror(&workspace.root, &scratch.root(), &workspace.target_dir)?;
        Ok(scratch)
    }

    pub fn root(&self) -> PathBuf {
        self.home.join("workspace")
    }

    pub fn logs(&self) -> PathBuf {
        self.home.join("logs")
    }

    /// `cargo SUBCOMMAND` in the copy, for tests of the kind that `target` names.
    pub fn cargo(&self, subcommand: &str, target: &str) -> Command {
        let (build, rustflags, optimisation) = match target {
            // Unoptimised, a tree overflows the stack that loom gives a thread.
            "loom" => ("loom", "--cfg loom", "1"),
            "steps" => ("steps", "--cfg llx_steps", "0"),
            _ => ("plain", "", "0"),
        };
        let mut command = cargo::command(subcommand);
        // Each build is run only briefly, and differs little from the last.
        command
            .current_dir(self.root())
            .env("CARGO_TARGET_DIR", self.home.join(build))
            .env("CARGO_INCREMENTAL", "1")
            .env("CARGO_PROFILE_DEV_CODEGEN_UNITS", "256")
            .env("CARGO_PROFILE_DEV_OPT_LEVEL", optimisation)
            .env("RUSTFLAGS", rustflags);
        command
    }
}

/// Makes `copy` equal to `original`, but for builds and version control. It writes
/// only the files that differ, so cargo rebuilds no more than it must.
fn mirror(original: &Path, copy: &Path, target_dir: &Path) -> io::Result<()> {
    fs::create_dir_all(copy)?;
    for entry in fs::read_dir(copy)? {
        let entry = entry?;
        let source = original.join(entry.file_name());
        match entry.file_type()?.is_dir() {
            true if !source.is_dir() => fs::remove_dir_all(entry.path())?,
            false if !source.is_file() => fs::remove_file(entry.path())?,
            _ => {}
        }
    }
    for entry in fs::read_dir(original)? {
        let entry = entry?;
        let (from, to) = (entry.path(), copy.join(entry.file_name()));
        if from == target_dir || from.ends_with("target") || from.ends_with(".git") {
            continue;
        }
        if entry.file_type()?.is_dir() {
            mirror(&from, &to, target_dir)?;
        } else if from.is_file() {
            let contents = fs::read(from)?;
            if fs::read(&to).ok().as_ref() != Some(&contents) {
                fs::write(to, contents)?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mirror_undoes_changes_and_leaves_out_builds() -> io::Result<()> {
        let temporary = tempfile::tempdir()?;
        let root = temporary.path().to_owned();
        let (builds, copy) = (root.join("out"), root.join("out/copy"));
        fs::create_dir_all(root.join("src"))?;
        fs::write(root.join("src/a.rs"), "whole")?;
        mirror(&root, &copy, &builds)?;
        fs::write(copy.join("src/a.rs"), "broken")?;
        fs::write(copy.join("src/gone.rs"), "")?;
        mirror(&root, &copy, &builds)?;
        for folder in [&root, &copy] {
            assert_eq!(fs::read_to_string(folder.join("src/a.rs"))?, "whole");
        }
        assert!(!copy.join("src/gone.rs").exists() && !copy.join("out").exists());
        Ok(())
    }
}
