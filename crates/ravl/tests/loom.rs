//! Models of racing updates that rebalance.
//!
//! A bulk load gives these trees:
//!
//! ```text
//! (10 20)
//! ((10 20) 30)
//! ((10 20) (30 40))
//! (((10 20) 30) (40 50))
//! ```

#![cfg(loom)]

use llx_ravl::Ravl;
use testkit::ALL;
use testkit::Op::{self, *};

/// How many of the keys 10, 20 and so on are loaded, and each thread's operation.
const RACES: [(u64, Op, Op); 6] = [
    // Two insertions tag siblings.
    (2, Insert(5, 0), Insert(25, 0)),
    // A single and a double rotation race for the root.
    (3, Insert(5, 0), Insert(25, 0)),
    // Two removals tag siblings.
    (4, Remove(10), Remove(40)),
    // A positive tag meets a negative one.
    (5, Insert(5, 0), Remove(50)),
    // An overwrite survives a rotation.
    (5, Remove(50), Add(40, 1)),
    // A snapshot races a rotation.
    (3, Snapshot(ALL), Insert(25, 0)),
];

testkit::races!(Ravl, RACES);
