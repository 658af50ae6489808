//! The random schedules of some trees only.
//!
//! One package has those of all trees, in its freeze-test target. A check of the whole
//! workspace runs that anyway.

use std::process::Command;

use super::commands::{STEPS, Scope};

/// The tests' filters for the package in `folder`: the trees that stand on it.
fn trees(folder: &str) -> &'static [&'static str] {
    const ALL: &[&str] = &["abtree", "bslack", "bst", "chromatic", "ravl"];
    match folder {
        "map" => ALL,
        "multiway" => &ALL[..2],
        "binary" => &ALL[2..],
        tree => ALL.iter().find(|name| **name == tree).map_or(&[], std::slice::from_ref),
    }
}

/// The tests for `scope`'s trees, unless it has them all. Further arguments go to the
/// test program.
pub fn of_trees(scope: &Scope<'_>) -> Option<Command> {
    let schedules = scope.workspace.packages.iter().find(|it| it.name == "llx-schedules")?;
    let folders = scope.packages.iter().filter_map(|it| it.folder.file_name()?.to_str());
    let filters = Vec::from_iter(folders.flat_map(trees));
    if filters.is_empty() || scope.packages.iter().any(|it| it.name == schedules.name) {
        return None;
    }
    let alone = Scope { workspace: scope.workspace, packages: vec![schedules] };
    let mut command = alone.under(&STEPS, "test")?;
    command.args(["--quiet", "--"]).args(filters);
    Some(command)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::{Package, Workspace};

    #[test]
    fn a_layer_gets_the_schedules_of_its_trees_once() {
        let package = |folder: &str| Package {
            name: format!("llx-{folder}"),
            folder: format!("crates/{folder}").into(),
            tests: vec!["steps".into()],
            ..Package::default()
        };
        let packages = ["schedules", "multiway", "ravl", "kcas"].map(package).into();
        let workspace = &Workspace { root: ".".into(), target_dir: "target".into(), packages };
        let filters = |names: &[&str]| {
            let names = Vec::from_iter(names.iter().map(|&name| name.into()));
            let command = of_trees(&Scope { workspace, packages: workspace.select(&names).ok()? })?;
            let args = command.get_args().skip_while(|arg| *arg != "--").skip(1);
            Some(Vec::from_iter(args.map(|arg| arg.to_str().unwrap())).join(" "))
        };
        assert_eq!(filters(&["ravl"]).unwrap(), "ravl");
        assert_eq!(filters(&["multiway", "kcas"]).unwrap(), "abtree bslack");
        assert_eq!((filters(&["kcas"]), filters(&[])), (None, None));
    }
}
