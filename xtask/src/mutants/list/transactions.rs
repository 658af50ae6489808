//! Faults in the paths that use hardware transactions.

use crate::mutants::fault::{Fault, test};

pub const FAULTS: &[Fault] = &[
    Fault {
        name: "htm-no-subscription",
        file: "htm-x86/src/occupancy.rs",
        item: "fn subscribe(",
        edit: ["self.0.load(Acquire) == 0", "true"],
        check: test("bst", "steps", "three_path_runs"),
    },
    Fault {
        name: "htm-middle-edits-in-place",
        file: "tree-template/src/htm/edit.rs",
        item: "fn apply(",
        edit: ["self.is_fast && !spot.leaf.is_sealed()", "!spot.leaf.is_sealed()"],
        check: test("bst", "steps", "only_the_fast_path"),
    },
    Fault {
        name: "htm-seal-ignored",
        file: "tree-template/src/htm/edit.rs",
        item: "fn apply(",
        edit: ["spot.leaf.is_sealed()", "false"],
        check: test("abtree", "loom", "lost_in_a_merge::one"),
    },
    Fault {
        name: "htm-search-outside-unchecked",
        file: "tree-template/src/htm/search.rs",
        item: "fn finish(",
        edit: ["self.above.is_some()", "false"],
        check: test("bst", "loom", "does_not_overwrite_a_removed_leaf::one"),
    },
    Fault {
        name: "htm-sibling-not-finalized",
        file: "tree-template/src/htm/edit.rs",
        item: "fn prune(",
        edit: ["self.link(sibling)?.finalizing()", "self.link(sibling)?"],
        check: test("bst", "loom", "fallback_is_changing::one"),
    },
    Fault {
        name: "htm-middle-unversioned",
        file: "tree-template/src/htm/edit.rs",
        item: "fn install(",
        edit: ["top.succeed(old)", "()"],
        check: test("tree-template", "steps", "a_fallbacks_snapshot"),
    },
    Fault {
        name: "htm-skipped-stamp",
        file: "tree-template/src/raw/clock.rs",
        item: "fn installed_in(",
        edit: ["stamp.load(Acquire) == UNSTAMPED", "false"],
        check: test("tree-template", "steps", "a_fallbacks_snapshot"),
    },
    Fault {
        name: "htm-unlinked-not-retired",
        file: "tree-template/src/htm/mod.rs",
        item: "pub fn update(",
        edit: ["self.retire(edit.unlinked)", "()"],
        check: test("bst", "steps", "every_path_frees"),
    },
    Fault {
        name: "htm-no-repair-after-removal",
        file: "map/src/htm.rs",
        item: "fn update_accelerated(",
        edit: ["len < min", "false"],
        check: test("abtree", "steps", "without_aborts"),
    },
    Fault {
        name: "htm-scx-not-validated",
        file: "scx-core/src/transactional.rs",
        item: "fn scx_in<",
        edit: ["!self.vlx(links)", "false"],
        check: test("scx-core", "steps", "transactional::"),
    },
    Fault {
        name: "htm-scx-keeps-versions",
        file: "scx-core/src/transactional.rs",
        item: "fn scx_in<",
        edit: ["tx.store(&*std::ptr::from_ref(word), settled)", "()"],
        check: test("scx-core", "steps", "transactional::"),
    },
];
