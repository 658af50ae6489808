//! This workspace's maps, as the benchmarks see them.

use llx_harness::maps::{Contender, peers};

/// The map that the targets are set for.
pub const FLAGSHIP: &str = "abtree";

/// Our maps, then the peers.
pub fn contenders() -> Vec<Contender> {
    peers()
}
