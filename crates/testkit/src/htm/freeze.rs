//! One thread frozen at each step of an operation on one path, while another works
//! on the same keys on another path.

use std::ops::Bound::Included;

use htm_x86::{Emulated, Policy, Stats};
use llx_sync::steps::freeze_at;

use super::Start::{self, First, Last, Second};
use super::{Make, policies};
use crate::history::{self, Outcome};
use crate::{ALL, Entry, Model, Op};

/// In a (2,3)-tree they make the leaves 10 20, 30 40, and 50 60 70, in a full root.
const KEYS: [u64; 7] = [20, 40, 10, 30, 50, 60, 70];

/// In that tree: an overwrite, a split that reaches the root, and a merge.
const UPDATES: [Op; 3] = [Op::Insert(30, 1), Op::Insert(65, 1), Op::Remove(30)];
const READS: [Op; 2] = [Op::Get(30), Op::AtomicRange((Included(20), Included(60)))];

/// What the other thread saw at one step.
struct Meanwhile {
    /// Whether the frozen thread's operation had taken effect.
    has_happened: bool,
    stats: Stats,
}

/// Freezes `op` at each step, in a map into which `keys` have been inserted, while
/// another thread performs `others`. Gives that thread's results and paths at each step.
///
/// The other thread must finish, the results must be those of some sequential order,
/// and the tree must end up strict.
pub fn sweep(
    make: Make<Emulated>,
    policy: Policy,
    keys: &[u64],
    (start, op): (Start, Op),
    (others_start, others): (Start, &[Op]),
) -> Vec<(Vec<Vec<Entry>>, Stats)> {
    let model = Model::from_iter(keys.iter().map(|&key| (key, key)));
    let possible = history::possible(&model, &[&[op], others]);
    let at = |step| {
        let mut map = make(policy, Emulated::new());
        keys.iter().for_each(|&key| _ = map.insert(key, key));
        let meanwhile = || {
            let before = map.stats();
            let seen = Vec::from_iter(others.iter().map(|&op| others_start.perform(&*map, op)));
            (seen, map.stats().since(&before))
        };
        let (result, seen) = freeze_at(step, || start.perform(&*map, op), meanwhile);
        let (seen, stats) = seen?;
        let results = vec![vec![result], seen.clone()];
        let outcome = Outcome { results, entries: map.range(ALL) };
        let starts = [start, others_start];
        let context = format!("{policy}, {starts:?}: {op:?} frozen at step {step}");
        assert!(possible.contains(&outcome), "{context}: {outcome:?}");
        map.check().unwrap_or_else(|error| panic!("{context}: {error}"));
        Some((seen, stats))
    };
    (0..).map_while(at).collect()
}

/// A [`sweep`] of `op` among [`KEYS`].
fn freeze(make: Make<Emulated>, policy: Policy, op: Op, starts: [Start; 2]) -> Vec<Meanwhile> {
    // They edit, split and merge the frozen thread's leaves and their siblings.
    let others = [
        Op::AtomicRange(ALL),
        Op::Insert(20, 2),
        Op::Insert(40, 2),
        Op::Insert(60, 2),
        Op::Insert(15, 2),
        Op::Insert(35, 2),
        Op::Insert(25, 2),
        Op::Insert(37, 2),
        Op::Remove(40),
        Op::Remove(70),
        Op::Remove(50),
        Op::Get(30),
    ];
    let untouched = Vec::from_iter(Model::from_iter(KEYS.map(|key| (key, key))));
    let steps = sweep(make, policy, &KEYS, (starts[0], op), (starts[1], &others)).into_iter();
    steps.map(|(seen, stats)| Meanwhile { has_happened: seen[0] != untouched, stats }).collect()
}

/// The steps at which the fast path commits nothing are one stretch, in which the
/// update takes effect and the middle path goes on.
pub fn three_path_runs_the_middle_path_beside_a_fallback_but_not_the_fast_path(
    make: Make<Emulated>,
) {
    for op in UPDATES {
        let steps = freeze(make, Policy::THREE_PATH, op, [Last, First]);
        let is_excluded = |step: &Meanwhile| step.stats.fast.commits == 0;
        let stretches = Vec::from_iter(steps.chunk_by(|a, b| is_excluded(a) == is_excluded(b)));
        let [before, during, after] = stretches[..] else { panic!("{op:?}: not one stretch") };
        assert!(is_excluded(&during[0]) && !during[0].has_happened);
        assert!(during[during.len() - 1].has_happened);
        assert!(during.iter().all(|step| step.stats.middle.completed > 0));
        assert!(before.iter().chain(after).all(|step| step.stats.middle.commits == 0));

        // A thread on the middle path keeps nobody off the fast path.
        let policy = Policy::THREE_PATH.with_search_outside(true);
        let steps = freeze(make, policy, op, [Second, First]);
        assert!(steps.iter().all(|step| step.stats.fast.completed == step.stats.completed()));
    }
}

/// A sample of the next test, for what the last one leaves out.
pub fn a_frozen_thread_stops_nobody(make: Make<Emulated>) {
    let outside = |policy: Policy| policy.with_search_outside(true);
    for op in UPDATES.into_iter().chain(READS) {
        freeze(make, outside(Policy::THREE_PATH), op, [First, First]);
        freeze(make, outside(Policy::TWO_PATH_CONCURRENT), op, [Last, First]);
    }
    freeze(make, outside(Policy::THREE_PATH), UPDATES[2], [First, Last]);
    freeze(make, Policy::TWO_PATH_NON_CONCURRENT.with_fast_attempts(1), READS[1], [Last, First]);
}

/// Under each lock-free policy.
pub fn a_frozen_thread_stops_nobody_on_any_pair_of_paths(make: Make<Emulated>) {
    for policy in policies().filter(|policy| policy.is_lock_free()) {
        let has_three = policy.fast_attempts() > 0 && policy.middle_attempts() > 0;
        let starts: &[_] = if has_three { &[First, Second, Last] } else { &[First, Last] };
        let policy = policy.with_fast_attempts(2).with_middle_attempts(2);
        for pair in starts.iter().flat_map(|&a| starts.iter().map(move |&b| [a, b])) {
            // Two fallbacks are the ordinary map.
            if pair != [Last, Last] {
                UPDATES.into_iter().chain(READS).for_each(|op| _ = freeze(make, policy, op, pair));
            }
        }
    }
}
