//! The layer rule: a crate depends only on crates in lower layers.

use crate::workspace::Package;

/// The published packages, from the lowest layer to the highest.
const LAYERS: [&[&str]; 7] = [
    &["llx-sync"],
    &["weakdesc", "llx-debra", "llx-node", "htm-x86"],
    &["llx-scx", "llx-kcas", "llx-citrus"],
    &["tree-template", "llx-multiset"],
    &["llx-map"],
    &["llx-binary", "llx-multiway"],
    &["llx-bst", "llx-chromatic", "llx-ravl", "llx-abtree", "llx-bslack"],
];

/// The layer of the trees' balance rules.
pub const TREES: usize = 6;

/// Unpublished packages. They stand above every layer.
const TOOLS: &[&str] = &[
    "llx-testkit",
    "testkit",
    "llx-harness",
    "llx-benches",
    "llx-examples",
    "llx-doctests",
    "llx-integration",
    "llx-schedules",
    "llx-soak",
    "llx-valgrind",
    "xtask",
];

/// Packages whose tests and models must run with only the layers below them.
const TESTED_ALONE: [&str; 5] = ["weakdesc", "llx-debra", "llx-node", "llx-scx", "tree-template"];

/// Packages whose tests may use the shared tests as well as the layers below, but no tree.
const TESTED_WITH_TESTKIT: [&str; 2] = ["llx-binary", "llx-multiway"];

/// Short names of ours that are other people's packages on crates.io.
const NAMESAKES: [&str; 3] = ["scx-core", "debra", "kcas"];

/// The layer of a published package.
pub fn layer(name: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&name))
}

/// The ways in which `package` breaks the layer rule.
pub fn check(package: &Package) -> Vec<String> {
    let name = package.name.as_str();
    let Some(own) = layer(name) else {
        return match (TOOLS.contains(&name), package.published) {
            (true, false) => Vec::new(),
            (true, true) => vec![format!("{name} is a tool, so it needs `publish = false`")],
            (false, _) => vec![format!("{name} has no layer: give it one in xtask/src/layers.rs")],
        };
    };
    let mut faults = Vec::new();
    for dependency in &package.dependencies {
        let other = dependency.name.as_str();
        if !dependency.internal {
            if layer(other).is_some() || NAMESAKES.contains(&other) {
                faults.push(format!("{name} takes {other} from a registry, not this workspace"));
            }
        } else if !(dependency.dev && may_test_with(name, other))
            && layer(other).is_none_or(|theirs| theirs >= own)
        {
            let kind = if dependency.dev { "dev-dependency" } else { "dependency" };
            faults.push(format!("{name} (layer {own}): its {kind} {other} is in no lower layer"));
        }
    }
    faults
}

/// Whether the tests of the package `name` may use `other`, even if it is in no lower layer.
fn may_test_with(name: &str, other: &str) -> bool {
    if TESTED_WITH_TESTKIT.contains(&name) {
        return other == "testkit";
    }
    !TESTED_ALONE.contains(&name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::tests::package;

    #[track_caller]
    fn assert_fault(package: &Package, expected: &str) {
        let faults = check(package);
        assert!(matches!(&faults[..], [fault] if fault.contains(expected)), "{faults:?}");
    }

    #[test]
    fn downward_dependencies_pass() {
        assert!(check(&package("llx-scx", &["llx-sync", "weakdesc"], &["llx-debra"])).is_empty());
    }

    #[test]
    fn upward_sideways_and_tool_dependencies_fail() {
        for other in ["llx-map", "llx-kcas", "llx-testkit"] {
            assert_fault(&package("llx-scx", &["llx-sync", other], &[]), other);
        }
    }

    #[test]
    fn only_the_core_must_test_with_lower_layers_alone() {
        for name in TESTED_ALONE {
            assert_fault(&package(name, &[], &["llx-abtree"]), "dev-dependency llx-abtree");
            assert_fault(&package(name, &[], &["llx-testkit"]), "dev-dependency llx-testkit");
        }
        assert!(check(&package("llx-map", &[], &["llx-abtree", "llx-testkit"])).is_empty());
    }

    #[test]
    fn a_family_of_trees_may_test_with_the_testkit_but_with_no_tree() {
        for name in TESTED_WITH_TESTKIT {
            assert!(check(&package(name, &["llx-map"], &["testkit", "llx-sync"])).is_empty());
            assert_fault(&package(name, &["testkit"], &[]), "its dependency testkit");
            for other in ["llx-bst", "llx-abtree", "llx-integration"] {
                assert_fault(&package(name, &[], &[other]), &format!("dev-dependency {other}"));
            }
        }
    }

    #[test]
    fn an_unknown_crate_fails() {
        assert_fault(&package("llx-splay", &[], &[]), "has no layer");
    }

    #[test]
    fn a_tool_may_use_anything_unless_it_is_published() {
        let mut tool = package("llx-benches", &["llx-abtree", "llx-harness"], &[]);
        assert_fault(&tool, "publish = false");
        tool.published = false;
        assert!(check(&tool).is_empty());
    }

    #[test]
    fn a_namesake_from_a_registry_fails() {
        let mut scx = package("llx-scx", &["debra"], &[]);
        scx.dependencies[0].internal = false;
        assert_fault(&scx, "from a registry");
    }
}
