//! cargo-mutants on the balance rules. `.cargo/mutants.toml` names the files.

use std::ffi::OsString;
use std::fs;

use super::scratch::Scratch;
use crate::workspace::Workspace;
use crate::{Result, cargo};

/// Each folder with rules, and the packages whose unit tests must catch its mutants.
const RULES: [(&str, &[&str]); 6] = [
    ("abtree", &["llx-abtree"]),
    ("multiway", &["llx-abtree", "llx-bslack"]),
    ("bslack", &["llx-bslack"]),
    ("chromatic", &["llx-chromatic"]),
    ("ravl", &["llx-ravl"]),
    ("binary", &["llx-chromatic", "llx-ravl"]),
];

/// Mutates the rules in the folders `names`, or in all. `forwarded` is for cargo-mutants.
pub fn run(workspace: &Workspace, names: &[String], forwarded: &[OsString]) -> Result {
    let known = RULES.map(|(folder, _)| folder);
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("`{name}` has no rules; choose from {}", known.join(", ")).into());
    }
    cargo::output(cargo::command("mutants").arg("--version"))
        .map_err(|_| "--balance needs cargo-mutants: run `cargo install cargo-mutants`")?;
    let scratch = Scratch::of(workspace)?;
    let mut failed = Vec::new();
    for (folder, testers) in RULES {
        if !names.is_empty() && !names.iter().any(|name| name == folder) {
            continue;
        }
        eprintln!("=== {folder}");
        let output = scratch.logs().join(folder);
        fs::create_dir_all(&output)?;
        let mut command = scratch.cargo("mutants", "lib");
        command.args(["--in-place", "-p", &format!("llx-{folder}"), "--output"]).arg(output);
        // Its own baseline would test only the package that it mutates.
        command.args(["--baseline=skip", "--timeout=20", "--test-package", &testers.join(",")]);
        if !forwarded.iter().any(|arg| arg == "--list") {
            let packages = testers.iter().flat_map(|name| ["-p", name]);
            cargo::output(scratch.cargo("test", "lib").arg("--lib").args(packages))?;
        }
        // With 3, some mutants hung and none was missed.
        if !matches!(command.args(forwarded).status()?.code(), Some(0 | 3)) {
            failed.push(folder);
        }
    }
    if failed.is_empty() {
        return Ok(());
    }
    Err(format!("cargo-mutants failed, or missed mutants, in {}", failed.join(", ")).into())
}
