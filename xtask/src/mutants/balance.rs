//! cargo-mutants on the balance rules. `.cargo/mutants.toml` names the files.

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;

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

/// Parts of the names of the unit tests that take seconds. Only the mutants that the
/// others miss meet them.
const SLOW: [&str; 4] = ["_tree_becomes_", "delayed_repairs", "put_off", "steps_are_at_most"];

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
        let is_chosen = names.is_empty() || names.iter().any(|name| name == folder);
        if is_chosen && !are_all_caught(&scratch, folder, testers, forwarded)? {
            failed.push(folder);
        }
    }
    if failed.is_empty() {
        return Ok(());
    }
    Err(format!("mutants were missed in {}", failed.join(", ")).into())
}

fn are_all_caught(
    scratch: &Scratch,
    folder: &str,
    testers: &[&str],
    forwarded: &[OsString],
) -> Result<bool> {
    let mutants = |output: &Path, timeout: &str| {
        let mut command = scratch.cargo("mutants", "lib");
        command.args(["--in-place", "-p", &format!("llx-{folder}"), "--output"]).arg(output);
        command.args(["--baseline=skip", "--timeout", timeout]);
        command.args(["--test-package", &testers.join(",")]).env("RUST_BACKTRACE", "0");
        command
    };
    let [quick, full] = ["quick", "full"].map(|pass| scratch.logs().join(folder).join(pass));
    fs::create_dir_all(&quick)?;
    fs::create_dir_all(&full)?;
    if forwarded.iter().any(|arg| arg == "--list") {
        return is_clean(mutants(&quick, "5").args(forwarded));
    }

    eprintln!("=== {folder}: the quick tests");
    // cargo-mutants' own baseline would test only the package that it mutates.
    let packages = testers.iter().flat_map(|name| ["-p", name]);
    cargo::output(scratch.cargo("test", "lib").arg("--lib").args(packages))?;
    let skips = SLOW.into_iter().flat_map(|name| ["--skip", name]);
    if is_clean(mutants(&quick, "5").args(forwarded).args(["--", "--"]).args(skips))? {
        return Ok(true);
    }
    eprintln!("=== {folder}: all unit tests, on the mutants that are left");
    let missed = fs::read_to_string(quick.join("mutants.out/missed.txt"))?;
    is_clean(mutants(&full, "90").args(missed.lines().map(|name| format!("--re={}", exact(name)))))
}

/// Runs cargo-mutants, and tells whether it missed nothing. A hang counts as caught.
fn is_clean(mutants: &mut Command) -> Result<bool> {
    let status = mutants.status()?;
    let mut args = mutants.get_args().skip_while(|arg| *arg != "--output");
    let missed = Path::new(args.nth(1).unwrap_or_default()).join("mutants.out/missed.txt");
    match status.code() {
        Some(0) => Ok(true),
        // With 3, some mutants hung, whether or not others were missed.
        Some(2 | 3) => Ok(fs::read_to_string(missed)?.is_empty()),
        _ => Err(format!("{status}: {}", cargo::spell(mutants)).into()),
    }
}

/// A regular expression that matches only `text`.
fn exact(text: &str) -> String {
    let escaped = String::from_iter(text.chars().map(|it| format!("\\x{{{:x}}}", u32::from(it))));
    format!("^{escaped}$")
}
