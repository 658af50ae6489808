//! The core suite under record managers other than the default.

#![cfg(not(any(loom, llx_steps)))]

use debra::{Bump, Debra, NoPool, NoReclamation, RecordManager, ThreadPool};
use llx_abtree::AbTree;

testkit::suite!(on_a_bump_allocator, core, AbTree<2, 4>, RecordManager<Debra, ThreadPool, Bump>);
// With the pool off, the default manager is this one.
#[cfg(not(llx_no_pool))]
testkit::suite!(without_a_pool, core, AbTree<2, 4>, RecordManager<Debra, NoPool>);
testkit::suite!(never_reclaiming, hoarding, AbTree<2, 4>, RecordManager<NoReclamation, NoPool, Bump>);
