//! The tasks that stand between the workspace and its users.

mod package;
mod publish;
mod registry;
mod semver;

use std::process::Command;

pub use self::package::package;
pub use self::publish::publish;
pub use self::semver::semver;
use crate::workspace::{Package, Workspace};
use crate::{Result, cargo};

/// The published packages with these names; all, if there are none.
fn published<'w>(workspace: &'w Workspace, names: &[String]) -> Result<Vec<&'w Package>> {
    let mut packages = workspace.select(names)?;
    match packages.iter().find(|package| !package.published) {
        Some(tool) if !names.is_empty() => Err(format!("{} is not published", tool.name).into()),
        _ => {
            packages.retain(|package| package.published);
            Ok(packages)
        }
    }
}

/// `-p NAME` for each.
fn selecting<'p>(packages: &[&'p Package]) -> Vec<&'p str> {
    packages.iter().flat_map(|package| ["-p", &package.name]).collect()
}

fn git(workspace: &Workspace) -> Command {
    let mut command = Command::new("git");
    command.current_dir(&workspace.root);
    command
}

/// The hash of the commit that `revision` names.
fn commit(workspace: &Workspace, revision: &str) -> Result<String> {
    let mut command = git(workspace);
    command.args(["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")]);
    let hash = cargo::output(&mut command)
        .map_err(|error| format!("git knows no revision `{revision}` here: {error}"))?;
    Ok(hash.trim().to_owned())
}
