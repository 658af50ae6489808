//! The maps on emulated transactions, under real threads.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use htm_x86::{Algorithm, Emulated, Policy};

use super::{Make, policies};
use crate::ALL;
use crate::suite::by_value;

/// Makes a module `$name` of tests of the tree `$tree` on emulated transactions. It
/// installs a global allocator, so a test binary can have only one.
#[macro_export]
macro_rules! emulated_suite {
    ($name:ident, $tree:ty $(,)?) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;

            #[global_allocator]
            static ALLOCATOR: $crate::htm::emulated::Watchful = $crate::htm::emulated::Watchful;

            $crate::emulated_suite! {
                @tests $tree;
                emulated::each_policy_passes_the_by_value_suite_on_all_of_its_paths,
                emulated::without_aborts_nothing_leaves_the_first_path,
                #[cfg_attr(llx_no_pool, ignore = "with no pool, every path allocates")]
                emulated::only_the_fast_path_edits_in_place,
                emulated::every_path_frees_what_it_unlinks_and_what_it_does_not_use,
                emulated::a_range_too_large_for_a_transaction_falls_back,
                freeze::three_path_runs_the_middle_path_beside_a_fallback_but_not_the_fast_path,
                freeze::a_frozen_thread_stops_nobody,
                #[ignore = "long"]
                freeze::a_frozen_thread_stops_nobody_on_any_pair_of_paths,
            }
        }
    };
    (@tests $tree:ty; $($(#[$attribute:meta])* $module:ident::$test:ident,)*) => {$(
        #[test]
        $(#[$attribute])*
        fn $test() {
            $crate::htm::$module::$test($crate::htm::make::<$tree, _>);
        }
    )*};
}

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    /// The bytes that this thread has allocated, less those that it has freed.
    static BYTES: Cell<isize> = const { Cell::new(0) };
}

/// An allocator that ends the process if a transaction uses it.
#[derive(Debug)]
pub struct Watchful;

fn refuse_transactions() {
    if Emulated::is_inside() && !std::thread::panicking() {
        use std::io::Write;
        _ = std::io::stderr().write_all(b"a transaction allocated or freed memory\n");
        std::process::abort();
    }
}

// SAFETY: it forwards to the system's allocator.
unsafe impl GlobalAlloc for Watchful {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        refuse_transactions();
        // The emulation's own log is made behind the gate.
        ALLOCATIONS.set(ALLOCATIONS.get() + u64::from(!llx_sync::gate::is_inside()));
        BYTES.set(BYTES.get().wrapping_add_unsigned(layout.size()));
        // SAFETY: by the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        refuse_transactions();
        BYTES.set(BYTES.get().wrapping_sub_unsigned(layout.size()));
        // SAFETY: by the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Half of all transactions abort, and so does any long range query.
pub fn each_policy_passes_the_by_value_suite_on_all_of_its_paths(make: Make<Emulated>) {
    for (seed, policy) in (0..).zip(policies()) {
        let htm = Emulated::new().with_aborts(seed, 25, 10, 15).with_capacity(120);
        let mut map = make(policy.with_fast_attempts(2).with_middle_attempts(2), htm);
        by_value::run(&policy.to_string(), &mut *map, 2_400);
        let stats = map.stats();
        let paths =
            [(stats.fast, policy.fast_attempts()), (stats.middle, policy.middle_attempts())];
        for (path, budget) in paths {
            let counts = [path.completed, path.conflict, path.capacity, path.spurious];
            assert_eq!(counts.map(|count| count > 100), [budget > 0; 4], "{policy}: {stats:?}");
        }
        assert!(stats.fallback.completed > 100, "{policy}: {stats:?}");
    }
}

/// So splits, merges and ranges all have transactional forms.
pub fn without_aborts_nothing_leaves_the_first_path(make: Make<Emulated>) {
    for policy in policies() {
        let mut map = make(policy, Emulated::new());
        let keys = |stride: u64| (0..401).map(move |index| index * stride % 401);
        keys(151).for_each(|key| assert_eq!(map.insert(key, !key), None));
        assert!(map.range(ALL).into_iter().eq((0..401).map(|key| (key, !key))));
        assert_eq!(map.check().expect("a tree at rest is strict").len, 401);
        keys(97).for_each(|key| assert_eq!(map.remove(key), Some(!key)));
        assert_eq!(map.check().expect("a tree at rest is strict").nodes, 1);
        let stats = map.stats();
        let first = if policy.fast_attempts() > 0 { stats.fast } else { stats.middle };
        assert_eq!((first.completed, first.aborts()), (stats.completed(), 0), "{policy}");
    }
}

/// A copy needs a node, and the first ones cannot come from the pool.
pub fn only_the_fast_path_edits_in_place(make: Make<Emulated>) {
    for policy in policies() {
        let map = make(policy, Emulated::new());
        map.insert(1, 0);
        map.get(1);
        let before = ALLOCATIONS.get();
        for round in 0..100 {
            assert_eq!((map.insert(1, round + 1), map.remove(1)), (Some(round), Some(round + 1)));
            assert_eq!(map.insert(1, round + 1), None);
        }
        let copies = policy.algorithm() == Algorithm::TwoPathConcurrent;
        assert_eq!(ALLOCATIONS.get() > before, copies, "{policy}");
    }
}

/// Once the map has gone, the thread holds the bytes that it held before.
pub fn every_path_frees_what_it_unlinks_and_what_it_does_not_use(make: Make<Emulated>) {
    let churn = |policy: Policy| {
        let policy = policy.with_fast_attempts(1).with_middle_attempts(1);
        let mut map = make(policy, Emulated::new().with_aborts(1, 40, 0, 0));
        by_value::behaves_as_a_btreemap(&mut *map, 1_600);
    };
    // A thread's first use of any map allocates state that outlives the map.
    churn(Policy::THREE_PATH);
    for policy in policies() {
        let before = BYTES.get();
        churn(policy);
        assert_eq!(BYTES.get(), before, "{policy}");
    }
}

/// The default budgets are all spent first.
pub fn a_range_too_large_for_a_transaction_falls_back(make: Make<Emulated>) {
    let map = make(Policy::THREE_PATH, Emulated::new().with_capacity(100));
    (0..1_000).for_each(|index| _ = map.insert(index * 617 % 1_000, 0));
    let before = map.stats();
    assert!(map.range(ALL).into_iter().eq((0..1_000).map(|key| (key, 0))));
    let stats = map.stats().since(&before);
    assert_eq!((stats.fast.capacity, stats.middle.capacity, stats.fallback.completed), (10, 10, 1));
}
