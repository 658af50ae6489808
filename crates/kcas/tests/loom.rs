//! Loom models. Each runs a script on each thread, under every schedule, and
//! checks the answers against a sequential array.

#![cfg(loom)]

mod array;
mod script;

use std::sync::Arc;

use llx_kcas::Words;
use loom::sync::mpsc;
use script::Op::{self, Cas, Helped, Load, LoadPair};

const RAISE: script::Entries = &[(0, 0, 1), (1, 0, 1)];
const LOWER: script::Entries = &[(1, 1, 0), (0, 1, 0)];
const RIVAL: script::Entries = &[(1, 0, 2), (0, 0, 2)];

fn model(scripts: &'static [&'static [Op]]) {
    llx_sync::model(move || {
        // A thread's first operation sets up its descriptors. The lower crates
        // have models of that, and here it would only multiply the schedules.
        const FIRST: &[Op] = &[Helped(&[(2, 0, 0)])];
        loom::stop_exploring();
        let words = Arc::new(Words::new(3));
        script::run(&*words, FIRST);
        let spawn = |&script| {
            let (words, ready, go) = (Arc::clone(&words), mpsc::channel(), mpsc::channel());
            let thread = loom::thread::spawn(move || {
                script::run(&*words, FIRST);
                ready.0.send(()).unwrap();
                go.1.recv().map(|()| script::run(&*words, script)).unwrap()
            });
            ready.1.recv().map(|()| (thread, go.0)).unwrap()
        };
        let threads: Vec<_> = scripts[1..].iter().map(spawn).collect();
        threads.iter().for_each(|(_, go)| go.send(()).unwrap());
        loom::explore();

        let mut histories = vec![script::run(&*words, scripts[0])];
        histories.extend(threads.into_iter().map(|(thread, _)| thread.join().unwrap()));
        script::check(&*words, &histories);
    });
}

#[test]
fn exactly_one_of_two_rivals_wins() {
    model(&[&[Cas(RAISE)], &[Cas(RIVAL)]]);
    model(&[&[Cas(RAISE)], &[Helped(RIVAL)]]);
    model(&[&[Helped(RAISE)], &[Helped(RIVAL)]]);
}

#[test]
fn operations_that_only_share_a_guard_both_succeed() {
    model(&[&[Cas(&[(0, 0, 1), (1, 0, 0)])], &[Cas(&[(2, 0, 2), (1, 0, 0)])]]);
}

#[test]
fn crossed_dcss_operations_do_not_both_succeed() {
    model(&[&[Cas(&[(0, 0, 0), (1, 0, 1)])], &[Cas(&[(1, 0, 0), (0, 0, 1)])]]);
}

#[test]
fn a_single_word_exchange_respects_marks() {
    model(&[&[Cas(RAISE)], &[Cas(&[(1, 0, 2)]), Cas(&[(0, 1, 3)])]]);
}

#[test]
fn a_racing_read_sees_all_or_nothing() {
    model(&[&[Cas(RAISE)], &[Load(0), Load(1), Load(0)]]);
    model(&[&[Helped(RAISE)], &[Load(0), Load(1), Load(0)]]);
}

#[test]
fn two_words_are_read_as_of_one_instant() {
    model(&[&[Cas(RAISE)], &[LoadPair(0, 1)]]);
    model(&[&[Cas(&[(0, 0, 1)]), Cas(&[(1, 0, 1)]), Cas(&[(1, 1, 0)])], &[LoadPair(0, 1)]]);
}

#[test]
fn a_read_never_sees_a_failed_operation() {
    const DOOMED: script::Entries = &[(0, 0, 1), (1, 9, 1)];
    model(&[&[Cas(DOOMED), Helped(DOOMED)], &[Load(0)]]);
}

#[test]
fn a_read_survives_the_reuse_of_the_descriptor_that_it_found() {
    model(&[&[Cas(RAISE), Cas(&[(0, 1, 2), (2, 0, 3)])], &[Load(1), Load(0)]]);
}

#[test]
fn a_late_helper_does_not_repeat_an_operation_whose_descriptor_is_reused() {
    model(&[&[Helped(RAISE), Helped(LOWER)], &[Helped(&[(0, 0, 0)])]]);
    model(&[&[Cas(RAISE), Cas(LOWER)], &[Helped(&[(1, 0, 0)])]]);
}

#[test]
fn a_late_owner_does_not_repeat_an_operation_that_was_finished_for_it() {
    model(&[&[Helped(RAISE)], &[Helped(LOWER)]]);
}

/// The owner sees a wrong value in word 1. The other thread puts it right, helps,
/// and stalls just before it turns its DCSS into a lock. The owner then fails
/// and reuses its descriptor. A lock that landed now could never be removed.
#[test]
fn a_failed_operation_leaves_no_lock_behind() {
    model(&[
        &[Helped(&[(0, 0, 1), (1, 5, 1)]), Helped(&[(2, 0, 1)])],
        &[Cas(&[(1, 0, 5)]), Helped(&[(0, 0, 2)])],
    ]);
}

#[test]
#[ignore = "long"]
fn three_threads_overlap_in_a_ring() {
    model(&[
        &[Helped(&[(0, 0, 1), (1, 0, 0)])],
        &[Helped(&[(1, 0, 2), (2, 0, 0)])],
        &[Cas(&[(2, 0, 3), (0, 0, 0)])],
    ]);
}

#[test]
#[ignore = "long"]
fn a_read_races_two_rivals() {
    model(&[&[Load(1), Load(0)], &[Cas(RAISE)], &[Helped(RIVAL)]]);
}

/// Races a k-CAS on the fallback path with a script that takes the first path it can.
#[cfg(feature = "htm")]
fn beside_the_fallback(entries: script::Entries, free: &'static [Op]) {
    llx_sync::model(move || {
        let policy = llx_kcas::Policy::THREE_PATH.with_fast_attempts(1).with_middle_attempts(1);
        let words = Arc::new(llx_kcas::HtmWords::with_htm(3, policy, htm_x86::Emulated::new()));
        // As in `model`, and for this thread only.
        script::run(&*words, &[Helped(&[(2, 0, 0), (1, 0, 0)])]);
        let theirs = Arc::clone(&words);
        let thread = loom::thread::spawn(move || script::run(&*theirs, free));
        let histories = [script::run(&*words, &[Helped(entries)]), thread.join().unwrap()];
        script::check(&*words, &histories);
    });
}

#[test]
#[cfg(feature = "htm")]
fn a_transaction_takes_no_mark_for_a_value() {
    beside_the_fallback(RAISE, &[Cas(RIVAL)]);
    beside_the_fallback(&[(0, 0, 1), (1, 0, 0)], &[Cas(&[(2, 0, 2), (1, 0, 0)])]);
    beside_the_fallback(RAISE, &[LoadPair(0, 1)]);
}
