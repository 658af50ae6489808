//! `cargo xtask cross`: the tests for other processors, under QEMU.

use std::process::Command;

use crate::toolchain::Toolchain;
use crate::verify::with_features;
use crate::workspace::Workspace;
use crate::{Result, cargo};

struct Target {
    triple: &'static str,
    /// What its C compiler and the folder of its C library are named after.
    gnu: &'static str,
    qemu: &'static str,
    /// Debian's name for it.
    debian: &'static str,
}

const TARGETS: [Target; 2] = [
    Target {
        triple: "aarch64-unknown-linux-gnu",
        gnu: "aarch64-linux-gnu",
        qemu: "qemu-aarch64",
        debian: "arm64",
    },
    Target {
        triple: "armv7-unknown-linux-gnueabihf",
        gnu: "arm-linux-gnueabihf",
        qemu: "qemu-arm",
        debian: "armhf",
    },
];

/// Every crate that is built on atomics of its own, and the default tree above them.
const CORE: [&str; 9] = [
    "sync",
    "node",
    "weakdesc",
    "debra",
    "scx-core",
    "kcas",
    "multiset",
    "tree-template",
    "abtree",
];

/// Tests the crates `names` for each of `triples`. Empty lists give the defaults.
pub fn run(workspace: &Workspace, names: &[String], triples: &[String]) -> Result {
    let core = CORE.map(String::from);
    let packages = workspace.select(if names.is_empty() { &core } else { names })?;
    let targets = select(triples)?;
    targets.iter().try_for_each(|target| target.check_tools())?;
    for Target { triple, gnu, qemu, .. } in targets {
        eprintln!("=== {triple}");
        let setting =
            |name| format!("CARGO_TARGET_{}_{name}", triple.to_uppercase().replace('-', "_"));
        let mut test = with_features("test", &packages).ok_or("no crate is chosen")?;
        test.args(["--tests", "--no-fail-fast", "--quiet", "--target", triple, "--target-dir"])
            .arg(workspace.target_dir.join("cross"))
            // These run the host's compiler, so they would show nothing new.
            .args(["--", "--skip", "each_misuse"])
            // This starts its own program again, which the host cannot run.
            .args(["--skip", "a_panicking_hook_aborts"])
            .env(setting("LINKER"), format!("{gnu}-gcc"))
            .env(setting("RUNNER"), format!("{qemu} -L /usr/{gnu}"));
        cargo::run(&mut test)?;
        eprintln!("=== {triple}: passed");
    }
    Ok(())
}

fn select(triples: &[String]) -> Result<Vec<&'static Target>> {
    let find = |triple: &String| {
        TARGETS.iter().find(|target| target.triple == triple).ok_or_else(|| {
            let known = TARGETS.map(|target| target.triple).join(", ");
            format!("there is no target `{triple}`; choose from {known}").into()
        })
    };
    if triples.is_empty() {
        Ok(TARGETS.iter().collect())
    } else {
        triples.iter().map(find).collect()
    }
}

impl Target {
    /// Says what to install, before anything is compiled.
    fn check_tools(&self) -> Result {
        let Self { triple, gnu, qemu, debian } = self;
        for tool in [&format!("{gnu}-gcc"), *qemu] {
            if Command::new(tool).arg("--version").output().is_err() {
                let packages = format!("qemu-user gcc-{gnu} libc6-dev-{debian}-cross");
                return Err(format!("`{tool}` is missing. On Debian, install {packages}").into());
            }
        }
        Toolchain::current().check_target(triple).map_err(|fault| {
            format!("{fault}. Run `rustup target add {triple}`, or set RUSTC to one that has")
                .into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistyped_target_lists_the_valid_ones() {
        let error = select(&["aarch64".into()]).err().unwrap().to_string();
        assert!(error.contains(TARGETS[0].triple), "{error}");
        assert_eq!(select(&[]).unwrap().len(), TARGETS.len());
    }

    #[test]
    fn the_core_crates_exist() {
        Workspace::load().unwrap().select(&CORE.map(String::from)).unwrap();
    }
}
