//! The tests that run in an ordinary build, and the macro that lists them.

#![cfg_attr(llx_steps, allow(dead_code, reason = "that build needs only `by_value` and `linear`"))]

#[cfg(not(llx_steps))]
pub mod aging;
#[cfg(not(llx_steps))]
pub mod batches;
pub mod by_value;
#[cfg(not(llx_steps))]
pub mod closures;
#[cfg(not(llx_steps))]
pub mod cost;
#[cfg(not(llx_steps))]
pub mod cursors;
pub mod hostile;
#[cfg(not(llx_steps))]
pub mod kept;
mod ledger;
pub mod linear;
#[cfg(not(llx_steps))]
pub mod memory;
#[cfg(not(llx_steps))]
pub mod model;
#[cfg(not(llx_steps))]
pub mod scans;
mod script;
#[cfg(not(llx_steps))]
pub mod stress;
#[cfg(not(llx_steps))]
pub mod transactions;

use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use llx_map::{Balance, InLeaf, Lending};

use crate::codec::Padded;
use crate::subject::identity;
use crate::{Boxed, Entry, Plain, Subject, subject};
use ledger::{Ledger, Tracked};

/// Makes a module `$name` of tests for the tree `$tree` on the reclaimer
/// `$reclaimer`. `$level` is `full`, `unbalanced`, `core`, `waiting`, `hoarding` or `in_leaf`.
#[macro_export]
macro_rules! suite {
    ($name:ident, $level:ident, $tree:ty, $reclaimer:ty $(,)?) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;

            pub(crate) static CONFIG: $crate::suite::Config =
                $crate::suite::Config::$level::<$tree, $reclaimer>();

            $crate::tests!($level);
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! tests {
    (core) => {
        $crate::tests! {
            model::behaves_as_a_btreemap,
            model::behaves_as_a_btreemap_in_an_order_chosen_at_run_time,
            stress::key_sums_add_up,
            stress::racing_updates_drop_everything_once,
            stress::pops_keep_order_under_racing_inserts,
            scans::scans_hold_while_leaves_split_and_merge,
            cursors::a_run_of_moves_holds_while_leaves_split_and_merge,
            cursors::a_move_sees_removals_that_spare_the_cursors_leaf,
            scans::atomic_reads_see_one_or_two_tokens,
            hostile::a_panic_at_any_comparison_clone_or_drop_loses_nothing,
            hostile::an_operation_interrupted_by_others_is_linearizable,
            hostile::an_inconsistent_order_neither_hangs_nor_leaks,
            hostile::every_walk_ends_under_an_order_with_cycles,
            aging::an_aged_view_keeps_just_the_values_of_its_own_time,
            memory::idle_and_exited_threads_strand_nothing,
            cost::a_bulk_load_of_any_length_is_strict,
            linear::histories_are_linearizable,
            #[ignore = "long"]
            linear::many_histories_are_linearizable,
            batches::a_panic_anywhere_in_a_batch_leaves_all_of_it_or_none,
            batches::a_batch_in_an_inconsistent_order_neither_hangs_nor_leaks,
            transactions::a_transaction_that_fails_or_panics_changes_nothing,
        }
        $crate::tests!(batches);
    };
    (batches) => {
        $crate::tests! {
            batches::batches_and_transactions_behave_as_on_a_btreemap,
            batches::a_batch_that_fills_one_leaf_or_empties_all_leaves_the_tree_strict,
            transactions::a_transaction_loses_no_update,
            transactions::transactions_show_no_write_skew,
            transactions::a_transaction_runs_again_just_if_what_it_read_has_changed,
            transactions::a_disturbed_transaction_takes_effect_after_the_disturbance,
            transactions::transfers_keep_the_sum_for_every_run_and_every_snapshot,
            linear::histories_with_transactions_are_serializable,
            #[ignore = "long"]
            linear::many_histories_with_transactions_are_serializable,
        }
    };
    (waiting) => {
        $crate::tests!(core);
    };
    (hoarding) => {
        $crate::tests!(core);
    };
    (in_leaf) => {
        $crate::tests!(batches);
        $crate::tests! {
            model::behaves_as_a_btreemap,
            stress::key_sums_add_up,
            stress::pops_keep_order_under_racing_inserts,
            stress::an_overwritten_key_is_never_absent,
            stress::each_entry_goes_to_one_remover,
            stress::no_increment_is_lost,
            scans::every_range_of_a_small_map_is_right,
            scans::scans_hold_while_leaves_split_and_merge,
            scans::scans_and_bounds_hold_under_racing_writers,
            scans::atomic_reads_see_one_or_two_tokens,
            cursors::a_run_of_moves_holds_while_leaves_split_and_merge,
            cursors::runs_and_seeks_hold_under_racing_writers,
            closures::closures_do_not_run_again_for_other_keys,
            closures::closures_run_again_when_their_own_key_changes,
            memory::clearing_gives_the_memory_back,
            aging::a_kept_view_holds_back_one_old_map,
            aging::every_kind_of_write_leaves_a_kept_view_behind,
            aging::garbage_counts_the_bytes_and_the_aged_views,
            cost::a_bulk_load_of_any_length_is_strict,
            cost::a_look_up_allocates_nothing,
            linear::histories_are_linearizable,
        }
    };
    (unbalanced) => {
        $crate::tests!(core);
        $crate::tests! {
            stress::an_overwritten_key_is_never_absent,
            stress::each_entry_goes_to_one_remover,
            stress::no_increment_is_lost,
            stress::a_map_that_always_has_an_entry_is_never_empty,
            cursors::runs_and_seeks_hold_under_racing_writers,
            cursors::a_move_takes_a_constant_number_of_comparisons,
            cursors::a_cursor_keeps_its_entry_and_its_map_alive,
            cursors::a_panic_in_a_comparison_leaves_a_cursor_usable,
            scans::every_range_of_a_small_map_is_right,
            scans::iterators_dropped_half_way_leak_nothing,
            scans::scans_and_bounds_hold_under_racing_writers,
            scans::the_token_check_fails_on_a_plain_scan,
            scans::a_long_atomic_range_finishes_under_endless_writes,
            closures::closures_do_not_run_again_for_other_keys,
            closures::closures_run_again_when_their_own_key_changes,
            closures::a_value_is_made_at_most_once,
            closures::a_panicking_closure_leaves_the_map_whole,
            hostile::a_panic_while_building_or_taking_apart_drops_everything_once,
            hostile::every_destructor_may_update_the_map,
            hostile::a_thread_local_destructor_may_use_the_map,
            hostile::forgotten_views_hold_back_garbage_only_until_the_drop,
            memory::a_sliding_window_takes_constant_memory,
            memory::memory_does_not_grow_with_the_threads_that_have_exited,
            memory::old_versions_go_with_the_last_snapshot,
            memory::a_reference_outlives_its_entry_until_a_repin,
            memory::an_empty_map_is_under_512_bytes,
            memory::clearing_gives_the_memory_back,
            memory::nothing_recurses_by_depth,
            aging::a_kept_view_holds_back_one_old_map,
            aging::every_kind_of_write_leaves_a_kept_view_behind,
            aging::a_busy_pin_adds_nothing_to_a_snapshot_taken_beside_it,
            aging::overlapping_snapshots_take_constant_memory,
            aging::garbage_counts_the_bytes_and_the_aged_views,
            aging::the_old_map_goes_when_its_view_does,
            aging::a_busy_pin_seldom_begins_a_generation_and_an_idle_one_ages,
            cost::an_update_costs_the_same_clones_and_allocations_at_any_size,
            cost::sorted_input_is_loaded_and_cloned_in_linear_time,
            cost::a_snapshot_costs_the_same_at_any_size,
            batches::large_batches_finish_beside_a_writer_that_never_pauses,
            batches::a_stopped_batch_that_has_asked_for_a_pause_delays_a_writer_once,
            #[ignore = "long"]
            batches::a_batch_may_have_a_million_keys,
        }
    };
    (full) => {
        $crate::tests!(unbalanced);
        $crate::tests! {
            cost::a_look_up_allocates_nothing,
            #[ignore = "long"]
            memory::ten_million_inserts_take_constant_memory,
        }
    };
    ($($(#[$attribute:meta])* $module:ident::$test:ident,)*) => {$(
        #[test]
        $(#[$attribute])*
        fn $test() {
            $crate::suite::$module::$test(&CONFIG);
        }
    )*};
}

/// How to make the maps of one configuration.
#[derive(Debug)]
pub struct Config {
    plain: Option<fn(&[Entry]) -> Boxed<'static>>,
    tracked: for<'a> fn(Tracked<'a>, &[Entry]) -> Boxed<'a>,
    is_balanced: bool,
    /// Whether anything is dropped before the map is.
    reclaims: bool,
    /// Whether views that are kept for long age.
    ages: bool,
    max_degree: u64,
}

impl Config {
    pub const fn core<T: Balance, R: Lending>() -> Self {
        Self {
            plain: None,
            tracked: |codec, entries| subject::<_, T, R>(codec, entries),
            is_balanced: false,
            reclaims: true,
            ages: true,
            max_degree: T::MAX_DEGREE as u64,
        }
    }

    pub const fn waiting<T: Balance, R: Lending>() -> Self {
        Self { ages: false, ..Self::core::<T, R>() }
    }

    pub const fn hoarding<T: Balance, R: Lending>() -> Self {
        Self { reclaims: false, ..Self::waiting::<T, R>() }
    }

    pub const fn unbalanced<T: Balance, R: Lending>() -> Self {
        Self {
            plain: Some(|entries| subject::<_, T, R>(<Plain>::new(), entries)),
            ..Self::core::<T, R>()
        }
    }

    /// Its plain maps keep padded values in their leaves. Values with destructors cannot be kept
    /// there, so its list leaves out the tests that use only those.
    pub const fn in_leaf<T: Balance, R: Lending>() -> Self {
        Self {
            plain: Some(|entries| subject::<_, T, InLeaf<(u8, u64), R>>(Padded, entries)),
            ..Self::core::<T, R>()
        }
    }

    pub const fn full<T: Balance, R: Lending>() -> Self {
        Self { is_balanced: true, ..Self::unbalanced::<T, R>() }
    }

    /// Asserts that `map` is strict and, if it can be, of logarithmic height.
    #[track_caller]
    fn assert_shallow(&self, map: &mut dyn Subject<'_>) {
        let shape = map.check().expect("a tree at rest is strict");
        // Some trees' heights follow the insertions ever made, not the length.
        assert!(!self.is_balanced || shape.height <= 64, "{shape:?}");
    }

    /// A number of keys that takes several leaves.
    fn few_leaves(&self) -> u64 {
        3 * self.max_degree + 12
    }

    /// The fastest map of `entries` that the configuration has.
    pub fn map(&self, entries: &[Entry]) -> Boxed<'static> {
        match self.plain {
            Some(plain) => plain(entries),
            None => (self.tracked)(Tracked::default(), entries),
        }
    }

    /// A map of `entries` whose keys and values report to `ledger`.
    fn tracked<'a>(&self, ledger: &'a Ledger, entries: &[Entry]) -> Boxed<'a> {
        (self.tracked)(Tracked { ledger: Some(ledger), mask: 0 }, entries)
    }
}

/// Tells other threads that this one has ended, even by a panic.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        // Release: pairs with the load of a thread that goes on to read the map.
        self.0.store(true, Release);
    }
}

/// Runs `work` on `count` threads that start together, and gives their results.
fn in_parallel<E: Send>(count: u64, work: impl Fn(u64) -> E + Sync) -> Vec<E> {
    let (start, work) = (&std::sync::Barrier::new(count as usize), &work);
    std::thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                start.wait();
                work(index)
            })
        };
        let threads: Vec<_> = (0..count).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().expect("no thread panics")).collect()
    })
}

/// One thread inserts ascending keys, and another removes all but the latest. So the
/// map is never empty, though either thread's count of its own updates is far off.
fn assert_never_empty(
    keys: u64,
    insert: impl Fn(u64) + Sync,
    remove: impl Fn(u64) -> bool + Sync,
    is_empty: impl Fn() -> bool + Sync,
) {
    let (inserted, removed, is_done) =
        (AtomicU64::new(0), AtomicU64::new(0), AtomicBool::new(false));
    insert(0);
    // Acquire and Release: each counter's store publishes the update that it counts.
    let wait_until = |is_ready: &dyn Fn() -> bool| {
        while !is_ready() && !is_done.load(Acquire) {
            std::thread::yield_now();
        }
    };
    in_parallel(3, |thread| match thread {
        0 => (1..=keys).for_each(|key| {
            wait_until(&|| key < removed.load(Acquire) + 50);
            insert(key);
            inserted.store(key, Release);
        }),
        1 => {
            let _done = SetOnDrop(&is_done);
            for key in 0..keys {
                while inserted.load(Acquire) <= key {
                    std::thread::yield_now();
                }
                assert!(remove(key));
                removed.store(key, Release);
            }
        }
        _ => wait_until(&|| {
            assert!((0..100).all(|_| !is_empty()), "the map has an entry at every instant");
            false
        }),
    });
}
