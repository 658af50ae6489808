//! Transactions: when the closure runs again, and what each run sees.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use super::hostile::{explode, survives};
use super::script::{acts, changes};
use super::{Config, Ledger, identity, in_parallel};
use crate::{ALL, Act, Change, Entries, Model, Op, Subject, Transaction, act};

/// Runs `body` as a transaction, with `meddle` between its first run and the commit. Gives the
/// number of runs.
fn disturbed(
    map: &dyn Subject<'_>,
    body: &mut dyn FnMut(&mut dyn Transaction),
    meddle: &dyn Fn(),
) -> u32 {
    let mut runs = 0;
    assert!(map.pin().transact(&mut |tx| {
        body(tx);
        runs += 1;
        if runs == 1 {
            meddle();
        }
        true
    }));
    runs
}

/// The keys 10, 20 and so on, over several leaves.
fn tens(config: &Config) -> Vec<u64> {
    (1..=config.few_leaves()).map(|index| index * 10).collect()
}

pub fn a_transaction_loses_no_update(config: &Config) {
    let mut map = config.map(&identity(tens(config)));
    for key in tens(config) {
        let mut add = |tx: &mut dyn Transaction| {
            let old = tx.get(key).expect("the key is there");
            tx.write(Change::Insert(key, old + 1));
        };
        assert_eq!(disturbed(&*map, &mut add, &|| _ = Op::Add(key, 2).on(&*map)), 2);
    }
    map.assert_is(&tens(config).into_iter().map(|key| (key, key + 3)).collect());
}

/// Each of two transactions removes one of two keys, provided that the other is there.
pub fn transactions_show_no_write_skew(config: &Config) {
    let keys = tens(config);
    for &other in &keys[1..] {
        let map = config.map(&identity(keys.clone()));
        let leave = |tx: &mut dyn Transaction, own, other| {
            tx.get(other).is_some() && tx.write(Change::Remove(own))
        };
        let meddle = || assert!(map.pin().transact(&mut |tx| leave(tx, other, 10)));
        assert_eq!(disturbed(&*map, &mut |tx| _ = leave(tx, 10, other), &meddle), 2);
        assert_eq!((map.pin().get(10), map.pin().get(other)), (Some(10), None));
    }
}

pub fn a_transaction_runs_again_just_if_what_it_read_has_changed(config: &Config) {
    let keys = tens(config);
    for &key in &keys[2..keys.len() - 2] {
        let around = (Excluded(key - 10), Excluded(key + 10));
        let gap = (Included(key + 2), Included(key + 8));
        let (above, below) = ((Excluded(key), Unbounded), (Unbounded, Excluded(key)));
        // Enough to split the leaf, and to leave the key in a new one.
        let crowd = Op::Apply([1, 2, 3, 4].map(|offset| Change::Insert(key + offset, 0)));
        let cases = [
            // Phantoms.
            (Act::Get(key + 5), Op::Insert(key + 5, 0), 2),
            (Act::Get(key - 1), Op::Insert(key - 1, 0), 2),
            (Act::Write(Change::Remove(key + 5)), Op::Insert(key + 5, 0), 2),
            (Act::Scan(gap, 9, 0), Op::Insert(key + 5, 0), 2),
            (Act::Scan(gap, 9, 1), Op::Insert(key + 5, 0), 2),
            (Act::Scan(around, 9, 0), Op::Insert(key + 9, 0), 2),
            (Act::Scan(around, 9, !0), Op::Insert(key - 9, 0), 2),
            (Act::Scan(above, 1, 0), Op::Insert(key + 1, 0), 2),
            (Act::Scan(below, 1, 1), Op::Insert(key - 1, 0), 2),
            (Act::Scan(ALL, usize::MAX, 0x5555_5555_5555_5555), Op::Insert(key + 5, 0), 2),
            // Entries that change or go.
            (Act::Get(key), Op::Insert(key, 0), 2),
            (Act::GetEntry(key), Op::Remove(key), 2),
            (Act::Scan(around, 9, 0), Op::Insert(key, 0), 2),
            (Act::Scan(around, 1, 1), Op::Remove(key), 2),
            // Neighbours.
            (Act::Get(key), Op::Insert(key + 10, 0), 1),
            (Act::Get(key), Op::Remove(key - 10), 1),
            (Act::Get(key), crowd, 1),
            (Act::Get(key + 5), Op::Insert(key, 0), 1),
            (Act::Get(key + 5), Op::Remove(key + 10), 1),
            (Act::Scan(around, 9, 0), Op::Insert(key + 10, 0), 1),
            (Act::Scan(around, 9, !0), Op::Remove(key - 10), 1),
            (Act::Scan(above, 1, 0), Op::Insert(key + 11, 0), 1),
            // A write reads nothing.
            (Act::Write(Change::Insert(key, 1)), Op::Remove(key), 1),
        ];
        for (first, other, runs) in cases {
            let acts = [first, Act::Write(Change::Insert(1, 1))];
            let found = assert_comes_after(config, &keys, &acts, &[other]);
            assert_eq!(found, runs, "runs of {first:?} around {other:?}");
        }
    }
}

/// Asserts that `acts`, with `others` before their first commit, take effect after those. Gives
/// the number of runs.
fn assert_comes_after(config: &Config, keys: &[u64], acts: &[Act], others: &[Op]) -> u32 {
    let entries = identity(keys.iter().copied());
    let (mut map, mut model, mut seen) = (config.map(&entries), Model::from_iter(entries), vec![]);
    let meddle = || others.iter().for_each(|op| _ = op.on(&*map));
    let runs = disturbed(&*map, &mut |tx| _ = act::perform(acts, tx, &mut seen), &meddle);
    others.iter().for_each(|op| _ = op.on_model(&mut model));
    assert_eq!(seen, act::on_model(acts, &mut model), "{acts:?} around {others:?}");
    map.assert_is(&model);
    runs
}

pub fn a_disturbed_transaction_takes_effect_after_the_disturbance(config: &Config) {
    let (width, rng) = (3 * config.few_leaves(), &mut Rng::with_seed(14));
    let mut reruns = 0;
    for _ in 0..1_500 {
        let sparseness = rng.u64(1..12);
        let keys = Vec::from_iter((0..width).filter(|_| rng.u64(..sparseness) == 0));
        let mut acts = acts(rng, 0..width, 2);
        // It must have a write to commit, or it takes effect before the others.
        acts.retain(|act| !matches!(act, Act::Fail));
        acts.push(Act::Write(Change::Insert(rng.u64(..width), 0)));
        let len = [1, 3, 12][rng.usize(..3)];
        let others = changes(rng, 0..width, len).into_iter().map(|it| Op::Apply([it; 4]));
        reruns += assert_comes_after(config, &keys, &acts, &Vec::from_iter(others)) - 1;
    }
    assert!((100..1_400).contains(&reruns), "{reruns} transactions ran again");
}

pub fn a_transaction_that_fails_or_panics_changes_nothing(config: &Config) {
    let (ledger, entries) = (Ledger::default(), identity(tens(config)));
    let mut map = config.tracked(&ledger, &entries);
    let live = ledger.live();
    let write = |tx: &mut dyn Transaction| {
        (0..600).for_each(|key| _ = tx.write(Change::Insert(key, 0)));
        tx.write(Change::Remove(10))
    };
    assert!(!map.pin().transact(&mut |tx| !write(tx)));
    assert_eq!(survives(|| map.pin().transact(&mut |tx| write(tx) && explode())), None);
    assert_eq!(ledger.live(), live);
    map.assert_is(&Model::from_iter(entries));
}

/// An account with no money has no entry, so leaves keep filling and emptying.
pub fn transfers_keep_the_sum_for_every_run_and_every_snapshot(config: &Config) {
    let (accounts, ledger) = (2 * config.few_leaves(), Ledger::default());
    let entries = Vec::from_iter((0..accounts).map(|key| (key, 1)));
    let assert_whole = |all: Entries<'_>| assert_eq!(all.map(|it| it.1).sum::<u64>(), accounts);
    let check = |map: &mut dyn Subject<'_>| {
        let finished = AtomicU64::new(0);
        in_parallel(3, |thread| {
            let rng = &mut Rng::with_seed(thread);
            if thread == 0 {
                // Relaxed: the count publishes nothing.
                while finished.load(Relaxed) < 2 {
                    let snapshot = map.snapshot();
                    assert_whole(snapshot.range(ALL));
                    map.age_views();
                    assert_whole(Box::new(map.pin().atomic_range(ALL).into_iter()));
                    map.flush();
                    assert_whole(snapshot.range(ALL));
                }
                return;
            }
            let _finish = CountOnDrop(&finished);
            for round in 0..2_000 {
                let (start, to) = (rng.u64(..accounts), rng.u64(..accounts));
                map.pin().transact(&mut |tx| {
                    let payer = tx.range((Included(start), Unbounded)).next();
                    let Some((from, balance)) = payer else { return false };
                    let rest = Change::Insert(from, balance / 2);
                    tx.write(if balance > 1 { rest } else { Change::Remove(from) });
                    let sum = tx.get(to).unwrap_or(0) + balance.div_ceil(2);
                    tx.write(Change::Insert(to, sum));
                    if round % 8 == 0 {
                        assert_whole(tx.range(ALL));
                    }
                    true
                });
            }
        });
        let end = Model::from_iter(map.entries());
        assert_whole(Box::new(end.clone().into_iter()));
        map.assert_is(&end);
    };
    check(&mut *config.tracked(&ledger, &entries));
    if let Some(plain) = config.plain {
        check(&mut *plain(&entries));
    }
}

/// Counts a thread that has ended, even by a panic.
struct CountOnDrop<'a>(&'a AtomicU64);

impl Drop for CountOnDrop<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}
