//! Every tree under random schedules of three or four threads, by shuttle.
//!
//! A seed fixes a run: its map, its scripts and its schedule. Each of a run's rounds
//! must be linearizable and leave a strict tree. No freed memory may be used, and
//! each key and value must be dropped once. `frozen` checks the same of threads that stop
//! while their views age.
//!
//! `LLX_SEEDS=7` or `LLX_SEEDS=0..1000000` replaces a test's own seeds.

#![cfg(llx_steps)]

mod frozen;
mod history;
mod objects;
mod quarantine;
mod run;
mod schedule;
mod script;

use llx_map::{Debra, NoPool, RecordManager};

/// A pool would hide a use after free.
type Unpooled = RecordManager<Debra, NoPool>;

const QUICK: u64 = 300;
const LONG: u64 = 3_000;

/// What `cargo xtask verify --longer` asks for.
fn longer() -> u64 {
    std::env::var("LLX_LONGER").map_or(1, |text| text.parse().expect("LLX_LONGER is a number"))
}

/// A module for each tree, whose name starts with that of the tree's folder.
macro_rules! trees {
    ($($name:ident: $tree:ty, up to $keys:literal keys;)*) => {$(
        mod $name {
            use super::*;

            const TREE: run::Tree = run::Tree {
                name: stringify!($name),
                make: |entries| testkit::subject::<_, $tree, Unpooled>(objects::Counted, entries),
                keys: $keys,
            };

            #[test]
            fn some_schedules() {
                run::explore(&TREE, 0..QUICK);
            }

            #[test]
            fn frozen_readers() {
                frozen::readers(&TREE, false);
            }

            #[test]
            fn frozen_writers() {
                frozen::writers(&TREE, false);
            }

            #[test]
            fn frozen_helpers() {
                frozen::helpers(&TREE, false);
            }

            #[test]
            #[ignore = "long"]
            fn more_freezes() {
                frozen::readers(&TREE, true);
                frozen::writers(&TREE, true);
                frozen::helpers(&TREE, true);
            }

            #[test]
            #[ignore = "long"]
            fn many_schedules() {
                run::explore(&TREE, QUICK..QUICK + LONG * longer());
            }
        }
    )*};
}

trees! {
    abtree: llx_abtree::AbTree<2, 3>, up to 24 keys;
    bslack: llx_bslack::BSlackTree<5>, up to 48 keys;
    bslack_strict: llx_bslack::StrictBSlackTree<5>, up to 48 keys;
    bst: llx_bst::Bst, up to 12 keys;
    chromatic: llx_chromatic::Chromatic, up to 20 keys;
    ravl: llx_ravl::Ravl, up to 16 keys;
}
