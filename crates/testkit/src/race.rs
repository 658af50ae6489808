//! The loom harness.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use llx_map::{Balance, Comparator, Debra};
use llx_sync::atomic::AtomicUsize;
use llx_sync::atomic::Ordering::Relaxed;
use loom::model::Builder;

use crate::history::{self, Outcome};
use crate::subject::identity;
use crate::{Boxed, Entry, Model, Op, Plain, subject};

loom::lazy_static! {
    static ref SWITCH: AtomicUsize = AtomicUsize::new(0);
}

thread_local! {
    /// Whether comparisons touch `SWITCH`. A model's threads all share this.
    static IS_SWITCHING: Cell<bool> = const { Cell::new(false) };
}

/// The usual order, which lets loom change threads at each comparison.
///
/// Loom compares a write only with the last access of its location, which is the
/// writer's own search. By itself it would never interrupt a reader.
#[derive(Clone, Default)]
struct Interruptible;

impl Comparator<u64> for Interruptible {
    fn compare(&self, key: &u64, probe: &u64) -> Ordering {
        if IS_SWITCHING.get() {
            // Relaxed: it must order nothing.
            SWITCH.fetch_add(1, Relaxed);
        }
        key.cmp(probe)
    }
}

/// Bulk-loads the keys `loaded`, each as its own value, and performs `setup`.
/// Then runs each of `threads` on a thread, under every schedule with at most
/// `preemptions` preemptions, or as many as `LOOM_MAX_PREEMPTIONS` says.
///
/// If both threads rebalance, the second preemption multiplies the time by some
/// hundreds.
///
/// The results and the final entries must be those of some sequential order,
/// and the tree must be strict. So a method that is not atomic may only race
/// with operations that cannot tell. A read is interrupted only where it compares
/// keys, so give a range both of its bounds.
pub fn race<T: Balance>(preemptions: usize, loaded: &[u64], setup: &[Op], threads: &[&[Op]]) {
    let mut builder = Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 100_000;
    explore(
        &builder,
        |entries| subject::<_, T, Debra>(Plain::<Interruptible>::new(), entries),
        loaded,
        setup,
        threads,
    );
}

/// Makes a test with one preemption, and a long one with two, of each of `$races` on
/// the tree `$tree`. A race is a number of keys to load, from 10, 20 and so on, and
/// an operation for each of two threads.
#[macro_export]
macro_rules! races {
    ($tree:ty, $races:expr $(,)?) => {
        fn run_races(preemptions: usize) {
            for (len, first, second) in $races {
                println!("{first:?} and {second:?} on {len} keys");
                let loaded = Vec::from_iter((1..=len).map(|index| index * 10));
                $crate::race::<$tree>(preemptions, &loaded, &[], &[&[first], &[second]]);
            }
        }

        #[test]
        fn races_with_one_preemption() {
            run_races(1);
        }

        #[test]
        #[ignore = "long"]
        fn races_with_two_preemptions() {
            run_races(2);
        }
    };
}

fn explore(
    builder: &Builder,
    make: fn(&[Entry]) -> Boxed<'static>,
    loaded: &[u64],
    setup: &[Op],
    threads: &[&[Op]],
) {
    let loaded = identity(loaded.iter().copied());
    let mut model = Model::from_iter(loaded.clone());
    setup.iter().for_each(|op| _ = op.on_model(&mut model));
    let possible = history::possible(&model, threads);
    let is_contested = possible.len() > 1;

    let has_long_read = threads.concat().iter().any(|op| {
        matches!(op, Op::LowerBound(_) | Op::UpperBound(_) | Op::AtomicRange(_) | Op::Snapshot(_))
    });
    let setup = setup.to_vec();
    let threads: Vec<Vec<Op>> = threads.iter().map(|ops| ops.to_vec()).collect();
    // These are the standard library's, so that they add nothing to the model.
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let log = Arc::clone(&seen);
    builder.check(move || {
        // As in `llx_sync::model`: creating the registry must not order the threads.
        drop(llx_sync::Thread::current());
        let map = Arc::new(make(&loaded));
        perform(&map, &setup);
        SWITCH.store(0, Relaxed);
        IS_SWITCHING.set(has_long_read);
        let spawn = |ops: &Vec<Op>| {
            let (map, ops) = (Arc::clone(&map), ops.clone());
            loom::thread::spawn(move || perform(&map, &ops))
        };
        let others: Vec<_> = threads[1..].iter().map(spawn).collect();
        let mut results = vec![perform(&map, &threads[0])];
        results.extend(others.into_iter().map(|thread| thread.join().expect("no thread panics")));

        IS_SWITCHING.set(false);
        let mut map = Arc::into_inner(map).expect("the threads have ended");
        map.check().expect("a tree at rest is strict");
        let outcome = Outcome { results, entries: map.into_entries().collect() };
        assert!(possible.contains(&outcome), "no sequential order gives {outcome:?}");
        log.lock().expect("no schedule has failed").insert(outcome);
    });
    let seen = seen.lock().expect("no schedule has failed").len();
    let may_be_cut_short = builder.max_duration.is_some();
    assert!(seen > 1 || !is_contested || may_be_cut_short, "the threads never changed places");
}

fn perform(map: &Boxed<'_>, ops: &[Op]) -> Vec<Vec<Entry>> {
    ops.iter().map(|op| op.on(&**map)).collect()
}
