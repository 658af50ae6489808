//! A tree with its default features compiles only what it needs.

use crate::workspace::Package;
use crate::{Result, cargo, layers};

/// Hardware transactions, the lock-based tree, signals and the model checker.
const UNWANTED: [&str; 4] = ["htm-x86", "llx-citrus", "libc", "loom"];

/// What a user of `tree` would compile, and should not.
pub fn check(tree: &Package) -> Result<Vec<String>> {
    let mut command = cargo::command("tree");
    command.args(["-p", &tree.name, "--edges=normal,build", "--prefix=none", "--color=never"]);
    Ok(faults(&tree.name, &cargo::output(command.arg("--format={f}|{p}"))?))
}

/// Each line of `listing` has a crate's features, a bar, and its name.
fn faults(tree: &str, listing: &str) -> Vec<String> {
    let mut extras = Vec::new();
    for (features, package) in listing.lines().filter_map(|line| line.split_once('|')) {
        let name = package.split(' ').next().unwrap_or(package);
        let layer = layers::layer(name);
        if UNWANTED.contains(&name) || layer == Some(layers::TREES) && name != tree {
            extras.push(name.to_owned());
        } else if package.contains("(proc-macro)") {
            extras.push(format!("the procedural macro {name}"));
        } else if layer.is_some() && !["", "default"].contains(&features) {
            extras.push(format!("{name} with {features}"));
        }
    }
    extras.sort();
    extras.dedup();
    extras.into_iter().map(|extra| format!("{tree}, by default, compiles {extra}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEAN: &str = "|llx-abtree v0.1.0 (/a)\n|llx-map v0.1.0 (/m)\nunion|smallvec v1.13.0\n";

    #[test]
    fn each_kind_of_extra_is_found() {
        assert!(faults("llx-abtree", LEAN).is_empty());
        for (line, expected) in [
            ("|llx-bst v0.1.0 (/b)", "llx-bst"),
            ("|htm-x86 v0.1.0 (/h)", "htm-x86"),
            ("default|loom v0.7.2", "loom"),
            ("plus|llx-debra v0.1.0 (/d) (*)", "llx-debra with plus"),
            ("default|serde_derive v1.0.0 (proc-macro)", "the procedural macro serde_derive"),
        ] {
            let expected = format!("llx-abtree, by default, compiles {expected}");
            assert_eq!(faults("llx-abtree", &format!("{LEAN}{line}\n{line}")), [expected]);
        }
    }
}
