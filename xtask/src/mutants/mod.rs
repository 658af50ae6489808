//! `cargo xtask mutants`: proof that the checks can fail.
//!
//! Each seeded fault is applied to a scratch copy of the workspace, where one test
//! that passes without it must fail.

mod balance;
mod fault;
mod scratch;
mod trial;

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;

use self::fault::Fault;
use self::scratch::Scratch;
use self::trial::Outcome;
use crate::Result;
use crate::workspace::{Package, Workspace};

/// Which faults to seed.
#[derive(clap::Args)]
pub struct Options {
    /// Runs cargo-mutants, which must be installed, on the trees' balance rules instead
    #[arg(long)]
    balance: bool,
    /// Only lists the faults
    #[arg(long)]
    list: bool,
    /// Selects the faults whose names contain it; with --balance, a crate's folder
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Passed on to cargo-mutants
    #[arg(last = true, requires = "balance")]
    arguments: Vec<OsString>,
}

/// The seeded faults in `package` whose text no longer applies.
pub fn stale(root: &Path, package: &Package) -> Vec<String> {
    let all = match fault::all() {
        Ok(all) => all,
        Err(error) => return vec![error],
    };
    let own = all.iter().filter(|fault| fault.path().starts_with(&package.folder));
    own.filter_map(|fault| {
        let why = mutate(root, fault).err()?;
        Some(format!("{}: update the seeded fault {}: {why}", fault::FOLDER, fault.name))
    })
    .collect()
}

/// The text of `fault`'s file, without it and with it.
fn mutate(root: &Path, fault: &Fault) -> std::result::Result<[String; 2], String> {
    let path = fault.path();
    let shown = path.display();
    let text = fs::read_to_string(root.join(&path)).map_err(|error| format!("{shown}: {error}"))?;
    let broken = fault.apply(&text).map_err(|why| format!("{shown}: {why}"))?;
    Ok([text, broken])
}

pub fn run(workspace: &Workspace, options: Options) -> Result {
    let Options { balance, list, names, mut arguments } = options;
    if balance {
        arguments.extend(list.then(|| "--list".into()));
        return balance::run(workspace, &names, &arguments);
    }
    let faults = select(&names)?;
    if list {
        faults.iter().for_each(|fault| println!("{:36} {}", fault.name, fault.check));
        return Ok(());
    }
    try_all(workspace, &faults)
}

/// The faults whose names contain one of `names`; all, if there are none.
fn select(names: &[String]) -> Result<Vec<Fault>> {
    let mut faults = fault::all()?;
    if let Some(name) = names.iter().find(|name| !faults.iter().any(|it| it.name.contains(*name))) {
        return Err(format!("no fault's name contains `{name}`; --list shows them").into());
    }
    faults.retain(|fault| names.is_empty() || names.iter().any(|name| fault.name.contains(name)));
    Ok(faults)
}

fn try_all(workspace: &Workspace, faults: &[Fault]) -> Result {
    let scratch = Scratch::of(workspace)?;
    eprintln!("=== without faults; the logs are in {}", scratch.logs().display());
    let mut baselines = HashMap::new();
    for Fault { name, check, .. } in faults {
        if !baselines.contains_key(check) {
            let log = scratch.logs().join(format!("{name}.baseline.log"));
            baselines.insert(check, trial::run(workspace, &scratch, check, None, &log)?);
        }
    }

    eprintln!("=== with each fault");
    let mut caught = 0;
    for fault in faults {
        let verdict = match (mutate(&scratch.root(), fault), baselines[&fault.check]) {
            (Err(why), _) => Err(format!("NO LONGER APPLIES: {why}")),
            (Ok([text, broken]), Outcome::Passed(time)) => {
                let path = scratch.root().join(fault.path());
                let log = scratch.logs().join(format!("{}.log", fault.name));
                fs::write(&path, broken)?;
                let outcome = trial::run(workspace, &scratch, &fault.check, Some(time), &log);
                fs::write(&path, text)?;
                judge(outcome?).map_err(|verdict| format!("{verdict}: {}", fault.check))
            }
            (_, Outcome::NoTest) => Err(format!("NO SUCH TEST: {}", fault.check)),
            _ => Err(format!("FAILS WITHOUT THE FAULT: {}", fault.check)),
        };
        caught += usize::from(verdict.is_ok());
        println!("{:36} {}", fault.name, verdict.map_or_else(|bad| bad, str::to_owned));
    }
    let summary = format!("{caught} of {} faults were caught", faults.len());
    if caught < faults.len() {
        return Err(summary.into());
    }
    println!("{summary}");
    Ok(())
}

/// What the outcome of a test says of the fault that it ran with.
fn judge(outcome: Outcome) -> std::result::Result<&'static str, &'static str> {
    match outcome {
        Outcome::Failed => Ok("caught"),
        Outcome::Hung => Ok("caught, by a hang"),
        Outcome::Passed(_) | Outcome::NoTest => Err("SURVIVED"),
        Outcome::NotBuilt => Err("DOES NOT COMPILE"),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn names_are_unique_and_select_faults() {
        let names = BTreeSet::from_iter(fault::all().unwrap().into_iter().map(|fault| fault.name));
        assert_eq!(select(&[]).unwrap().len(), names.len());
        let some = select(&["scx-".into()]).unwrap();
        assert!(!some.is_empty() && some.iter().all(|fault| fault.name.contains("scx-")));
        assert!(select(&["scx-".into(), "nonesuch".into()]).is_err());
    }

    #[test]
    fn a_fault_whose_file_has_gone_is_stale_in_its_own_package_only() {
        let package = |folder: &str| Package { folder: folder.into(), ..Package::default() };
        let nowhere = Path::new(env!("CARGO_MANIFEST_DIR"));
        assert!(stale(nowhere, &package("crates/scx-core"))[0].contains("seeded fault scx-"));
        assert!(stale(nowhere, &package("xtask")).is_empty());
    }
}
