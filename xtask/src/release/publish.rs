//! `cargo xtask publish`: a dry run and, only if asked for, the uploads.

use super::{published, registry, selecting};
use crate::scratch::Scratch;
use crate::workspace::{Package, Workspace};
use crate::{Result, cargo};

/// Publishes the crates with these names, or all, each after its dependencies. Those that
/// the registry has are passed over, so a run that was cut short can be repeated.
pub fn publish(workspace: &Workspace, names: &[String], execute: bool) -> Result {
    let chosen = published(workspace, names)?;
    let mut needed = Vec::new();
    for package in &chosen {
        add_in_order(workspace, package, &mut Vec::new(), &mut needed)?;
    }
    let scratch = Scratch::new()?;
    let (mut present, mut absent) = (Vec::new(), Vec::new());
    for package in needed {
        let list = if registry::has(package, scratch.path())? { &mut present } else { &mut absent };
        list.push(package);
    }
    if !present.is_empty() {
        println!("Already published: {}", listed(&present));
    }
    let (uploads, others): (Vec<&Package>, Vec<&Package>) =
        absent.iter().partition(|package| chosen.iter().any(|c| c.name == package.name));
    if uploads.is_empty() {
        println!("There is nothing to upload.");
        return Ok(());
    }

    // Dependencies take part, so that this works before the registry has them. An
    // old build folder could hold stale copies of them.
    let target_dir = scratch.join("target");
    let mut rehearsal = cargo::command("publish");
    rehearsal.arg("--dry-run").args((!execute).then_some("--allow-dirty"));
    cargo::run(rehearsal.args(selecting(&absent)).env("CARGO_TARGET_DIR", &target_dir))?;

    println!("In order: {}", listed(&uploads));
    if !others.is_empty() {
        println!("The registry must already have: {}", listed(&others));
    }
    if !execute {
        println!("That was a dry run, and nothing was uploaded. To upload, add --execute.");
        return Ok(());
    }
    for (done, package) in uploads.iter().enumerate() {
        registry::upload(package, &target_dir).map_err(|error| {
            let rest = selecting(&uploads[done..]).join(" ");
            format!("{error}\nTo go on: cargo xtask publish --execute {rest}")
        })?;
    }
    Ok(())
}

/// Adds to `order` what `package` needs, and then itself. `path` led to it.
fn add_in_order<'w>(
    workspace: &'w Workspace,
    package: &'w Package,
    path: &mut Vec<&'w str>,
    order: &mut Vec<&'w Package>,
) -> Result {
    let name = package.name.as_str();
    if order.iter().any(|added| added.name == name) {
        return Ok(());
    }
    if path.contains(&name) || !package.published {
        let fault = if package.published { "a cycle" } else { "the last is not published" };
        return Err(format!("{} -> {name}: {fault}", path.join(" -> ")).into());
    }
    path.push(name);
    // Publishing drops the internal dev-dependencies, which have no version.
    for dependency in package.dependencies.iter().filter(|d| d.internal && !d.dev) {
        for next in workspace.select(std::slice::from_ref(&dependency.name))? {
            add_in_order(workspace, next, path, order)?;
        }
    }
    path.pop();
    order.push(package);
    Ok(())
}

fn listed(packages: &[&Package]) -> String {
    Vec::from_iter(packages.iter().map(|package| package.name.as_str())).join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::tests::package;

    #[test]
    fn a_cycle_or_an_unpublished_dependency_is_an_error() {
        let packages = vec![package("a", &["b"], &[]), package("b", &["a"], &[])];
        let mut workspace = Workspace { root: ".".into(), target_dir: "target".into(), packages };
        for expected in ["a -> b -> a: a cycle", "a -> b: the last is not published"] {
            let first = &workspace.packages[0];
            let error = add_in_order(&workspace, first, &mut Vec::new(), &mut Vec::new());
            assert_eq!(error.unwrap_err().to_string(), expected);
            workspace.packages[1].published = false;
        }
    }
}
