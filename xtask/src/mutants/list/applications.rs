//! Faults in CITRUS, and in k-CAS with transactions.

use crate::mutants::fault::{Fault, test};

pub const FAULTS: &[Fault] = &[
    Fault {
        name: "citrus-no-section-fence",
        file: "citrus/src/raw/rcu.rs",
        item: "fn enter(",
        edit: ["fence(SeqCst);", ""],
        check: test("citrus", "loom", "a_search_finds_a_key_that_is_being_moved"),
    },
    Fault {
        name: "citrus-relaxed-unlock",
        file: "citrus/src/raw/lock.rs",
        item: "fn drop(",
        edit: ["afterwards, Release)", "afterwards, Relaxed)"],
        check: test("citrus", "loom", "of_two_insertions_into_one_slot"),
    },
    Fault {
        name: "citrus-relaxed-child",
        file: "citrus/src/raw/node.rs",
        item: "fn set(",
        edit: ["Release)", "llx_sync::atomic::Ordering::Relaxed)"],
        check: test("citrus", "loom", "a_search_finds_a_key_that_is_being_moved"),
    },
    Fault {
        name: "citrus-no-grace-period",
        file: "citrus/src/raw/fallback.rs",
        item: "fn promote_successor(",
        edit: ["self.rcu.wait_for_readers();", ""],
        check: test("citrus", "loom", "a_search_finds_a_key_that_is_being_moved"),
    },
    Fault {
        name: "citrus-search-ignores-moves",
        file: "citrus/src/raw/fallback.rs",
        item: "fn search<",
        edit: ["moves() == before", "moves() >= before"],
        check: test("citrus", "steps", "a_search_finds_a_key_that_a_transaction"),
    },
    Fault {
        name: "citrus-insert-ignores-tag",
        file: "citrus/src/raw/fallback.rs",
        item: "fn insert(",
        edit: ["held.tag() != tag || ", ""],
        check: test("citrus", "steps", "an_insertion_notices_that_its_slot"),
    },
    Fault {
        name: "citrus-moves-a-locked-node",
        file: "citrus/src/raw/transactional.rs",
        item: "fn promote_successor(",
        edit: ["Self::subscribe(successor.lock())?;", ""],
        check: test("citrus", "steps", "a_transaction_moves_no_node"),
    },
    Fault {
        name: "citrus-range-ignores-locks",
        file: "citrus/src/raw/access.rs",
        item: "fn range(",
        edit: ["|lock| lock.subscribe()", "|_| Ok(())"],
        check: test("citrus", "steps", "transactions_respect_a_removal"),
    },
    Fault {
        name: "citrus-leaks-a-successor",
        file: "citrus/src/raw/access.rs",
        item: "fn remove<",
        edit: ["removed.original.into_iter().chain([removed.node])", "[removed.node]"],
        check: test("citrus", "steps", "behaves_as_a_btreemap"),
    },
    Fault {
        name: "kcas-htm-ignores-marks",
        file: "kcas/src/htm.rs",
        item: "fn compare_exchange_on_paths(",
        edit: ["compare_exchange_in::<true>", "compare_exchange_in::<false>"],
        check: test("kcas", "steps", "transactions_go_on_beside"),
    },
    Fault {
        name: "kcas-htm-torn-under-lock",
        file: "kcas/src/htm.rs",
        item: "fn compare_exchange_on_paths(",
        edit: [
            "Route::Fallback | Route::Locked(_) =>",
            "Route::Locked(turn) => \
             turn.transact(|tx| engine.compare_exchange_in::<false>(tx, entries)), \
             Route::Fallback =>",
        ],
        check: test("kcas", "steps", "loads_see_all_or_nothing"),
    },
];
