//! `cargo xtask semver`: whether programs written against a revision still compile.

use super::{commit, git, published, selecting};
use crate::scratch::{self, Scratch};
use crate::workspace::{Package, Workspace};
use crate::{Result, cargo};

/// Checks the crates with these names, or all, against those of `revision`.
pub fn semver(workspace: &Workspace, names: &[String], revision: &str) -> Result {
    let (mut packages, hash) = (published(workspace, names)?, commit(workspace, revision)?);
    if cargo::output(cargo::command("semver-checks").arg("--version")).is_err() {
        return Err("this needs `cargo install cargo-semver-checks --locked`".into());
    }
    let scratch = Scratch::new()?;
    let (archive, folder) = (scratch.join("baseline.tar.gz"), scratch.join("baseline"));
    cargo::run(git(workspace).args(["archive", "--output"]).arg(&archive).arg(&hash))?;
    scratch::unpack(&archive, &folder)?;
    let baseline = Workspace::load_in(&folder)?;
    let before = published(&baseline, &[])?;

    if let Some(gone) = before.iter().find(|old| names.is_empty() && !has(&packages, old)) {
        return Err(format!("{} was published at {revision}, and is no longer", gone.name).into());
    }
    for new in packages.extract_if(.., |package| !has(&before, package)) {
        eprintln!("{} is new since {revision}", new.name);
    }
    if packages.is_empty() {
        return Ok(());
    }
    let mut command = cargo::command("semver-checks");
    // As a minor release, so that no new version number excuses a break.
    command.args(["--release-type=minor", "--all-features", "--baseline-root"]).arg(&folder);
    // The tool would otherwise compile the dependencies again for each crate.
    command.env("CARGO_BUILD_BUILD_DIR", scratch.join("build"));
    cargo::run(command.args(selecting(&packages)).current_dir(&workspace.root))
        .map_err(|error| format!("the check against {revision} failed: {error}").into())
}

fn has(packages: &[&Package], wanted: &Package) -> bool {
    packages.iter().any(|package| package.name == wanted.name)
}
