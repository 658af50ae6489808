//! Models of racing updates that rebalance.
//!
//! A bulk load gives these trees, where square brackets mark a red node:
//!
//! ```text
//! ([10 20] 30)
//! ((10 20) (30 40))
//! (([10 20] 30) (40 50))
//! (([10 20] [30 40]) ([50 60] 70))
//! ```

#![cfg(loom)]

use llx_chromatic::Chromatic;
use testkit::ALL;
use testkit::Op::{self, *};

/// How many of the keys 10, 20 and so on are loaded, and each thread's operation.
const RACES: [(u64, Op, Op); 6] = [
    // A single and a double rotation race for the root.
    (3, Insert(5, 0), Insert(25, 0)),
    // Two insertions blacken the same pair.
    (7, Insert(5, 0), Insert(45, 0)),
    // Two removals make siblings overweight.
    (4, Remove(10), Remove(40)),
    // A removal borrows from a sibling that rotates.
    (5, Insert(5, 0), Remove(50)),
    // An overwrite survives a push.
    (4, Remove(10), Add(30, 1)),
    // A snapshot races a rotation.
    (3, Snapshot(ALL), Insert(25, 0)),
];

testkit::races!(Chromatic, RACES);
