//! Loom models. Each runs two scripts, each on a path, under every schedule, and
//! checks the answers against a sequential map.

#![cfg(loom)]

mod support;

use std::ops::Bound::Included;
use std::rc::Rc;

use htm_x86::{Abort, Emulated};
use llx_citrus::{Htm, Policy, Rtm};
use llx_sync::atomic::AtomicUsize;
use llx_sync::atomic::Ordering::Relaxed;
use loom::thread;
use support::Op::{self, Flush, Get, Insert, Range, Remove};
use support::{Event, History, Subject, hooked};

/// Removing 4 moves 6 past 8.
const FAR: &[u64] = &[4, 2, 8, 6];
/// Removing 4 promotes its child.
const NEAR: &[u64] = &[4, 2, 6];

type Script = &'static [Op];

/// Runs `here` and `there` on two threads.
fn model<H: Htm>(
    htm: fn() -> H,
    keys: &'static [u64],
    here: impl Fn(&Subject<H>) -> History + Copy + Send + Sync + 'static,
    there: impl Fn(&Subject<H>) -> History + Copy + Send + Sync + 'static,
) {
    llx_sync::model(move || {
        let policy = Policy::THREE_PATH.with_fast_attempts(1).with_middle_attempts(1);
        let subject = Rc::new(Subject::new(policy, htm(), keys));
        // Creating the second thread's slots during the race would multiply the
        // schedules. They pass to the next thread.
        loom::stop_exploring();
        let theirs = Rc::clone(&subject);
        thread::spawn(move || drop(theirs.map.pin())).join().unwrap();
        thread::yield_now();
        subject.map.flush();
        loom::explore();

        // By itself, loom would not change threads between a search's reads.
        let switch = AtomicUsize::new(0);
        let hook = move |event| {
            if event == Event::Compare && !Emulated::is_inside() {
                // Relaxed: it must order nothing.
                switch.fetch_add(1, Relaxed);
            }
            None
        };
        let theirs = Rc::clone(&subject);
        let histories = hooked(hook, || {
            let thread = thread::spawn(move || there(&theirs));
            [here(&subject), thread.join().unwrap()]
        });
        Rc::into_inner(subject).unwrap().explain(keys, &histories);
    });
}

/// With no transactions, whose fences could hide a weak ordering.
fn plain(keys: &'static [u64], here: Script, there: Script) {
    model(Rtm::disabled, keys, move |subject| subject.run(here), move |subject| subject.run(there));
}

/// `fallback` runs on that path, and `free` on the first that it can.
fn mixed(keys: &'static [u64], fallback: Script, free: Script) {
    let forced = move |subject: &Subject<Emulated>| {
        subject.map.htm().abort_next(u32::MAX, Abort::Escalate.into());
        subject.run(fallback)
    };
    model(Emulated::new, keys, forced, move |subject| subject.run(free));
}

#[test]
fn a_search_finds_a_key_that_is_being_moved() {
    plain(FAR, &[Get(6)], &[Remove(4)]);
    plain(FAR, &[Remove(4)], &[Get(6)]);
    plain(NEAR, &[Get(6)], &[Remove(4)]);
}

#[test]
fn a_search_sees_the_whole_of_a_new_entry() {
    plain(&[], &[Insert(1, 1), Insert(1, 2)], &[Get(1)]);
}

#[test]
fn of_two_insertions_into_one_slot_neither_is_lost() {
    plain(&[], &[Insert(1, 1)], &[Insert(2, 2)]);
    plain(&[], &[Insert(1, 1)], &[Insert(1, 2)]);
}

#[test]
fn exactly_one_of_two_removals_gets_the_value() {
    plain(&[1], &[Remove(1)], &[Remove(1)]);
}

#[test]
fn nothing_is_written_to_a_node_that_is_being_removed() {
    plain(&[1], &[Insert(2, 2)], &[Remove(1)]);
    plain(&[1], &[Insert(1, 2)], &[Remove(1)]);
    plain(&[1, 2], &[Remove(2)], &[Remove(1)]);
}

#[test]
fn nothing_is_written_to_a_successor_that_is_being_copied() {
    plain(FAR, &[Insert(6, 1)], &[Remove(4)]);
    plain(NEAR, &[Insert(5, 1)], &[Remove(4)]);
}

#[test]
fn a_successor_and_its_parent_can_go_while_it_is_sought() {
    plain(FAR, &[Remove(4)], &[Remove(6)]);
    plain(FAR, &[Remove(4)], &[Remove(8)]);
}

/// The slot to the left of 8 comes to take only keys above 6.
#[test]
fn an_insertion_notices_that_its_slot_has_filled_and_emptied() {
    plain(&[4, 2, 8], &[Insert(5, 1)], &[Insert(6, 2), Remove(4)]);
}

#[test]
fn a_range_sees_a_moving_key_once() {
    plain(FAR, &[Range(Included(4), Included(6))], &[Remove(4)]);
}

#[test]
fn an_entry_is_not_dropped_under_a_reader() {
    plain(&[1], &[Get(1)], &[Remove(1), Flush]);
}

#[test]
fn a_search_finds_a_key_that_a_transaction_moves_past_it() {
    mixed(FAR, &[Get(6)], &[Remove(4)]);
}

#[test]
fn a_transaction_and_the_fallback_lose_no_update() {
    mixed(&[1], &[Insert(2, 2)], &[Remove(1)]);
    mixed(&[1], &[Remove(1)], &[Insert(2, 2)]);
}

#[test]
#[ignore = "long"]
fn a_transaction_and_the_fallback_agree_about_a_move() {
    mixed(FAR, &[Insert(5, 1)], &[Remove(4)]);
    mixed(FAR, &[Remove(4)], &[Insert(6, 1)]);
    mixed(FAR, &[Remove(4)], &[Remove(8)]);
}
