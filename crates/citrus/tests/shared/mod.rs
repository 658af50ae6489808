//! The tests that run both on the processor's transactions, if it has any, and on
//! emulated ones. The target defines `Source` and `source`.

mod concurrent;
mod hostile;
mod sequential;

use htm_x86::Algorithm;
use llx_citrus::{Htm, Policy, Stats};

use crate::{Source, source, support};

type Subject = support::Subject<Source>;

/// Whether aborts are injected, so that every path is sure to be taken.
const IS_EMULATED: bool = cfg!(llx_steps);

/// Each policy, with so few attempts that hardware, too, leaves the first path.
fn policies() -> Vec<Policy> {
    if !source(0).is_available() {
        return vec![Policy::default()];
    }
    Policy::ALL.map(|policy| policy.with_fast_attempts(1).with_middle_attempts(1)).into()
}

fn subject(policy: Policy, keys: &[u64]) -> Subject {
    Subject::new(policy, source(1), keys)
}

/// Asserts that no path outside the policy was taken, and under emulation that each
/// of its own was.
#[track_caller]
fn assert_paths(policy: Policy, stats: Stats) {
    let has_fast = policy.algorithm() != Algorithm::TwoPathConcurrent;
    let has_middle =
        matches!(policy.algorithm(), Algorithm::TwoPathConcurrent | Algorithm::ThreePath);
    for (path, is_its_own) in
        [(stats.fast, has_fast), (stats.middle, has_middle), (stats.fallback, true)]
    {
        if IS_EMULATED || !is_its_own {
            assert_eq!(path.completed > 0, is_its_own, "{policy}: {stats:?}");
        }
    }
}
