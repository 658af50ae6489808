//! Builds the published crates with the oldest supported Rust, and for other systems.
//!
//! A build, unlike a check, also assembles inline code. A library needs no linker.

use std::collections::BTreeSet;
use std::process::Command;

use super::commands::{Scope, on, with, with_features};
use super::runner::Step;
use crate::toolchain::Toolchain;
use crate::workspace::Package;

const TARGETS: [&str; 3] =
    ["x86_64-pc-windows-msvc", "aarch64-apple-darwin", "wasm32-unknown-unknown"];

/// A step for each `rust-version` that the crates claim, and one for each target.
pub fn steps<'a>(scope: &Scope<'a>) -> Vec<Step<'a>> {
    let published = scope.only(|package| package.published);
    let mut steps = Vec::new();
    for version in BTreeSet::from_iter(published.iter().filter_map(|p| p.rust_version.as_deref())) {
        let claimants = scope.only(|p| p.published && p.rust_version.as_deref() == Some(version));
        let builds = builds(scope, &claimants, "msrv");
        let step = Step::new("msrv", &format!("building on Rust {version}"), builds, &[]);
        steps.push(step.needing(move |build| Ok(Toolchain::oldest(version)?.adopt(&build))));
    }
    for triple in TARGETS {
        let builds = builds(scope, &published, "targets");
        let title = format!("building for {triple}");
        let step = Step::new("targets", &title, builds, &["--target", triple]);
        steps.push(step.needing(move |build| Ok(Toolchain::for_target(triple)?.adopt(&build))));
    }
    steps
}

/// The libraries with every feature, and with none.
fn builds(scope: &Scope<'_>, packages: &[&Package], folder: &str) -> Vec<Command> {
    let bare = with(on("build", packages), &["--no-default-features"]);
    let mut builds = Vec::from_iter(with_features("build", packages).into_iter().chain(bare));
    for build in &mut builds {
        build.args(["--lib", "--target-dir"]).arg(scope.workspace.target_dir.join(folder));
        // Nothing is run, so optimising would only take time.
        build.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0");
    }
    builds
}
