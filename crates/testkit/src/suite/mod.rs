//! The tests that run in an ordinary build, and the macro that lists them.

mod ledger;
pub mod model;
pub mod stress;

use llx_map::{Balance, Lending};

use crate::{Boxed, Entry, Plain, Subject, subject};
use ledger::{Ledger, Tracked};

/// Makes a module `$name` of tests for the tree `$tree` on the reclaimer
/// `$reclaimer`. `$level` is `full`, `unbalanced` or `core`.
#[macro_export]
macro_rules! suite {
    ($name:ident, $level:ident, $tree:ty, $reclaimer:ty $(,)?) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;

            static CONFIG: $crate::suite::Config =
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
        }
    };
    (unbalanced) => {
        $crate::tests!(core);
    };
    (full) => {
        $crate::tests!(unbalanced);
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
}

impl Config {
    pub const fn core<T: Balance, R: Lending>() -> Self {
        Self {
            plain: None,
            tracked: |codec, entries| subject::<_, T, R>(codec, entries),
            is_balanced: false,
        }
    }

    pub const fn unbalanced<T: Balance, R: Lending>() -> Self {
        Self { plain: Some(|entries| subject::<_, T, R>(Plain, entries)), ..Self::core::<T, R>() }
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

    /// The fastest map of `entries` that the configuration has.
    fn map(&self, entries: &[Entry]) -> Boxed<'static> {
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

/// An entry for each of `keys`, with the key as its value.
fn identity(keys: impl IntoIterator<Item = u64>) -> Vec<Entry> {
    keys.into_iter().map(|key| (key, key)).collect()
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
