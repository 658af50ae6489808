//! Faults in the multiset, the template, the map and the trees.

use crate::mutants::fault::{Fault, test};

pub const FAULTS: &[Fault] = &[
    Fault {
        name: "multiset-relaxed-next",
        file: "multiset/src/raw.rs",
        item: "fn next(&self) -> *mut",
        edit: ["load(SeqCst)", "load(Relaxed)"],
        check: test("multiset", "loom", "a_scan_finds_a_key"),
    },
    Fault {
        name: "multiset-successor-not-frozen",
        file: "multiset/src/raw.rs",
        item: "fn try_unlink(",
        edit: [", after.finalizing()]", "]"],
        check: test("multiset", "loom", "an_insert_after_a_node"),
    },
    Fault {
        name: "template-relaxed-child",
        file: "tree-template/src/raw/node.rs",
        item: "fn child(",
        edit: ["load(Acquire)", "load(llx_sync::atomic::Ordering::Relaxed)"],
        check: test("tree-template", "loom", "a_new_leaf_is_complete"),
    },
    Fault {
        name: "template-no-snapshot-fence",
        file: "tree-template/src/raw/clock.rs",
        item: "fn advance(",
        edit: ["fence(SeqCst);", ""],
        check: test("tree-template", "loom", "a_snapshot_is_repeatable"),
    },
    Fault {
        name: "template-no-stamp-fence",
        file: "tree-template/src/raw/clock.rs",
        item: "fn stamp(",
        edit: ["fence(SeqCst);", ""],
        check: test("tree-template", "loom", "a_snapshot_is_repeatable"),
    },
    Fault {
        name: "template-skipped-stamp",
        file: "tree-template/src/raw/clock.rs",
        item: "fn installed(",
        edit: ["self.stamp(", "drop("],
        check: test("schedules", "steps", "bst::some"),
    },
    Fault {
        name: "template-reader-skips-stamp",
        file: "tree-template/src/raw/clock.rs",
        item: "fn look_back(",
        edit: ["self.stamp(version) <= time", "time == PRESENT || self.stamp(version) <= time"],
        check: test("tree-template", "loom", "a_snapshot_agrees"),
    },
    Fault {
        name: "template-early-free",
        file: "tree-template/src/update/install.rs",
        item: "fn retire_node<",
        edit: ["retire(Retired::memory(block, layout))", "deallocate(block, layout)"],
        check: test("schedules", "steps", "abtree::some"),
    },
    Fault {
        name: "template-leaks-entries",
        file: "tree-template/src/update/attempt.rs",
        item: "fn commit(",
        edit: ["ledger.local.retire(boxed)", "std::mem::forget(boxed)"],
        check: test("schedules", "steps", "abtree::some"),
    },
    Fault {
        name: "template-splits-a-replaced-leaf",
        file: "tree-template/src/update/split.rs",
        item: "fn copy_children(",
        edit: ["child(at) == self.child.as_ptr()", "true"],
        check: test("tree-template", "suite", "splits::only_a_change_to_the_leaf_itself"),
    },
    Fault {
        name: "map-bound-not-validated",
        file: "map/src/access/read.rs",
        item: "fn nearest<",
        edit: ["witness.observe(node)", "drop(node)"],
        check: test("schedules", "steps", "bst::"),
    },
    Fault {
        name: "map-range-not-validated",
        file: "map/src/access/read.rs",
        item: "fn atomic_range<",
        edit: ["witness.observe(node)", "drop(node)"],
        check: test("schedules", "steps", "abtree::some"),
    },
    Fault {
        name: "map-scan-not-clipped",
        file: "map/src/access/scan.rs",
        item: "fn next_leaf<",
        edit: [
            "clip(leaf, near, direction == Backward)",
            "if direction == Backward { leaf.degree() } else { 0 }",
        ],
        check: test("schedules", "steps", "bst::"),
    },
    Fault {
        name: "map-pop-trusts-an-empty-leaf",
        file: "map/src/access/write.rs",
        item: "fn pop(",
        edit: ["site.above.is_none()", "true"],
        check: test("schedules", "steps", "bslack::some"),
    },
    Fault {
        name: "multiway-tagged-sibling-merged",
        file: "multiway/src/step.rs",
        item: "fn redeal<",
        edit: ["child.meta() == Weight::Zero", "false"],
        check: test("bslack", "lib", "a_step_that_no_longer_applies"),
    },
];
