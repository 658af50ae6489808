//! Cursors under updates, and what they cost. The model tests check each move's answer.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use super::hostile::{explode, survives};
use super::ledger::{Event, intercepting};
use super::scans::{STABLE, assert_covers, churn, random_span};
use super::{Config, Ledger, SetOnDrop, identity, in_parallel};
use crate::{Kept, Walker};

const KEYS: u64 = 320;

/// Seeks one end of a random span and moves to the other, calling `between` with each
/// key. That run must have the guarantees of a scan.
fn assert_run_is_sound(
    cursor: &mut dyn Walker,
    rng: &mut Rng,
    mut between: impl FnMut(&mut Rng, u64),
) {
    let (span, is_forward) = (random_span(rng, KEYS), rng.bool());
    let ahead = if is_forward { (Unbounded, span.1) } else { (span.0, Unbounded) };
    let mut entry = cursor.seek(is_forward, if is_forward { span.0 } else { span.1 });
    let mut found = Vec::new();
    while let Some((key, _)) = entry.filter(|(key, _)| ahead.contains(key)) {
        found.push(key);
        between(rng, key);
        assert_eq!(cursor.entry(), entry, "the entry stays readable");
        entry = cursor.step(is_forward);
    }
    if !is_forward {
        found.reverse();
    }
    assert_covers(found, span, KEYS);
}

/// The updates come between the moves, so every run is the same.
pub fn a_run_of_moves_holds_while_leaves_split_and_merge(config: &Config) {
    let mut map = config.map(&identity((0..KEYS).step_by(STABLE as usize)));
    let rng = &mut Rng::with_seed(8);
    for _ in 0..40 {
        let mut cursor = map.cursor(Kept::Pin);
        for _ in 0..4 {
            let mut budget = 40;
            assert_run_is_sound(&mut *cursor, rng, |rng, key| {
                if budget > 0 && rng.u8(..6) == 0 {
                    budget -= 1;
                    churn(&*map, rng, key.min(KEYS));
                    map.flush();
                }
            });
        }
    }
    config.assert_shallow(&mut *map);
}

/// Removing a whole subtree replaces an ancestor of the cursor's leaf, but may spare the leaf
/// and its parent. The old ancestor still leads to the removed entries.
pub fn a_move_sees_removals_that_spare_the_cursors_leaf(config: &Config) {
    const LEN: u64 = 64;
    for (from, gap) in (0..LEN).flat_map(|from| [1, 2, 4, 8, 16].map(|gap| (from, gap))) {
        for is_forward in [true, false] {
            let key = |distance: u64| if is_forward { distance } else { LEN - 1 - distance };
            let map = config.map(&identity(0..LEN));
            let mut cursor = map.cursor(Kept::Pin);
            cursor.seek(is_forward, Included(key(from)));
            let mut ahead = (from + 1..LEN).map(key);
            ahead.by_ref().take(gap).for_each(|key| _ = map.pin().remove(key));
            assert_eq!(cursor.step(is_forward), ahead.next().map(|key| (key, key)));
        }
    }
}

pub fn runs_and_seeks_hold_under_racing_writers(config: &Config) {
    let mut map = config.map(&identity((0..KEYS).step_by(STABLE as usize)));
    let is_done = AtomicBool::new(false);
    in_parallel(3, |thread| {
        let rng = &mut Rng::with_seed(thread);
        if thread > 0 {
            let _done = SetOnDrop(&is_done);
            return (0..1_500).for_each(|round| churn(&*map, rng, round * 37 % KEYS));
        }
        while !is_done.load(Relaxed) {
            let view = if rng.u8(..4) == 0 { Kept::Snapshot } else { Kept::Pin };
            assert_run_is_sound(&mut *map.cursor(view), rng, |_, _| ());
        }
    });
    config.assert_shallow(&mut *map);
}

pub fn a_move_takes_a_constant_number_of_comparisons(config: &Config) {
    const LEN: u64 = 20_000;
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..LEN));
    for (view, is_forward) in [(Kept::Pin, true), (Kept::Pin, false), (Kept::Snapshot, true)] {
        let (mut cursor, before) = (map.cursor(view), ledger.count(Event::Compare));
        // A write elsewhere costs the run a few searches, not one for each move.
        map.pin().insert(LEN / 2, 0);
        assert_eq!(std::iter::from_fn(|| cursor.step(is_forward)).count() as u64, LEN);
        let compares = ledger.count(Event::Compare) - before;
        assert!(compares < 3 * LEN, "{compares} comparisons for {LEN} moves");
    }
}

pub fn a_cursor_keeps_its_entry_and_its_map_alive(config: &Config) {
    for view in [Kept::Pin, Kept::Snapshot] {
        let ledger = Ledger::default();
        let map = config.tracked(&ledger, &identity(0..100));
        let mut cursor = map.cursor(view);
        assert_eq!((cursor.entry(), cursor.seek(true, Excluded(49))), (None, Some((50, 50))));
        map.pin().remove_range((Included(10), Excluded(90)));
        map.flush();
        drop(map);
        assert_eq!(cursor.entry(), Some((50, 50)));
        let next = if view == Kept::Pin { 90 } else { 51 };
        assert_eq!(cursor.step(true), Some((next, next)));
        drop(cursor);
        assert_eq!(ledger.live(), 0);
    }
}

pub fn a_panic_in_a_comparison_leaves_a_cursor_usable(config: &Config) {
    let ledger = Ledger::default();
    let map = config.tracked(&ledger, &identity(0..100));
    let mut cursor = map.cursor(Kept::Pin);
    for is_seek in [true, false] {
        cursor.seek(true, Included(50));
        // The next move has to search.
        map.pin().insert(50, 0);
        let go = || if is_seek { cursor.seek(true, Included(70)) } else { cursor.step(true) };
        let mut hook = |event| {
            if event == Event::Compare {
                explode();
            }
        };
        assert_eq!(survives(|| intercepting(&mut hook, go)), None);
        assert_eq!((cursor.entry(), cursor.step(true)), (None, Some((0, 0))));
    }
}
