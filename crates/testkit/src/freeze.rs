//! The test of lock-freedom: a thread that stops at any step stops nobody.

use std::ops::Bound::{Excluded, Included, Unbounded};

use llx_map::{Balance, Lending};
use llx_sync::steps::freeze_at;

use crate::history::{self, Outcome};
use crate::subject::identity;
use crate::{ALL, Act, Boxed, Change, Entry, Model, Op, Plain, subject};

type Make = fn(&[Entry]) -> Boxed<'static>;

/// An operation on a map whose keys are 10, 20 and so on up to the argument,
/// and the key that it changes.
type Victim = fn(u64) -> (Op, Option<u64>);

const VICTIMS: [Victim; 11] = [
    |last| (Op::Insert(last + 5, 1), Some(last + 5)),
    |_| (Op::TryInsert(5, 1), Some(5)),
    |_| (Op::Insert(10, 1), Some(10)),
    |last| (Op::Add(last, 1), Some(last)),
    |last| (Op::Remove(last), Some(last)),
    |_| (Op::PopFirst, Some(10)),
    |last| (Op::PopLast, Some(last)),
    |_| (Op::RemoveRange((Included(10), Included(10))), Some(10)),
    |_| (Op::AtomicRange((Excluded(0), Included(30))), None),
    |_| (Op::Snapshot((Excluded(0), Included(30))), None),
    |_| (Op::Flush, None),
];

/// These use the tree as one of the others does, so they need no hard case.
const VARIANTS: [Victim; 6] = [
    |_| (Op::GetOrInsert(15, 1), Some(15)),
    |last| (Op::Replace(last, 1), Some(last)),
    |_| (Op::Seek(Excluded(10)), None),
    |_| (Op::IsEmpty, None),
    |last| (Op::RemoveEven(last), Some(last)),
    |last| (Op::Sieve(last), Some(last)),
];

/// Freezes a thread before each shared-memory access of each kind of operation,
/// rebalancing included, while another works on the same keys.
///
/// The other thread must finish, and at some step of each update it must finish
/// the frozen thread's SCX for it. Once that thread has resumed, the results
/// must be those of some sequential order, and the tree must be strict.
pub fn freeze_everywhere<T: Balance, R: Lending>()
where
    llx_map::Map<u64, u64, T, llx_map::Natural, R>: Send + Sync,
{
    run(|entries| subject::<_, T, R>(<Plain>::new(), entries), T::MAX_DEGREE as u64);
}

/// Freezes a thread before each shared-memory access of a batch and of a transaction. Readers,
/// snapshots, writers and other batches must finish meanwhile, and see all of it or none.
pub fn freeze_batches<T: Balance, R: Lending>()
where
    llx_map::Map<u64, u64, T, llx_map::Natural, R>: Send + Sync,
{
    run_batches(|entries| subject::<_, T, R>(<Plain>::new(), entries), T::MAX_DEGREE as u64 + 6);
}

fn run(make: Make, max_degree: u64) {
    for victim in VICTIMS {
        let len =
            if victim(10).1.is_some() { hardest(make, victim, 2 * max_degree + 12) } else { 8 };
        freeze(make, victim, 1);
        freeze(make, victim, len);
    }
    VARIANTS.into_iter().for_each(|victim| freeze(make, victim, 3));
    for from_front in [true, false] {
        freeze_bulk_removal(make, max_degree + 4, from_front);
    }
}

fn keys(len: u64) -> Vec<Entry> {
    identity((1..=len).map(|index| index * 10))
}

/// Grown by insertion, which leaves nodes that are about to split or merge.
fn grow(make: Make, len: u64) -> Boxed<'static> {
    let map = make(&[]);
    for (key, value) in keys(len) {
        map.pin().insert(key, value);
    }
    map
}

/// The length up to `limit` at which `victim` takes the most steps, roughly,
/// and so rebalances the most.
fn hardest(make: Make, victim: Victim, limit: u64) -> u64 {
    let (mut hardest, mut steps) = (1, 0);
    for len in 1..=limit {
        while let map = grow(make, len)
            && freeze_at(steps, || victim(len * 10).0.on(&*map), || ()).1.is_some()
        {
            (hardest, steps) = (len, steps + 8);
        }
    }
    hardest
}

fn freeze(make: Make, victim: Victim, len: u64) {
    let (op, changed) = victim(len * 10);
    let key = changed.unwrap_or(10);
    let others = [
        // Only the victim changes the key between these two look-ups.
        Op::Get(key),
        Op::IsEmpty,
        Op::Insert(key - 1, 2),
        Op::Insert(key + 1, 3),
        Op::Get(key),
        Op::AtomicRange(ALL),
        Op::Remove(key + 1),
        Op::Remove(key - 1),
        Op::Flush,
        Op::Add(key, 100),
        Op::Snapshot(ALL),
        Op::PopFirst,
        Op::PopLast,
        Op::PopFirst,
        Op::PopLast,
        Op::LowerBound(Excluded(key)),
    ];
    let seen = freeze_among(make, op, len, &others);
    let was_helped = seen.iter().any(|seen| seen[0] != seen[4]);
    assert_eq!(was_helped, changed.is_some(), "whether {op:?} on {len} keys was finished for it");
}

/// Performs `others` while `op` is frozen, and gives their results for each of its steps.
fn freeze_among(make: Make, op: Op, len: u64, others: &[Op]) -> Vec<Vec<Vec<Entry>>> {
    let possible = history::possible(&Model::from_iter(keys(len)), &[&[op], others]);
    let at_step = |step| {
        let mut map = grow(make, len);
        let meanwhile = || others.iter().map(|op| op.on(&*map)).collect::<Vec<_>>();
        let (result, seen) = freeze_at(step, || op.on(&*map), meanwhile);
        let outcome =
            Outcome { results: vec![vec![result], seen.clone()?], entries: map.entries() };
        let context = format!("{op:?} on {len} keys, frozen at step {step}");
        assert!(possible.contains(&outcome), "{context}: {others:?} gave {outcome:?}");
        map.check().unwrap_or_else(|error| panic!("{context}: {error}"));
        seen
    };
    (0..).map_while(at_step).collect()
}

/// Each kind of operation is the first to meet a frozen batch, and a frozen transaction. Those
/// empty the leaves at both ends of a binary tree, and split one in between.
fn run_batches(make: Make, len: u64) {
    use Change::{Insert, Remove};
    let (middle, last) = (len / 2 * 10, len * 10);
    let batch = Op::Apply([Remove(10), Insert(middle + 1, 1), Insert(middle + 2, 1), Remove(last)]);
    let [first, second, third] = [Remove(10), Insert(middle + 1, 1), Remove(last)].map(Act::Write);
    let transaction = Op::Transact([Act::Get(middle + 20), first, second, third]);
    let rival = Op::Apply([Insert(10, 2), Remove(middle + 2), Remove(20), Insert(last, 2)]);
    let [low, high] = [Insert(5, 3), Insert(middle + 20, 3)].map(Act::Write);
    let reader = Op::Transact([Act::Scan(ALL, 2, 0b01), Act::Get(middle + 1), low, high]);
    let (whole, gets) = (Op::AtomicRange(ALL), [10, last, middle + 1, 10].map(Op::Get));
    let meetings: [&[Op]; 7] = [
        &gets,
        &[Op::Snapshot(ALL), Op::Get(last), Op::Snapshot(ALL)],
        &[Op::UpperBound(Unbounded), Op::Seek(Unbounded), Op::IsEmpty, whole],
        &[Op::PopLast, Op::PopFirst, whole],
        &[whole, Op::Add(middle + 20, 1), Op::Add(last, 1), Op::Flush, whole],
        &[rival, whole, Op::Clear, Op::IsEmpty],
        &[reader, whole],
    ];
    // A transaction commits as a batch does, so it meets only those that write.
    for (op, meetings) in [(batch, &meetings[..]), (transaction, &meetings[4..])] {
        for others in meetings {
            let mut seen = freeze_among(make, op, len, others);
            seen.dedup();
            assert!(seen.len() > 1, "{others:?} never came on the other side of {op:?}");
        }
    }
}

/// A frozen `remove_range` may leave several empty leaves waiting for repair. The
/// pops must get past them, to the one key that it spares.
fn freeze_bulk_removal(make: Make, len: u64, from_front: bool) {
    let span = if from_front { (Unbounded, Excluded(len * 10)) } else { (Excluded(10), Unbounded) };
    for step in 0.. {
        let mut map = grow(make, len);
        let drain = || {
            let view = map.pin();
            let pop = || if from_front { view.pop_first() } else { view.pop_last() };
            std::iter::from_fn(pop).count()
        };
        let (removed, Some(popped)) = freeze_at(step, || map.pin().remove_range(span), drain)
        else {
            break;
        };
        assert_eq!((removed + popped) as u64, len, "removing {span:?}, frozen at step {step}");
        map.assert_is(&Model::new());
    }
}
