//! The shared tests on emulated transactions, and transactions beside an operation
//! that is frozen on the fallback path before each of its accesses in turn.

#![cfg(llx_steps)]

mod shared;
mod support;

use std::ops::Bound::{Excluded, Included};
use std::sync::mpsc;
use std::thread;

use htm_x86::{Abort, Emulated};
use llx_citrus::Policy;
use llx_sync::steps::freeze_at;
use support::Op::{self, Get, Insert, Range, Remove};
use support::{ALL, Event, History, hooked};

type Source = Emulated;
type Subject = support::Subject<Emulated>;

fn source(seed: u64) -> Emulated {
    Emulated::new().with_aborts(seed, 20, 10, 10)
}

/// The usual tree, under two nodes that no update locks. So a range query on the
/// fallback path, too, compares a key before it waits for an update.
const KEYS: &[u64] = &[200, 100, 40, 20, 80, 10, 60, 90, 50, 55];

const POLICY: Policy = Policy::THREE_PATH.with_fast_attempts(1).with_middle_attempts(1);

fn on_fallback(subject: &Subject, script: &[Op]) -> History {
    subject.map.htm().abort_next(u32::MAX, Abort::Escalate.into());
    let history = subject.run(script);
    subject.map.htm().abort_next(0, Abort::Escalate.into());
    history
}

/// Runs `script` beside `victim`, frozen at each step. An operation that leaves the
/// middle path may need the victim's locks, so the victim goes on when one does.
/// Gives how many operations finished on the middle path.
fn beside_frozen(victim: Op, script: &[Op]) -> u64 {
    let trial = |step| {
        let subject = Subject::new(POLICY, Emulated::new(), KEYS);
        let (first, second) = thread::scope(|scope| {
            let other = || {
                let (thaw, is_thawed) = mpsc::channel();
                let hook = move |event| {
                    if event == Event::Compare && !Emulated::is_inside() {
                        _ = thaw.send(());
                    }
                    None
                };
                let thread = scope.spawn(|| hooked(hook, || subject.run(script)));
                _ = is_thawed.recv();
                thread
            };
            let (first, second) = freeze_at(step, || on_fallback(&subject, &[victim]), other);
            (first, second.map(|thread| thread.join().unwrap()))
        });
        let middle = subject.map.stats().middle.completed;
        subject.explain(KEYS, &[first, second?]);
        Some(middle)
    };
    (0..).map_while(trial).sum()
}

#[track_caller]
fn race(victims: &[Op], scripts: &[&[Op]]) {
    for &victim in victims {
        let middle: u64 = scripts.iter().map(|script| beside_frozen(victim, script)).sum();
        assert!(middle > 0, "nothing took the middle path beside {victim:?}");
    }
}

const SPAN: Op = Range(Included(20), Excluded(90));

/// CITRUS rule 7: that a move is atomic does not make the search atomic.
#[test]
fn a_search_finds_a_key_that_a_transaction_moves_past_it() {
    race(&[Get(50), Insert(50, 1), Insert(45, 1), Remove(50)], &[&[Remove(40), Get(45)]]);
    race(&[Get(90), Insert(85, 1)], &[&[Remove(80), Insert(85, 2)]]);
}

/// CITRUS rule 8: the slot to the left of 50 comes to take only keys above 47.
#[test]
fn an_insertion_notices_that_its_slot_has_filled_and_emptied() {
    race(&[Insert(45, 1)], &[&[Insert(47, 2), Remove(40), Get(45)]]);
    race(&[Insert(45, 1)], &[&[Insert(47, 2), Insert(46, 3), Remove(40), Remove(47), Get(45)]]);
}

#[test]
fn transactions_respect_a_removal_that_is_half_done() {
    let scripts: [&[Op]; 7] = [
        &[Get(40), Get(50), SPAN],
        &[Insert(50, 1)],
        &[Insert(40, 1)],
        &[Insert(45, 1), Insert(58, 2)],
        &[Remove(55)],
        &[Remove(60)],
        &[Remove(20)],
    ];
    race(&[Remove(40)], &scripts);
}

#[test]
fn a_transaction_moves_no_node_that_is_locked() {
    race(&[Remove(55), Insert(70, 1), Insert(45, 1), Remove(80)], &[&[Get(10), Remove(40)]]);
    race(&[Remove(50), Insert(50, 1)], &[&[Get(10), Remove(60)], &[Remove(55)]]);
}

#[test]
fn a_range_under_locks_sees_one_instant() {
    race(
        &[ALL],
        &[&[Get(10), Insert(95, 2), Insert(15, 1), Insert(96, 3)], &[Remove(10), Remove(80)]],
    );
}

#[test]
fn a_lookup_waits_for_nobody() {
    for victim in [Remove(40), Insert(50, 1), ALL] {
        let trial = |&step: &usize| {
            let subject = Subject::new(POLICY, Emulated::new(), KEYS);
            let run = |script: &[Op]| on_fallback(&subject, script);
            let (first, second) =
                freeze_at(step, || run(&[victim]), || run(&[Get(40), Get(50), Get(45)]));
            second.map(|second| subject.explain(KEYS, &[first, second])).is_some()
        };
        assert!((0..).take_while(trial).count() > 10);
    }
}

#[test]
#[ignore = "long"]
fn every_pair_of_updates_agrees() {
    let inserts = [40, 45, 50, 58, 60, 70, 85].map(|key| Insert(key, 1));
    let updates =
        Vec::from_iter([20, 40, 50, 55, 60, 80, 90].map(Remove).into_iter().chain(inserts));
    let scripts = Vec::from_iter(updates.iter().chain([&SPAN]).map(std::slice::from_ref));
    race(&updates, &scripts);
}

#[test]
fn a_range_gets_more_room_between_transactions_until_it_is_too_large() {
    let mut keys = Vec::from_iter(0..5000);
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    let subject = Subject::new(Policy::THREE_PATH, Emulated::new(), &keys);
    // The entries; the aborts for want of room; and where the query ends.
    for (len, aborts, on_fast) in [(64, 0, 1), (65, 1, 1), (4096, 3, 1), (4097, 4, 0)] {
        let before = subject.map.stats();
        assert_eq!(subject.perform(Range(Included(0), Excluded(len))).len() as u64, len);
        let stats = subject.map.stats().since(&before);
        let found = (stats.fast.explicit, stats.fast.completed, stats.fallback.completed);
        assert_eq!(found, (aborts, on_fast, 1 - on_fast), "{len} entries");
    }
}
