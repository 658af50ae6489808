//! The loom harness.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use htm_x86::{Emulated, Policy};
use llx_map::Accelerable;
use loom::model::Builder;

use super::{Accelerated, Make, Start, make};
use crate::history::{self, Outcome};
use crate::{ALL, Entry, Model, Op};

/// What one thread does, and on which path each operation starts.
type Script = (Start, &'static [Op]);

/// As [`race`](crate::race), for two threads on a map with emulated transactions, into
/// which `keys` have been inserted. Each path of the policy gets one attempt.
pub fn race<T: Accelerable + Send + Sync>(
    preemptions: usize,
    policy: Policy,
    keys: &'static [u64],
    threads: [Script; 2],
) {
    let mut builder = Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 100_000;
    let policy = policy.with_fast_attempts(1).with_middle_attempts(1);
    explore(&builder, make::<T, _>, policy, keys, threads);
}

fn explore(
    builder: &Builder,
    make: Make<Emulated>,
    policy: Policy,
    keys: &'static [u64],
    [first, second]: [Script; 2],
) {
    let start = Model::from_iter(keys.iter().map(|&key| (key, key)));
    let possible = history::possible(&start, &[first.1, second.1]);
    let is_contested = possible.len() > 1;
    // These are the standard library's, so that they add nothing to the model.
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let log = Arc::clone(&seen);
    builder.check(move || {
        // As in `llx_sync::model`: creating the registry must not order the threads.
        drop(llx_sync::Thread::current());
        let map = Arc::new(make(policy, Emulated::new()));
        keys.iter().for_each(|&key| _ = map.insert(key, key));
        let shared = Arc::clone(&map);
        let other = loom::thread::spawn(move || perform(&**shared, second));
        let results = vec![perform(&**map, first), other.join().expect("no thread panics")];

        let mut map = Arc::into_inner(map).expect("the threads have ended");
        map.check().expect("a tree at rest is strict");
        let outcome = Outcome { results, entries: map.range(ALL) };
        assert!(possible.contains(&outcome), "no sequential order gives {outcome:?}");
        log.lock().expect("no schedule has failed").insert(outcome);
    });
    let seen = seen.lock().expect("no schedule has failed").len();
    let may_be_cut_short = builder.max_duration.is_some();
    assert!(seen > 1 || !is_contested || may_be_cut_short, "the threads never changed places");
}

fn perform(map: &dyn Accelerated<Emulated>, (start, ops): Script) -> Vec<Vec<Entry>> {
    ops.iter().map(|&op| start.perform(map, op)).collect()
}

/// Makes a test of each model, with one preemption, and a long one with two.
#[macro_export]
macro_rules! htm_models {
    ($tree:ty; $($name:ident: $policy:expr, $keys:expr, $first:expr, $second:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn one_preemption() {
                $crate::htm::race::<$tree>(1, $policy, $keys, [$first, $second]);
            }

            #[test]
            #[ignore = "long"]
            fn two_preemptions() {
                $crate::htm::race::<$tree>(2, $policy, $keys, [$first, $second]);
            }
        }
    )*};
}
