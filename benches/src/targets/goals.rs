//! The ratios of throughput that the flagship should reach, in each workload.

use llx_harness::maps::KeyKind::{Dense, Sparse, Strings};
use llx_harness::maps::Mix::{Append, Mixed, Read, Scan, Write};
use llx_harness::maps::{BASELINE, GUARDED, KeyKind, Mix};

use self::Rival::{Baseline, BestGeneralPeer, BetterSkipList, ToBeat};

pub const SMALL: u64 = 10_000;
pub const LARGE: u64 = 1_000_000;
pub const STRINGS: u64 = 100_000;

pub const SKIP_LISTS: [&str; 2] = [BASELINE, GUARDED];

#[derive(Clone, Copy, PartialEq)]
pub enum Rival {
    Baseline,
    /// The faster of [`SKIP_LISTS`].
    BetterSkipList,
    BestGeneralPeer,
    ToBeat,
}

/// Whom to compare with, and the least ratio. A target with no goal is only shown.
pub struct Target {
    pub rival: Rival,
    pub goal: Option<f64>,
}

/// A workload that has any target is also compared with the better skip list, for
/// which the baseline's goal holds, and with the peer to beat.
pub fn targets(kind: KeyKind, range: u64, mix: Mix) -> Vec<Target> {
    let general = against_general_peers(kind, range, mix);
    if general.is_empty() {
        return Vec::new();
    }
    let goals = general.iter().map(|&(rival, goal)| Target { rival, goal: Some(goal) });
    let others = [
        (BetterSkipList, general.iter().find(|it| it.0 == Baseline).map(|it| it.1)),
        (ToBeat, against_bbtree(kind, range, mix)),
    ];
    let others = others.map(|(rival, goal)| Target { rival, goal });
    goals.chain(others).collect()
}

/// Whom to compare with, and the least ratio.
fn against_general_peers(kind: KeyKind, range: u64, mix: Mix) -> &'static [(Rival, f64)] {
    match (kind, range, mix) {
        (Dense | Sparse, SMALL, Read | Scan) => &[(Baseline, 2.5), (BestGeneralPeer, 2.0)],
        (Dense | Sparse, LARGE, Read | Scan) => &[(Baseline, 5.0), (BestGeneralPeer, 2.0)],
        (Dense | Sparse, LARGE, Mixed | Write) => &[(Baseline, 4.0), (BestGeneralPeer, 1.3)],
        (Dense | Sparse, SMALL, Write) => &[(BestGeneralPeer, 1.0)],
        (Strings, STRINGS, Read | Mixed | Write | Scan | Append) => &[(BestGeneralPeer, 1.3)],
        _ => &[],
    }
}

fn against_bbtree(kind: KeyKind, range: u64, mix: Mix) -> Option<f64> {
    match (kind, range, mix) {
        (Dense | Sparse, SMALL, Read) => Some(1.05),
        (Dense | Sparse, LARGE, Read) | (Dense | Sparse, SMALL | LARGE, Scan) => Some(1.25),
        (Dense | Sparse, LARGE, Write) => Some(1.2),
        (Strings, STRINGS, Read) => Some(1.4),
        (Dense | Sparse, SMALL, Write) | (Strings, STRINGS, Write | Append) => Some(1.0),
        _ => None,
    }
}
