//! Batches: what they leave, how the tree is balanced afterwards, and that they finish.

use std::cmp::Ordering;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::hostile::{assert_walks_end, atomic_op, burn, survives};
use super::ledger::{Event, Lie, intercepting};
use super::script::{acts, changes, compound_op};
use super::{Config, Ledger, SetOnDrop, identity, in_parallel};
use crate::{ALL, Act, Change, Kept, Model, Op, Subject, act};

fn apply(map: &dyn Subject<'_>, model: &mut Model, batch: &[Change]) {
    map.pin().apply(batch);
    batch.iter().for_each(|change| _ = change.on_model(model));
}

fn insertions(keys: impl IntoIterator<Item = u64>, value: u64) -> Vec<Change> {
    keys.into_iter().map(|key| Change::Insert(key, value)).collect()
}

fn removals(keys: impl IntoIterator<Item = u64>) -> Vec<Change> {
    keys.into_iter().map(Change::Remove).collect()
}

pub fn batches_and_transactions_behave_as_on_a_btreemap(config: &Config) {
    let (ledger, rng) = (Ledger::default(), &mut Rng::with_seed(11));
    let mut check = |map: &mut dyn Subject<'_>| {
        let mut model = Model::new();
        for round in 0..160 {
            // The longest make several chunks of a transaction's writes.
            let len = [0, 1, 2, 3, 5, 8, 20, 20, 60, 60, 200, 1_200][rng.usize(..12)];
            let width = [4, 40, 300, 1_500][rng.usize(..4)];
            let start = rng.u64(..=1_500 - width);
            let (snapshot, before) = (map.snapshot(), Vec::from_iter(model.clone()));
            if round % 16 == 0 {
                map.age_views();
            }
            if rng.bool() {
                apply(&*map, &mut model, &changes(rng, start..start + width, len));
            } else {
                let acts = acts(rng, start..start + width, len);
                let (mut runs, mut seen) = (0, Vec::new());
                let has_committed = map.pin_owned().transact(&mut |tx| {
                    runs += 1;
                    act::perform(&acts, tx, &mut seen)
                });
                assert_eq!(seen, act::on_model(&acts, &mut model), "round {round}");
                assert_eq!((has_committed, runs), (!matches!(acts.last(), Some(Act::Fail)), 1));
            }
            assert!(snapshot.range(ALL).eq(before), "round {round} changed an older snapshot");
            drop(snapshot);
            map.assert_is(&model);
        }
    };
    check(&mut *config.tracked(&ledger, &[]));
    if let Some(plain) = config.plain {
        check(&mut *plain(&[]));
    }
}

/// Puts `len` keys in one leaf, which is the root or not, and takes them out again.
fn fill_and_empty(config: &Config, len: u64) {
    for others in [0, config.few_leaves()] {
        let entries = identity((0..others).map(|index| index * 2 * len));
        let (mut map, mut model) = (config.map(&entries), Model::from_iter(entries));
        let new = others * len + 1..=others * len + len - 1;
        let thinned = new.clone().filter(|key| key % 100 != 0);
        let all = Vec::from_iter(model.keys().copied().chain(new.clone()));
        for batch in [insertions(new.clone(), 1), removals(thinned), insertions(new, 2)] {
            apply(&*map, &mut model, &batch);
            map.assert_is(&model);
            config.assert_shallow(&mut *map);
        }
        apply(&*map, &mut model, &removals(all));
        assert_eq!(map.assert_is(&Model::new()).leaves, 1);
    }
}

pub fn a_batch_that_fills_one_leaf_or_empties_all_leaves_the_tree_strict(config: &Config) {
    // Boxed keys are slower.
    fill_and_empty(config, if config.plain.is_some() { 10_000 } else { 1_000 });
}

pub fn a_batch_may_have_a_million_keys(config: &Config) {
    fill_and_empty(config, 1_000_000);
}

/// A panic during rebalancing also leaves the batch's relaxed nodes, such as the empty leaves of a
/// binary tree, in place. Every other operation must cope with those.
pub fn a_panic_anywhere_in_a_batch_leaves_all_of_it_or_none(config: &Config) {
    let (len, rng) = (config.few_leaves(), &mut Rng::with_seed(12));
    let entries = identity((0..len).map(|index| index * 4));
    let mut batch = removals((0..len / 3).chain(len - 2..len).map(|index| index * 4));
    batch.extend(insertions(2 * len..2 * len + config.max_degree + 4, 7));
    batch.extend(changes(rng, 2 * len..3 * len, 6));
    let mut acts = vec![Act::Get(3 * len), Act::Scan(ALL, 4, 0b0110)];
    acts.extend(batch.iter().map(|&change| Act::Write(change)));
    let (before, mut after) =
        (Model::from_iter(entries.clone()), Model::from_iter(entries.clone()));
    act::on_model(&acts, &mut after);
    for is_transaction in [false, true] {
        let mut has_committed = false;
        for event in 1.. {
            let (ledger, mut fuse) = (Ledger::default(), event);
            let map = config.tracked(&ledger, &entries);
            let write = || match is_transaction {
                true => _ = map.pin().transact(&mut |tx| act::perform(&acts, tx, &mut Vec::new())),
                false => map.pin().apply(&batch),
            };
            let has_ended = survives(|| intercepting(&mut burn(&mut fuse), write)).is_some();
            let mut model = Model::from_iter(map.entries());
            has_committed |= model != before;
            assert_eq!(&model, if has_committed { &after } else { &before }, "event {event}");
            assert_eq!(map.len(), model.len(), "event {event}");
            if has_ended {
                assert!(has_committed && event > 2 * batch.len() as u64);
                break;
            } else if has_committed {
                assert_usable(&*map, &mut model, rng, 4 * len);
                assert!(map.into_entries().eq(model), "event {event}");
            }
        }
    }
}

/// Compares every kind of read, and then a few writes of keys below `keys`, with `model`.
fn assert_usable(map: &dyn Subject<'_>, model: &mut Model, rng: &mut Rng, keys: u64) {
    let (snapshot, entries) = (map.snapshot(), Vec::from_iter(model.clone()));
    assert_eq!(map.duplicate().entries(), entries);
    for is_forward in [true, false] {
        let mut cursor = map.cursor(if rng.bool() { Kept::Pin } else { Kept::Snapshot });
        let mut walked = Vec::from_iter(std::iter::from_fn(|| cursor.step(is_forward)));
        if !is_forward {
            walked.reverse();
        }
        assert_eq!(walked, entries);
    }
    let mut ops = vec![Op::IsEmpty, Op::LowerBound(Unbounded), Op::UpperBound(Unbounded)];
    for _ in 0..4 {
        let key = rng.u64(..keys);
        ops.extend([atomic_op(rng, key), compound_op(rng, 0..keys)]);
    }
    let sweep = Op::RemoveRange((Included(2), Excluded(keys / 2)));
    ops.push([Op::Clear, Op::Sieve(3), sweep, Op::PopFirst, Op::PopLast][rng.usize(..5)]);
    ops.extend([Op::IsEmpty, Op::AtomicRange(ALL)]);
    for op in ops {
        assert_eq!(op.on(map), op.on_model(model), "{op:?}");
    }
    assert!(snapshot.range(ALL).rev().eq(entries.into_iter().rev()));
}

pub fn a_batch_in_an_inconsistent_order_neither_hangs_nor_leaks(config: &Config) {
    let steady = [Ordering::Less, Ordering::Equal, Ordering::Greater].map(Lie::Always);
    for lie in [1, 10, 200].map(Lie::Sometimes).into_iter().chain(steady).chain([Lie::Wrapping]) {
        let (mut ledger, rng) = (Ledger::default(), &mut Rng::with_seed(13));
        ledger.lie = Some(lie);
        let map = config.tracked(&ledger, &[]);
        let keys = 0..if matches!(lie, Lie::Wrapping) { 1 << 16 } else { 200 };
        for round in 0..15 {
            (0..3).for_each(|_| _ = map.pin().insert(rng.u64(keys.clone()), 0));
            let len = [2, 5, 30][round % 3];
            let (batch, acts) = (changes(rng, keys.clone(), len), acts(rng, keys.clone(), len));
            tolerating_disorder(&|| map.pin().apply(&batch));
            tolerating_disorder(&|| {
                // So that the commit has to check the reads again.
                let mut meddling = Some(Op::PopFirst);
                map.pin().transact(&mut |tx| {
                    meddling.take().map(|op| op.on(&*map));
                    act::perform(&acts, tx, &mut Vec::new())
                });
            });
        }
        assert_walks_end(&*map);
        let len = map.len();
        assert_eq!(std::iter::from_fn(|| map.pin().pop_first()).count(), len, "{lie:?}");
    }
}

/// Runs `body`, which may panic only to say that the order is at fault.
fn tolerating_disorder(body: &dyn Fn()) {
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(body)) {
        let blames_order =
            |it: &&str| it.contains("consistent order") || it.contains("total order");
        if !payload.downcast_ref().is_some_and(blames_order) {
            panic::resume_unwind(payload);
        }
    }
}

pub fn large_batches_finish_beside_a_writer_that_never_pauses(config: &Config) {
    const LEN: u64 = 100_000;
    let (mut map, is_done) = (config.map(&identity(0..LEN)), AtomicBool::new(false));
    // The batches write even keys, and the writer odd ones.
    let written = in_parallel(2, |thread| {
        let (rng, mut written) = (&mut Rng::with_seed(thread), Model::new());
        let _done = SetOnDrop(&is_done);
        if thread == 0 {
            for value in 0..20 {
                let batch = insertions((0..1_000).map(|_| 2 * rng.u64(..LEN / 2)), value);
                apply(&*map, &mut written, &batch);
            }
        }
        // Acquire: pairs with the store of `SetOnDrop`.
        while thread == 1 && !is_done.load(Acquire) {
            let key = 2 * rng.u64(..LEN / 2) + 1;
            assert_eq!(map.pin().insert(key, key), Some(key));
        }
        written
    });
    map.assert_is(&identity(0..LEN).into_iter().chain(written.into_iter().flatten()).collect());
}

/// The writer runs inside the batch's comparisons, so the batch is stopped while it does.
pub fn a_stopped_batch_that_has_asked_for_a_pause_delays_a_writer_once(config: &Config) {
    const LEN: u64 = 2_000;
    // A batch asks for at least a microsecond for each key.
    const PAUSE: Duration = Duration::from_micros(LEN);
    let ledger = Ledger::default();
    let mut model = Model::from_iter(identity(0..config.few_leaves()));
    let mut map = config.tracked(&ledger, &Vec::from_iter(model.clone()));
    // The absent keys make the batch large, but fall in one leaf, which keeps its rounds short.
    let batch = [insertions([0], 1), removals(LEN..2 * LEN)].concat();
    let is_delayed = || {
        let start = Instant::now();
        map.pin().insert(0, 0);
        start.elapsed() >= PAUSE
    };
    // The scheduler can delay a write too, but not at the same comparison in round after round.
    let (mut delays, mut writes, mut writes_since, mut period) = (0, 0, 0, 0);
    let mut meddle = |event| {
        if event == Event::Compare && delays < 4 {
            (writes, writes_since) = (writes + 1, writes_since + 1);
            assert!(writes < 50 * LEN, "the batch never asks for a pause");
            if is_delayed() {
                delays = if writes_since == period && period < 200 { delays + 1 } else { 1 };
                period = std::mem::take(&mut writes_since);
                let again = (0..40).filter(|_| is_delayed()).count();
                assert!(again < 20, "one request delayed {again} more writes");
            }
        }
    };
    intercepting(&mut meddle, || apply(&*map, &mut model, &batch));
    assert_eq!(delays, 4);
    map.assert_is(&model);
}
