//! Iterators, snapshots and atomic ranges, at their edges and under updates.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use super::ledger::{Event, intercepting};
use super::model::assert_yields;
use super::{Config, Ledger, SetOnDrop, identity, in_parallel};
use crate::{ALL, Entries, Entry, Kept, Model, Op, Span, Subject};

fn bounds(keys: impl Iterator<Item = u64>) -> Vec<Bound<u64>> {
    keys.flat_map(|key| [Included(key), Excluded(key)]).chain([Unbounded]).collect()
}

/// Inverted ranges are among them, and ranges between two keys or two leaves.
pub fn every_range_of_a_small_map_is_right(config: &Config) {
    for len in [0, 1, 3, config.max_degree + 3] {
        let entries = identity((0..len).map(|index| 20 + index * 10));
        let (map, mut model) = (config.map(&entries), Model::from_iter(entries));
        let (view, bounds) = (map.pin(), bounds((10..30 + len * 10).step_by(5)));
        let mut rng = Rng::with_seed(len);
        for &start in &bounds {
            for op in [Op::LowerBound(start), Op::UpperBound(start)] {
                assert_eq!(op.on(&*map), op.on_model(&mut model), "{op:?}");
            }
            for &end in &bounds {
                let op = Op::AtomicRange((start, end));
                assert_eq!(op.on(&*map), op.on_model(&mut model), "{op:?}");
                assert_yields(view.range((start, end)), &model, (start, end), rng.u64(..));
            }
        }
    }
}

pub fn iterators_dropped_half_way_leak_nothing(config: &Config) {
    let (ledger, entries) = (Ledger::default(), identity(0..config.few_leaves()));
    let take_some = |mut iter: Entries<'_>, count| {
        assert!(iter.by_ref().take(count).eq(entries.iter().copied().take(count)));
        assert_eq!(iter.next_back(), entries[count..].last().copied());
    };
    let run = || {
        for count in 0..=entries.len() {
            let map = config.tracked(&ledger, &entries);
            take_some(map.pin().range(ALL), count);
            take_some(map.snapshot().range(ALL), count);
            take_some(map.range_owned(ALL), count);
            take_some(map.stored_range(Kept::Pin, ALL), count);
            // This one is the last owner of its map.
            let orphan = map.duplicate().stored_range(Kept::Snapshot, ALL);
            take_some(orphan, count);
            take_some(map.into_entries(), count);
            assert_eq!(ledger.live(), 0);
        }
    };
    // The first run sets up what the process keeps for this thread.
    run();
    assert_eq!(allocation_counter::measure(run).bytes_current, 0);
}

/// Multiples of this are never touched.
pub(super) const STABLE: u64 = 16;

/// Inserts or removes a run of keys that are not stable, starting near `around`.
pub(super) fn churn(map: &dyn Subject<'_>, rng: &mut Rng, around: u64) {
    let (view, start) = (map.pin(), (around + rng.u64(..60)).saturating_sub(50));
    let (keys, inserts) = (start..start + rng.u64(..70), rng.bool());
    for key in keys.filter(|key| key % STABLE != 0) {
        _ = if inserts { view.insert(key, key) } else { view.remove(key) };
    }
}

/// Takes from random ends of a scan of `span`, calls `between` with each key,
/// and checks the scan's guarantees. The stable keys are those below `keys`.
fn assert_sound(
    mut scan: Entries<'_>,
    (span, keys): (Span, u64),
    rng: &mut Rng,
    mut between: impl FnMut(&mut Rng, u64),
) {
    let (mut front, mut back) = (Vec::new(), Vec::new());
    let backwards_in_four = rng.u8(..=4);
    loop {
        let is_back = rng.u8(..4) < backwards_in_four;
        let Some((key, _)) = (if is_back { scan.next_back() } else { scan.next() }) else { break };
        (if is_back { &mut back } else { &mut front }).push(key);
        between(rng, key);
    }
    assert_eq!((scan.next(), scan.next_back()), (None, None));
    front.extend(back.into_iter().rev());
    assert_covers(front, span, keys);
}

/// Asserts that `found` ascends within `span`, and has its stable keys below `keys`.
pub(super) fn assert_covers(mut found: Vec<u64>, span: Span, keys: u64) {
    assert!(found.is_sorted_by(|a, b| a < b), "not in strict order: {found:?}");
    assert!(found.iter().all(|key| span.contains(key)), "not within {span:?}: {found:?}");
    found.retain(|key| key % STABLE == 0);
    let stable = (0..keys).step_by(STABLE as usize).filter(|key| span.contains(key));
    assert_eq!(found, Vec::from_iter(stable), "the stable keys of {span:?}");
}

pub(super) fn random_span(rng: &mut Rng, keys: u64) -> Span {
    let start = rng.u64(..keys);
    let end = rng.u64(start..keys);
    let mut bound = |key| [Included(key), Excluded(key), Included(key), Unbounded][rng.usize(..4)];
    (bound(start), bound(end))
}

/// The updates come between the scan's steps, so every run is the same.
pub fn scans_hold_while_leaves_split_and_merge(config: &Config) {
    const KEYS: u64 = 320;
    let mut map = config.map(&identity((0..KEYS).step_by(STABLE as usize)));
    let rng = &mut Rng::with_seed(2);
    for round in 0..250 {
        let (view, span) = (map.pin(), random_span(rng, KEYS));
        let scan = match round % 5 {
            0 => map.range_owned(span),
            1 => map.stored_range(Kept::Pin, span),
            _ => view.range(span),
        };
        let mut budget = 40;
        assert_sound(scan, (span, KEYS), rng, |rng, key| {
            if budget > 0 && rng.u8(..6) == 0 {
                budget -= 1;
                let around = if rng.bool() { key.min(KEYS) } else { rng.u64(..KEYS) };
                churn(&*map, rng, around);
            }
        });
    }
    config.assert_shallow(&mut *map);
}

pub fn scans_and_bounds_hold_under_racing_writers(config: &Config) {
    const KEYS: u64 = 320;
    let mut map = config.map(&identity((0..KEYS).step_by(STABLE as usize)));
    let is_done = AtomicBool::new(false);
    in_parallel(3, |thread| {
        let rng = &mut Rng::with_seed(thread);
        if thread > 0 {
            let _done = SetOnDrop(&is_done);
            return (0..1_500).for_each(|round| churn(&*map, rng, round * 37 % KEYS));
        }
        while !is_done.load(Relaxed) {
            let (view, span) = (map.pin(), random_span(rng, KEYS));
            assert_sound(view.range(span), (span, KEYS), rng, |_, _| ());
            let key = rng.u64(1..KEYS - STABLE);
            let (above, _) = view.lower_bound(Included(key)).expect("a stable key is above");
            let (below, _) = view.upper_bound(Excluded(key)).expect("a stable key is below");
            assert!((key..=key.next_multiple_of(STABLE)).contains(&above));
            assert!(((key - 1) / STABLE * STABLE..key).contains(&below));
        }
    });
    config.assert_shallow(&mut *map);
}

/// A token is an odd key, among even keys that stay.
fn token_board(keys: u64, token: u64) -> Vec<Entry> {
    identity((0..keys).step_by(2).chain([token]))
}

/// Moves a token: first the new place, then the old.
fn move_token(map: &dyn Subject<'_>, token: &mut u64, to: u64) {
    if *token != to {
        assert_eq!(map.pin().insert(to, to), None);
        assert_eq!(map.pin().remove(*token), Some(*token));
        *token = to;
    }
}

/// Whether `scan` could be the board at one instant.
fn is_one_instant(scan: impl IntoIterator<Item = Entry>, keys: u64) -> bool {
    let (tokens, rest): (Vec<_>, Vec<_>) = scan.into_iter().partition(|(key, _)| key % 2 == 1);
    assert_eq!(rest.len() as u64, keys / 2, "every scan sees the keys that stay");
    matches!(tokens.len(), 1 | 2)
}

pub fn atomic_reads_see_one_or_two_tokens(config: &Config) {
    const KEYS: u64 = 600;
    let map = config.map(&token_board(KEYS, 1));
    let is_done = AtomicBool::new(false);
    in_parallel(3, |thread| {
        let _done = SetOnDrop(&is_done);
        let (mut rng, mut token) = (Rng::with_seed(3), 1);
        let mut moves = 0..40_000;
        while !is_done.load(Relaxed) {
            match thread {
                0 if moves.next().is_none() => break,
                0 => move_token(&*map, &mut token, rng.u64(..KEYS) | 1),
                1 => assert!(is_one_instant(map.snapshot().range(ALL), KEYS), "a torn snapshot"),
                _ => assert!(is_one_instant(map.pin().atomic_range(ALL), KEYS), "a torn range"),
            }
        }
    });
}

/// The token jumps from ahead of the scan to behind it.
pub fn the_token_check_fails_on_a_plain_scan(config: &Config) {
    const KEYS: u64 = 600;
    let survives_a_jump = |is_snapshot| {
        let mut token = KEYS - 1;
        let map = config.map(&token_board(KEYS, token));
        let (pinned, snapshot) = (map.pin(), map.snapshot());
        let scan = if is_snapshot { snapshot.range(ALL) } else { pinned.range(ALL) };
        let jump = |&(key, _): &Entry| {
            if key == 10 {
                move_token(&*map, &mut token, 1);
            }
        };
        is_one_instant(scan.inspect(jump), KEYS)
    };
    assert_eq!((survives_a_jump(true), survives_a_jump(false)), (true, false));
}

/// The token moves at each comparison of the query, so no validation succeeds.
pub fn a_long_atomic_range_finishes_under_endless_writes(config: &Config) {
    const KEYS: u64 = 2_000;
    let (ledger, mut rng, mut token) = (Ledger::default(), Rng::with_seed(4), 1);
    let map = config.tracked(&ledger, &token_board(KEYS, token));
    for _ in 0..8 {
        let mut moves = 0;
        let mut disturb = |event| {
            if event != Event::Compare {
                return;
            }
            moves += 1;
            assert!(moves < 50 * KEYS, "the writer starves the query");
            move_token(&*map, &mut token, rng.u64(..KEYS) | 1);
        };
        let span = (Included(0), Excluded(KEYS));
        let found = intercepting(&mut disturb, || map.pin().atomic_range(span));
        assert!(is_one_instant(found, KEYS) && moves > KEYS / config.max_degree / 2);
    }
}
