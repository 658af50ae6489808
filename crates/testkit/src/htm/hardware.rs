//! The maps on the real instructions.

use htm_x86::{Htm, Policy, Rtm, Stats};

use super::{Make, policies};
use crate::suite::by_value;

/// Makes a module `$name` of tests of the tree `$tree` on this processor.
#[macro_export]
macro_rules! hardware_suite {
    ($name:ident, $tree:ty $(,)?) => {
        mod $name {
            use $crate::htm::{hardware, make};

            #[allow(unused_imports)]
            use super::*;

            #[test]
            fn the_by_value_suite_passes_on_this_processor() {
                hardware::on_this_processor(make::<$tree, _>);
            }

            #[test]
            fn under_valgrind_every_real_abort_is_handled() {
                hardware::under_valgrind(make::<$tree, _>);
            }
        }
    };
}

/// Runs the by-value suite on the processor's transactions, under each policy and
/// with budgets so small that the later paths are busy too. Without RTM the policy
/// makes no difference, so one run shows that nothing is tried or counted.
pub fn on_this_processor(make: Make<Rtm>) {
    let rtm = Rtm::detect();
    let hasty = |policy: Policy| policy.with_fast_attempts(1).with_middle_attempts(1);
    let runs = if rtm.is_available() { usize::MAX } else { 1 };
    for policy in policies().chain(policies().map(hasty)).take(runs) {
        let mut map = make(policy, rtm);
        by_value::run(&format!("{policy:?}"), &mut *map, 12_000);
        let stats = map.stats();
        println!("{}: {stats:?}", htm_x86::support());
        if rtm.is_available() {
            let first = if policy.fast_attempts() > 0 { stats.fast } else { stats.middle };
            assert!(first.completed > 0, "{policy}: no transaction committed");
        } else {
            assert_eq!(stats, Stats::default());
        }
    }
}

/// Each operation spends its budgets on real aborts, and then falls back.
pub fn under_valgrind(make: Make<Rtm>) {
    llx_valgrind::run(|| {
        // SAFETY: this runs only under Valgrind, which has the instructions.
        let rtm = unsafe { Rtm::assume_available() };
        for policy in policies() {
            let mut map = make(policy, rtm);
            by_value::behaves_as_a_btreemap(&mut *map, 1_600);
            let Stats { fast, middle, fallback, .. } = map.stats();
            let aborts = |budget| fallback.completed * u64::from(budget);
            assert!(fallback.completed >= 1_600, "{policy}");
            assert_eq!(fast.capacity, aborts(policy.fast_attempts()), "{policy}");
            assert_eq!(middle.capacity, aborts(policy.middle_attempts()), "{policy}");
        }
    });
}
