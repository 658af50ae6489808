//! Comparisons, clones and destructors that panic, lie, or use the map.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::Bound::{Excluded, Included};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use llx_map::Operation;

use super::ledger::{Event, Lie, intercepting};
use super::{Config, Ledger, identity, in_parallel};
use crate::history::{self, Outcome};
use crate::{ALL, Boxed, Entries, Entry, Kept, Model, Op, Subject};

struct Explosion;

/// Panics, and prints nothing.
pub(super) fn explode() -> ! {
    panic::resume_unwind(Box::new(Explosion))
}

/// The result of `body`, unless it explodes. Any other panic is passed on.
pub(super) fn survives<E>(body: impl FnOnce() -> E) -> Option<E> {
    match panic::catch_unwind(AssertUnwindSafe(body)) {
        Err(payload) if !payload.is::<Explosion>() => panic::resume_unwind(payload),
        result => result.ok(),
    }
}

/// A hook that explodes at event number `fuse`, counted from 1.
pub(super) fn burn(fuse: &mut u64) -> impl FnMut(Event) {
    move |_| {
        *fuse = fuse.wrapping_sub(1);
        if *fuse == 0 {
            explode();
        }
    }
}

/// An atomic operation on keys near `key`.
pub(super) fn atomic_op(rng: &mut Rng, key: u64) -> Op {
    let value = rng.u64(..100);
    match rng.u8(..24) {
        0 => Op::Get(key),
        1 => Op::LowerBound(Excluded(key)),
        2 => Op::UpperBound(Excluded(key)),
        3 => Op::AtomicRange((Included(key / 2), Excluded(key + 20))),
        4 => Op::Snapshot((Included(key / 2), Excluded(key + 20))),
        5..8 => Op::Insert(key, value),
        8 => Op::TryInsert(key, value),
        9 => Op::GetOrInsert(key, value),
        10 => Op::Add(key, value),
        11 => Op::DiscardOdd(key),
        12 => Op::RemoveEven(key),
        13 => Op::Remove(key),
        14 => Op::Replace(key, value),
        15 => Op::ReplaceEven(key, value),
        16 => Op::InsertOverEven(key, value),
        17 => Op::ExtractEven(key),
        18 => Op::Seek(Excluded(key)),
        19 => Op::SeekBack(Excluded(key)),
        20 => Op::IsEmpty,
        21 => Op::GetAmong(key),
        22 => Op::PopFirst,
        _ => Op::PopLast,
    }
}

/// Grows a tree, uses every method, and empties it.
fn life_story(keys: u64) -> Vec<Op> {
    let rng = &mut Rng::with_seed(5);
    let mut order = Vec::from_iter(0..keys);
    rng.shuffle(&mut order);
    let mut ops = Vec::from_iter(order.iter().map(|&key| Op::Insert(key, key)));
    ops.extend((0..64).map(|index| atomic_op(rng, index * 7 % keys)));
    ops.extend([Op::Flush, Op::RemoveRange((Included(2), Excluded(keys / 3))), Op::Sieve(3)]);
    ops.extend(order[..keys as usize / 2].iter().map(|&key| Op::Remove(key)));
    ops.extend([Op::PopFirst, Op::PopLast, Op::Clear, Op::PopFirst, Op::Insert(1, 1)]);
    ops
}

pub fn a_panic_at_any_comparison_clone_or_drop_loses_nothing(config: &Config) {
    let ops = life_story(config.few_leaves().min(2 * config.max_degree + 16));
    for event in 1.. {
        let (ledger, mut fuse, mut model) = (Ledger::default(), event, Model::new());
        let map = config.tracked(&ledger, &[]);
        for &op in &ops {
            if let Some(result) = survives(|| intercepting(&mut burn(&mut fuse), || op.on(&*map))) {
                assert_eq!(
                    result,
                    op.on_model(&mut model),
                    "{op:?}, with a panic at event {event}"
                );
                continue;
            }
            let (before, now) = (model.clone(), Model::from_iter(map.entries()));
            op.on_model(&mut model);
            let is_whole = if matches!(op, Op::RemoveRange(_) | Op::Sieve(_) | Op::Clear) {
                is_within(&model, &now) && is_within(&now, &before)
            } else {
                now == before || now == model
            };
            assert!(is_whole && map.len() == now.len(), "{op:?} panicked at event {event}");
            model = now;
        }
        assert_eq!(map.entries(), Vec::from_iter(model));
        survives(|| intercepting(&mut burn(&mut fuse), || drop(map)));
        if (1..=event).contains(&fuse) {
            assert!(event > ops.len() as u64, "the hook has seen the events");
            break;
        }
    }
}

fn is_within(part: &Model, whole: &Model) -> bool {
    part.iter().all(|(key, value)| whole.get(key) == Some(value))
}

pub fn a_panic_while_building_or_taking_apart_drops_everything_once(config: &Config) {
    let mut entries = identity((0..config.few_leaves()).chain([3, 4]));
    entries.swap(1, 9);
    for event in 1.. {
        let (ledger, mut fuse) = (Ledger::default(), event);
        let story = || {
            let map = config.tracked(&ledger, &entries);
            let copy = map.duplicate();
            map.pin().remove(5);
            assert_eq!(map.range_owned(ALL).take(3).count(), 3);
            assert_eq!(map.stored_range(Kept::Pin, ALL).take(3).count(), 3);
            copy.pin().remove(5);
            assert_eq!(copy.into_entries().rev().take(5).count(), 5);
        };
        if survives(|| intercepting(&mut burn(&mut fuse), story)).is_some() {
            assert!(event > 4 * config.few_leaves(), "the hook has seen the events");
            break;
        }
    }
}

/// In the middle of one operation, a comparison, clone or destructor performs
/// several others. That fails its SCX or its validation, as another thread would.
pub fn an_operation_interrupted_by_others_is_linearizable(config: &Config) {
    let (ledger, keys, rng) = (Ledger::default(), config.few_leaves(), &mut Rng::with_seed(6));
    let mut map = config.tracked(&ledger, &[]);
    let mut interruptions = [0; 5];
    for round in 0..6_000_u64 {
        let key = rng.u64(..keys);
        let op = if round % 50 == 0 { Op::Flush } else { atomic_op(rng, key) };
        let is_growing = round / 200 % 2 == 0;
        let near = |_| {
            let key = (key + rng.u64(..9)).saturating_sub(4);
            match (rng.bool(), is_growing) {
                (true, _) => atomic_op(rng, key),
                (false, true) => Op::Insert(key, round),
                (false, false) => Op::Remove(key),
            }
        };
        let mut others = Vec::from_iter((0..6).map(near));
        let (start, mut seen) = (Model::from_iter(map.entries()), Vec::new());
        // Clones are rare, and come between an update's LLXs and its SCX.
        let (mut wait, only_clones) = (rng.u8(..16), rng.u8(..4) == 0);
        let mut interrupt = |event| {
            let is_due = if only_clones { event == Event::CloneKey } else { wait == 0 };
            wait = wait.saturating_sub(1);
            if is_due && seen.is_empty() {
                interruptions[event as usize] += 1;
                seen.extend(others.iter().map(|op| op.on(&*map)));
                map.flush();
            }
        };
        let result = intercepting(&mut interrupt, || op.on(&*map));
        others.truncate(seen.len());
        let outcome = Outcome { results: vec![vec![result], seen], entries: map.entries() };
        let is_possible = history::possible(&start, &[&[op], &others]).contains(&outcome);
        assert!(is_possible, "{op:?} around {others:?} on {start:?} gave {outcome:?}");
        config.assert_shallow(&mut *map);
    }
    assert!(interruptions[Event::Compare as usize] > 0);
    assert!(interruptions[Event::DropValue as usize] > 0);
}

pub fn every_destructor_may_update_the_map(config: &Config) {
    let (ledger, mut dropped) = (Ledger::default(), 0);
    let mut map = config.tracked(&ledger, &[(0, 0)]);
    let mut count_in_map = |event| {
        if event == Event::DropValue {
            dropped += 1;
            Op::Add(1, 1).on(&*map);
            assert!(map.snapshot().get(0).is_some());
            map.flush();
        }
    };
    intercepting(&mut count_in_map, || {
        (0..=500).for_each(|value| _ = map.pin().insert(0, value));
        map.flush();
    });
    assert!(dropped > 500);
    map.assert_is(&Model::from([(0, 500), (1, dropped)]));
}

pub fn a_thread_local_destructor_may_use_the_map(config: &Config) {
    struct LastWords(Arc<Boxed<'static>>);

    impl Drop for LastWords {
        fn drop(&mut self) {
            for op in [Op::Add(0, 1), Op::Insert(1, 1), Op::Snapshot(ALL), Op::Remove(1), Op::Flush]
            {
                op.on(&**self.0);
            }
        }
    }

    thread_local! {
        static EARLY: RefCell<Option<LastWords>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<LastWords>> = const { RefCell::new(None) };
    }

    let map = Arc::new(config.map(&[]));
    // One is registered before the map's own thread-locals, and one after.
    in_parallel(8, |thread| {
        EARLY.set(Some(LastWords(Arc::clone(&map))));
        if thread % 2 == 0 {
            map.pin().get(0);
        }
        LATE.set(Some(LastWords(Arc::clone(&map))));
    });
    Arc::into_inner(map).expect("the threads have ended").assert_is(&Model::from([(0, 16)]));
}

pub fn an_inconsistent_order_neither_hangs_nor_leaks(config: &Config) {
    let steady = [Ordering::Less, Ordering::Equal, Ordering::Greater].map(Lie::Always);
    for lie in [1, 10, 200].map(Lie::Sometimes).into_iter().chain(steady) {
        let mut ledger = Ledger::default();
        ledger.lie = Some(lie);
        let mut map = config.tracked(&ledger, &[]);
        let ops = life_story(400);
        in_parallel(2, |_| ops.iter().for_each(|op| _ = op.on(&*map)));
        (0..200).for_each(|key| _ = map.pin().insert(key, key));
        // Whatever these answer, they must return.
        let _ = (map.check(), map.duplicate(), map.pin().range(ALL).rev().count());
        assert_walks_end(&*map);
        let len = map.len();
        assert_eq!(std::iter::from_fn(|| map.pin().pop_first()).count(), len, "{lie:?}");
        assert_eq!(map.into_entries().count(), 0, "{lie:?}");
    }
}

pub fn every_walk_ends_under_an_order_with_cycles(config: &Config) {
    let (mut ledger, mut rng) = (Ledger::default(), Rng::with_seed(9));
    ledger.lie = Some(Lie::Wrapping);
    for round in 0..400 {
        let map = config.tracked(&ledger, &[]);
        let len = if round % 8 == 0 { config.few_leaves() } else { 8 };
        (0..len).for_each(|_| _ = map.pin().insert(rng.u64(..1 << 16), 0));
        assert_walks_end(&*map);
        map.pin().extract_if(ALL, &mut |(key, _)| key % 3 == 0);
        map.pin().retain(&mut |(key, _)| key % 3 == 1);
        map.pin().remove_range((Included(1 << 14), Excluded(3 << 14)));
        map.pin().clear();
    }
}

/// Runs every kind of iterator and cursor to its end, both ways.
pub(super) fn assert_walks_end(map: &dyn Subject<'_>) {
    const ENDLESS: usize = 100_000;
    let ends = |walk: &mut dyn Iterator<Item = Entry>| walk.take(ENDLESS).count() < ENDLESS;
    for is_forward in [true, false] {
        let view = map.pin();
        for mut scan in [view.range(ALL), map.stored_range(Kept::Pin, ALL), map.range_owned(ALL)] {
            assert!(if is_forward { ends(&mut scan) } else { ends(&mut scan.rev()) });
        }
        // An overwrite replaces the cursor's leaf, so that its next move has to search.
        let mut cursor = map.cursor(Kept::Pin);
        let overwrite = |&(key, _): &Entry| {
            view.compute(key, &mut |old| old.map_or(Operation::Keep, Operation::Insert));
        };
        assert!(ends(&mut std::iter::from_fn(|| cursor.step(is_forward)).inspect(overwrite)));
    }
}

pub fn forgotten_views_hold_back_garbage_only_until_the_drop(config: &Config) {
    let ledger = Ledger::default();
    // On a thread of its own, whose id the forgotten pin may keep for ever.
    in_parallel(1, |_| {
        let mut map = config.tracked(&ledger, &identity(0..100));
        map.pin().forget();
        map.pin_owned().forget();
        map.snapshot().forget();
        let (view, snapshot) = (map.pin(), map.snapshot());
        [view.range(ALL), snapshot.range(ALL)].into_iter().for_each(forget_half_way);
        drop((view, snapshot));
        map.pin().remove_range((Included(50), Included(99)));
        map.flush();
        map.assert_is(&Model::from_iter(identity(0..50)));
    });
    assert_eq!(ledger.live(), 0);

    // These own a map, which is therefore leaked.
    let map = config.map(&identity(0..100));
    forget_half_way(map.duplicate().into_entries());
    forget_half_way(map.range_owned(ALL));
    forget_half_way(map.stored_range(Kept::Pin, ALL));
    forget_half_way(map.stored_range(Kept::Snapshot, ALL));
    map.pin().remove_range((Included(50), Included(99)));
    map.flush();
    assert_eq!(map.entries(), identity(0..50));
}

/// Never drops `entries`, but keeps its address where a leak checker finds it.
fn forget_half_way(mut entries: Entries<'_>) {
    static FORGOTTEN: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    assert_eq!((entries.next(), entries.next_back()), (Some((0, 0)), Some((99, 99))));
    FORGOTTEN.lock().expect("no push panics").push(Box::into_raw(entries).expose_provenance());
}
