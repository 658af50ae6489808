//! Faults in descriptors, LLX and SCX, and k-CAS.

use crate::mutants::fault::{Fault, test};

pub const FAULTS: &[Fault] = &[
    Fault {
        name: "weakdesc-no-writer-fence",
        file: "weakdesc/src/slot.rs",
        item: "fn rewrite(",
        edit: ["fence(Release);", ""],
        check: test("weakdesc", "loom", "a_copy_is_whole"),
    },
    Fault {
        name: "weakdesc-no-reader-fence",
        file: "weakdesc/src/slot.rs",
        item: "fn copy(",
        edit: ["fence(Acquire);", ""],
        check: test("weakdesc", "loom", "a_copy_is_whole"),
    },
    Fault {
        name: "weakdesc-skipped-sequence-check",
        file: "weakdesc/src/slot.rs",
        item: "fn copy(",
        edit: ["self.mutables(sequence).map(drop)", "Ok(())"],
        check: test("weakdesc", "loom", "a_copy_is_whole"),
    },
    Fault {
        name: "weakdesc-late-write",
        file: "weakdesc/src/slot.rs",
        item: "fn update(",
        edit: [
            "self.header.compare_exchange(old, new, SeqCst, SeqCst)",
            "Ok::<_, u64>((old, self.header.swap(new, SeqCst)))",
        ],
        check: test("weakdesc", "loom", "a_late_write"),
    },
    Fault {
        name: "weakdesc-old-handle-accepted",
        file: "weakdesc/src/slot.rs",
        item: "fn unpack(",
        edit: ["== sequence", ">= sequence"],
        check: test("weakdesc", "loom", "a_late_write"),
    },
    Fault {
        name: "scx-no-llx-fence",
        file: "scx-core/src/pinned.rs",
        item: "fn llx<",
        edit: ["fence(Acquire);", ""],
        check: test("scx-core", "loom", "reused::a_snapshot_is_no_newer"),
    },
    Fault {
        name: "scx-llx-not-validated",
        file: "scx-core/src/pinned.rs",
        item: "fn llx<",
        edit: ["link.is_current()", "true"],
        check: test("scx-core", "loom", "reused::llx_never_returns_a_torn"),
    },
    Fault {
        name: "scx-no-helping",
        file: "scx-core/src/pinned.rs",
        item: "fn llx<",
        edit: ["self.help(record);", ""],
        check: test("scx-core", "steps", "reused::others_commit"),
    },
    Fault {
        name: "scx-skipped-freeze",
        file: "scx-core/src/operation.rs",
        item: "fn finish(",
        edit: [
            "self.links[frozen..]",
            "self.links[frozen..].split_last().map_or(&[][..], |it| it.1)",
        ],
        check: test("schedules", "steps", "abtree::some"),
    },
    Fault {
        name: "scx-thaws-unconditionally",
        file: "scx-core/src/record.rs",
        item: "fn thaw(",
        edit: ["compare_exchange(name | FROZEN, next, SeqCst, SeqCst)", "store(next, SeqCst)"],
        check: test("scx-core", "steps", "reused::a_late_helper_brings"),
    },
    Fault {
        name: "scx-thaws-to-the-same-version",
        file: "scx-core/src/record.rs",
        item: "fn thaw(",
        edit: [" + NEXT_VERSION", ""],
        check: test("scx-core", "loom", "reused::conflicting_scxs"),
    },
    Fault {
        name: "scx-not-finalized",
        file: "scx-core/src/record.rs",
        item: "fn settle(",
        edit: ["self.tagged & FINALIZED == 0", "true"],
        check: test("scx-core", "steps", "reused::others_commit"),
    },
    Fault {
        name: "kcas-late-dcss-locks",
        file: "kcas/src/raw/helping.rs",
        item: "fn settle_dcss(",
        edit: ["Some(State::Undecided) =>", "Some(_) =>"],
        check: test("kcas", "loom", "a_late_owner"),
    },
    Fault {
        name: "kcas-read-ignores-outcome",
        file: "kcas/src/raw/helping.rs",
        item: "fn value_after(",
        edit: ["== State::Succeeded", "!= State::Failed"],
        check: test("kcas", "loom", "a_read_never_sees_a_failed"),
    },
];
