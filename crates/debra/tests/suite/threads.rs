//! Threads that idle, exit, or use a domain while they exit.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::mem::ManuallyDrop;
use std::sync::{Arc, Barrier};
use std::thread;

use debra::{Domain, Reclaimer};

use crate::support::{OnDrop, STEADY, Tally, retire};

under_each_reclaimer! {
    flush_right_after_a_scope_takes_its_threads_garbage,
    flush_takes_an_idle_threads_garbage,
    an_idle_threads_garbage_is_adopted_without_a_flush,
    garbage_that_changes_hands_keeps_its_age,
    short_lived_threads_leave_bounded_garbage,
    the_clock_ticks_with_more_threads_than_one_scan_covers,
    thread_local_destructors_can_use_a_domain,
    a_forgotten_domain_never_touches_borrowed_records,
}

/// Calls `then` while `count` other threads, which have each run `first`, sit idle.
fn beside_idle_threads<T>(count: usize, first: impl Fn() + Sync, then: impl FnOnce() -> T) -> T {
    let turn = Barrier::new(count + 1);
    thread::scope(|scope| {
        for _ in 0..count {
            scope.spawn(|| {
                first();
                turn.wait();
                turn.wait();
            });
        }
        turn.wait();
        let _wake = OnDrop(|| _ = turn.wait());
        then()
    })
}

fn flush_right_after_a_scope_takes_its_threads_garbage<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    for _ in 0..50 {
        // A scope does not wait for its threads' thread-local destructors.
        thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(|| tally.churn(&domain, 50))));
        domain.flush();
        assert_eq!(tally.live(), 0);
    }
}

fn flush_takes_an_idle_threads_garbage<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let flush = || {
        assert_eq!(tally.live(), 15);
        domain.flush();
        assert_eq!(tally.live(), 0);
    };
    beside_idle_threads(3, || tally.churn(&domain, 5), flush);
}

fn an_idle_threads_garbage_is_adopted_without_a_flush<R: Reclaimer>() {
    let (theirs, ours) = (Tally::new(), Tally::new());
    let domain = Domain::<R>::new();
    beside_idle_threads(3, || theirs.churn(&domain, 100), || ours.churn(&domain, 10_000));
    assert_eq!(theirs.live(), 0);
}

/// A reader lets each flush make one tick, and the flushes alternate between threads.
fn garbage_that_changes_hands_keeps_its_age<R: Reclaimer>() {
    let (tally, turn) = (Tally::new(), Barrier::new(2));
    let domain = Domain::<R>::new();
    let mut reader = domain.pin_owned();
    tally.churn(&domain, 1);
    thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..20 {
                turn.wait();
                domain.flush();
                turn.wait();
            }
        });
        for _ in 0..20 {
            domain.flush();
            reader.repin();
            turn.wait();
            turn.wait();
            reader.repin();
        }
    });
    assert_eq!(tally.live(), 0);
}

fn short_lived_threads_leave_bounded_garbage<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let visit = || {
        tally.churn(&domain, 1);
        llx_sync::Thread::current().id()
    };
    // Other tests take and return ids meanwhile, so these threads use a few slots.
    let slots: BTreeSet<_> =
        (0..4000).map(|_| thread::scope(|scope| scope.spawn(visit).join().unwrap())).collect();
    assert!(slots.len() < 200);
    assert!(tally.live() < STEADY * slots.len(), "{} records are waiting", tally.live());
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn the_clock_ticks_with_more_threads_than_one_scan_covers<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    beside_idle_threads(20, || drop(domain.pin()), || tally.churn(&domain, 10_000));
    assert!(tally.live() < 3 * STEADY, "{} records are waiting", tally.live());
}

fn thread_local_destructors_can_use_a_domain<R: Reclaimer>() {
    type Parting = RefCell<Option<Box<dyn Send>>>;
    thread_local! {
        static BEFORE: Parting = const { RefCell::new(None) };
        static AFTER: Parting = const { RefCell::new(None) };
    }

    let (witness, domain) = (Arc::new(()), Arc::new(Domain::<R>::new()));
    let parting = || -> Option<Box<dyn Send>> {
        let (witness, domain) = (witness.clone(), domain.clone());
        Some(Box::new(OnDrop(move || {
            for _ in 0..200 {
                let _guards = (domain.pin(), domain.pin_owned());
                retire(&domain, witness.clone());
            }
        })))
    };
    thread::scope(|scope| {
        let threads = [(); 4].map(|()| {
            // One destructor is registered on each side of the one that returns the id.
            scope.spawn(|| {
                BEFORE.set(parting());
                drop(domain.pin());
                AFTER.set(parting());
            })
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
    domain.flush();
    assert_eq!(Arc::strong_count(&witness), 1);
}

fn a_forgotten_domain_never_touches_borrowed_records<R: Reclaimer>() {
    let tally = Tally::new();
    let mut forgotten = ManuallyDrop::new(Domain::<R>::new());
    thread::scope(|scope| scope.spawn(|| tally.churn(&forgotten, 5)).join().unwrap());
    // Neither that thread's exit nor work under its id elsewhere may run a destructor.
    let elsewhere = || {
        let other = Tally::new();
        let domain = Domain::<R>::new();
        other.churn(&domain, 2000);
    };
    thread::scope(|scope| scope.spawn(elsewhere).join().unwrap());
    assert_eq!(tally.live(), 5);
    // SAFETY: it is not used again. This keeps the leak checker quiet.
    unsafe { ManuallyDrop::drop(&mut forgotten) };
}
