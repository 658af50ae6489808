//! Models of two racing operations.

#![cfg(loom)]

use std::cmp::Ordering;
use std::sync::Arc;

use llx_multiset::{Comparable, Equivalent, Multiset};
use llx_sync::atomic::AtomicUsize;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::model;

type Set = Multiset<u8>;

loom::lazy_static! {
    static ref SWITCH: AtomicUsize = AtomicUsize::new(0);
}

/// Lets loom start the other thread here, as it would not between two reads.
fn switch() {
    SWITCH.fetch_add(1, Relaxed);
}

/// A key whose search can be interrupted at each comparison.
struct Slow(u8);

impl Equivalent<u8> for Slow {
    fn equivalent(&self, key: &u8) -> bool {
        self.0 == *key
    }
}

impl Comparable<u8> for Slow {
    fn compare(&self, key: &u8) -> Ordering {
        switch();
        self.0.cmp(key)
    }
}

/// Races two operations on `start`. `check` gets their results and the final entries.
fn race<A: 'static, B: Send + 'static>(
    start: &'static [(u8, u64)],
    here: fn(&Set) -> A,
    there: fn(&Set) -> B,
    check: fn(A, B, &[(u8, u64)]),
) {
    model(move || {
        let set = Arc::new(Set::from_iter(start.iter().copied()));
        // Creating both threads' slots during the race would multiply the schedules.
        let warm_up = |set: &Set| {
            set.insert(0, 1);
            set.remove(&0, 1);
        };
        loom::stop_exploring();
        warm_up(&set);
        let theirs = Arc::clone(&set);
        loom::thread::spawn(move || warm_up(&theirs)).join().unwrap();
        loom::thread::yield_now();
        set.flush();
        switch();
        loom::explore();

        let theirs = Arc::clone(&set);
        let thread = loom::thread::spawn(move || {
            switch();
            there(&theirs)
        });
        let (a, b) = (here(&set), thread.join().unwrap());
        check(a, b, &Vec::from_iter(&*set));
    });
}

#[test]
fn two_inserts_of_a_new_key_both_count() {
    let check = |(), (), end: &[_]| assert_eq!(end, [(1, 3)]);
    race(&[], |set| set.insert(1, 1), |set| set.insert(1, 2), check);
}

#[test]
fn only_one_of_two_removals_gets_the_copies() {
    race(
        &[(1, 3)],
        |set| set.remove(&Slow(1), 2),
        |set| set.remove(&1, 3),
        |some, all, end| {
            assert_ne!(some, all);
            assert_eq!(end, if some { &[(1, 1)][..] } else { &[] });
        },
    );
}

#[test]
#[ignore = "long"]
fn neighbours_are_removed_together() {
    let check = |a, b, end: &[_]| assert!(a && b && end.is_empty());
    race(&[(1, 1), (2, 1)], |set| set.remove(&1, 1), |set| set.remove(&2, 1), check);
}

#[test]
fn an_insert_after_a_node_that_is_being_copied_is_not_lost() {
    let check = |removed: bool, (), end: &[_]| assert!(removed && end == [(2, 1), (3, 1)]);
    race(&[(1, 1), (2, 1)], |set| set.remove(&1, 1), |set| set.insert(3, 1), check);
}

#[test]
fn a_scan_finds_a_key_whose_node_is_being_replaced() {
    race(
        &[(1, 1), (2, 1)],
        |set| Vec::from_iter(set.iter().inspect(|_| switch())),
        |set| set.remove(&1, 1),
        |seen, _, _| assert!(seen == [(1, 1), (2, 1)] || seen == [(2, 1)]),
    );
}

#[test]
fn a_removal_after_a_node_that_is_being_copied_is_not_lost() {
    let check = |a, b, end: &[_]| assert!(a && b && end == [(2, 1), (3, 1)]);
    race(&[(1, 1), (2, 1), (3, 2)], |set| set.remove(&Slow(3), 1), |set| set.remove(&1, 1), check);
}
