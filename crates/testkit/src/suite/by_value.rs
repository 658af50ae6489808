//! The tests of a by-value map. Each takes an empty map, and leaves it empty.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Acquire;

use fastrand::Rng;

use super::linear::{self, Answer, MapCall, Object};
use super::{SetOnDrop, assert_never_empty, in_parallel};
use crate::{ALL, ByValue, Model, Op};

/// Runs them all. `effort` is about the number of operations in each.
pub fn run(name: &str, map: &mut dyn ByValue, effort: u64) {
    println!("{name}");
    behaves_as_a_btreemap(map, effort);
    a_range_obeys_every_kind_of_bound(map);
    threads_with_neighbouring_keys_each_get_their_own_answers(map, effort);
    sums_add_up_when_threads_share_keys(map, effort);
    a_long_range_is_atomic(map, effort);
    a_map_that_always_has_an_entry_is_never_empty(map, effort);
    linear::check(name, effort as usize / 30, || Small(&*map));
    let left = Model::from_iter(map.range(ALL));
    assert_is_and_clear(map, left);
}

#[track_caller]
fn assert_is_and_clear(map: &mut dyn ByValue, model: Model) {
    assert_eq!(map.range(ALL), Vec::from_iter(model.clone()));
    assert_eq!(map.check().expect("a tree at rest is strict").len, model.len());
    assert_eq!(map.is_empty(), model.is_empty());
    model.into_iter().for_each(|(key, value)| assert_eq!(map.remove(key), Some(value)));
    let shape = map.check().expect("a tree at rest is strict");
    assert_eq!((shape.len, shape.nodes), (0, 1));
    assert!(map.is_empty());
}

/// The map fills and empties by turns, so that nodes keep splitting and merging.
fn choose(rng: &mut Rng, key: u64, is_growing: bool) -> Op {
    match rng.u8(..16) {
        0 | 1 => Op::Get(key),
        2 => Op::AtomicRange((Included(key), Excluded(key + rng.u64(..40)))),
        draw if (draw < 14) == is_growing => Op::Insert(key, rng.u64(..1_000)),
        _ => Op::Remove(key),
    }
}

pub(crate) fn behaves_as_a_btreemap(map: &mut dyn ByValue, effort: u64) {
    let (mut model, rng) = (Model::new(), &mut Rng::with_seed(1));
    for step in 0..effort {
        let key = rng.u64(..effort / 16);
        let op = choose(rng, key, (4 * step / effort).is_multiple_of(2));
        assert_eq!(map.perform(op), op.on_model(&mut model), "{op:?}, at step {step}");
        if step % 128 == 0 {
            assert_eq!(map.check().expect("a tree at rest is strict").len, model.len());
        }
    }
    assert_is_and_clear(map, model);
}

fn a_range_obeys_every_kind_of_bound(map: &mut dyn ByValue) {
    let mut model = Model::from_iter([7, 3, 11, 1, 9, 5, u64::MAX].map(|key| (key, !key)));
    model.iter().for_each(|(&key, &value)| assert_eq!(map.insert(key, value), None));
    let keys = || (0..13).chain([u64::MAX]);
    let bounds = || keys().flat_map(|key| [Included(key), Excluded(key)]).chain([Unbounded]);
    for span in bounds().flat_map(|start| bounds().map(move |end| (start, end))) {
        assert_eq!(map.range(span), Op::AtomicRange(span).on_model(&mut model), "{span:?}");
    }
    assert_is_and_clear(map, model);
}

fn threads_with_neighbouring_keys_each_get_their_own_answers(map: &mut dyn ByValue, effort: u64) {
    const THREADS: u64 = 4;
    let shared = &*map;
    let models = in_parallel(THREADS, |thread| {
        let (mut model, rng) = (Model::new(), &mut Rng::with_seed(thread));
        for step in 0..effort / 2 {
            let key = rng.u64(..24) * THREADS + thread;
            let op = choose(rng, key, (step / 64).is_multiple_of(2));
            let mut answer = shared.perform(op);
            assert!(answer.is_sorted_by(|a, b| a.0 < b.0), "{op:?} gave {answer:?}");
            answer.retain(|(key, _)| key % THREADS == thread);
            assert_eq!(answer, op.on_model(&mut model), "{op:?}");
        }
        model
    });
    assert_is_and_clear(map, models.into_iter().flatten().collect());
}

/// Each value that goes in comes out once, or is still there.
fn sums_add_up_when_threads_share_keys(map: &mut dyn ByValue, effort: u64) {
    let shared = &*map;
    let sums = in_parallel(4, |thread| {
        let rng = &mut Rng::with_seed(thread);
        (0..effort / 2).fold(0, |sum: u64, _| {
            let (key, value) = (rng.u64(..16), if rng.bool() { rng.u64(1..) } else { 0 });
            let before = if value > 0 { shared.insert(key, value) } else { shared.remove(key) };
            sum.wrapping_add(value).wrapping_sub(before.unwrap_or(0))
        })
    });
    let left = Model::from_iter(map.range(ALL));
    let total = left.values().copied().fold(0, u64::wrapping_add);
    assert_eq!(sums.into_iter().fold(0, u64::wrapping_add), total);
    assert_is_and_clear(map, left);
}

/// A writer numbers all the keys in ascending order, round after round. At any one
/// instant the values descend, by one at most.
fn a_long_range_is_atomic(map: &mut dyn ByValue, effort: u64) {
    const LEN: u64 = 300;
    let (shared, is_done) = (&*map, AtomicBool::new(false));
    (0..LEN).for_each(|index| _ = shared.insert(index * 113 % LEN, 0));
    let rounds = effort.div_ceil(LEN);
    in_parallel(2, |thread| {
        if thread == 0 {
            let _done = SetOnDrop(&is_done);
            return (LEN..LEN * (rounds + 1)).for_each(|n| _ = shared.insert(n % LEN, n / LEN));
        }
        // Acquire: pairs with the store in `SetOnDrop`.
        for _ in (0..effort / 30).take_while(|&count| count == 0 || !is_done.load(Acquire)) {
            let range = shared.range(ALL);
            assert!(range.iter().map(|&(key, _)| key).eq(0..LEN));
            assert!(range.is_sorted_by(|a, b| a.1 >= b.1), "{range:?}");
            assert!(range[0].1 - range[range.len() - 1].1 <= 1, "{range:?}");
        }
    });
    assert_is_and_clear(map, (0..LEN).map(|key| (key, rounds)).collect());
}

fn a_map_that_always_has_an_entry_is_never_empty(map: &mut dyn ByValue, effort: u64) {
    let shared = &*map;
    let (insert, remove) = (|key| _ = shared.insert(key, key), |key| shared.remove(key).is_some());
    assert_never_empty(effort / 4, insert, remove, || shared.is_empty());
    let left = Model::from_iter(map.range(ALL));
    assert_is_and_clear(map, left);
}

/// A map of a few keys, whose histories are recorded.
struct Small<'m>(&'m dyn ByValue);

impl Object<MapCall> for Small<'_> {
    fn state(&self) -> Model {
        Model::from_iter(self.0.range(ALL))
    }

    fn choose(&self, rng: &mut Rng, round: usize, _: &Model) -> Vec<MapCall> {
        let key = rng.u64(..14);
        let op = choose(rng, key, round.is_multiple_of(2));
        vec![MapCall::Direct(if rng.u8(..16) == 0 { Op::IsEmpty } else { op })]
    }

    fn perform(&self, call: &MapCall) -> Answer<'_, Vec<crate::Entry>> {
        let (MapCall::Direct(op) | MapCall::OfSnapshot(op)) = *call;
        Answer::Now(self.0.perform(op))
    }
}
