//! `cargo xtask package`: the crates as a stranger gets them.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use super::{commit, published, selecting};
use crate::scratch::{self, Project, Scratch};
use crate::workspace::{Package, Workspace};
use crate::{Result, cargo};

const PROGRAM: &str = include_str!("../../programs/abtree.rs");

/// Packages every published crate. Then, outside the checkout, builds them all with
/// all their features and runs a program: from the packages, and from git.
pub fn package(workspace: &Workspace) -> Result {
    let (packages, head) = (published(workspace, &[])?, commit(workspace, "HEAD")?);
    let scratch = Scratch::new()?;

    eprintln!("=== packaging {} crates", packages.len());
    let mut command = cargo::command("package");
    command.args(["--allow-dirty", "--no-verify", "--quiet"]).args(selecting(&packages));
    cargo::run(command.arg("--target-dir").arg(scratch.join("packaging")))?;
    let (archives, unpacked) = (scratch.join("packaging/package"), scratch.join("unpacked"));

    eprintln!("=== a program and the READMEs' examples, against the packages");
    let (mut dependencies, mut patches, mut readmes) =
        (String::new(), String::new(), String::new());
    for (number, package) in packages.iter().enumerate() {
        let folder = unpack(package, &archives, &unpacked)?;
        dependencies += &dependency(package, &format!("path = {folder:?}"));
        writeln!(patches, "{} = {{ path = {folder:?} }}", package.name)?;
        let readme = folder.join("README.md");
        writeln!(readmes, "#[doc = include_str!({readme:?})] pub mod readme_{number} {{}}")?;
    }
    let tables = format!("[dependencies]\n{dependencies}[patch.crates-io]\n{patches}");
    let project = scratch.project("from-packages", &tables, PROGRAM)?;
    fs::write(project.folder.join("src/lib.rs"), readmes)?;
    run(&project, &packages, &unpacked.display().to_string())?;
    cargo::run(project.cargo("test").args(["--doc", "--quiet"]))?;

    eprintln!("=== the program against a git URL of HEAD, without uncommitted changes");
    let source = format!("git = {:?}, rev = {head:?}", file_url(&workspace.root));
    let dependencies = String::from_iter(packages.iter().map(|each| dependency(each, &source)));
    let project =
        scratch.project("from-git", &format!("[dependencies]\n{dependencies}"), PROGRAM)?;
    run(&project, &packages, &head)?;

    let kept = workspace.target_dir.join("package");
    fs::create_dir_all(&kept)?;
    for package in &packages {
        fs::copy(archives.join(archive(package)), kept.join(archive(package)))?;
    }
    eprintln!("=== every step passed; the packages are in {}", kept.display());
    Ok(())
}

fn archive(package: &Package) -> String {
    format!("{}-{}.crate", package.name, package.version)
}

/// Unpacks `package` under `unpacked`, and gives its folder.
fn unpack(package: &Package, archives: &Path, unpacked: &Path) -> Result<PathBuf> {
    scratch::unpack(&archives.join(archive(package)), unpacked)?;
    let folder = unpacked.join(archive(package)).with_extension("");
    for file in ["README.md", "LICENSE-APACHE", "LICENSE-MIT"] {
        if !folder.join(file).is_file() {
            return Err(format!("the package of {} has no {file}", package.name).into());
        }
    }
    Ok(folder)
}

/// A manifest's line that takes `package`, with all its features, from `source`.
fn dependency(package: &Package, source: &str) -> String {
    format!("{} = {{ {source}, features = {:?} }}\n", package.name, package.features)
}

fn file_url(folder: &Path) -> String {
    let path = folder.display().to_string().replace('\\', "/");
    let path = path.replace('%', "%25").replace('#', "%23").replace('?', "%3F");
    format!("file:///{}", path.trim_start_matches('/'))
}

/// Runs the program, once sure that each of `packages` comes from `origin` alone.
fn run(project: &Project, packages: &[&Package], origin: &str) -> Result {
    let listing = cargo::output(project.cargo("tree").args(["--prefix=none", "--color=never"]))?;
    if let Some(stray) = stray(&listing, packages, origin) {
        return Err(format!("the program would use {stray}, which is not from {origin}").into());
    }
    cargo::run(project.cargo("run").arg("--quiet"))
}

fn stray<'l>(listing: &'l str, packages: &[&Package], origin: &str) -> Option<&'l str> {
    let is_ours = |line: &str| packages.iter().any(|p| line.split(' ').next() == Some(&p.name));
    listing.lines().find(|line| is_ours(line) && !line.contains(origin))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::tests::package;

    #[test]
    fn a_crate_from_the_checkout_or_a_registry_is_a_stray() {
        let map = package("llx-map", &[], &[]);
        let sound = "llx-map v0.1.0 (/unpacked/llx-map-0.1.0)\nsmallvec v1.13.0\n";
        assert_eq!(stray(sound, &[&map], "/unpacked"), None);
        for line in ["llx-map v0.1.0", "llx-map v0.1.0 (/llx/crates/map)"] {
            assert_eq!(stray(&format!("{sound}{line}"), &[&map], "/unpacked"), Some(line));
        }
    }
}
