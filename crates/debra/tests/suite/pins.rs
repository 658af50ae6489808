//! What guards protect, and for how long.

use std::sync::Barrier;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::{mem, ptr::NonNull, thread};

use debra::{Domain, Reclaimer, Retired};

use crate::support::{STEADY, Tally, retire};

under_each_reclaimer! {
    nothing_goes_under_another_threads_guard,
    a_pin_lasts_until_the_last_nested_guard_goes,
    repin_lets_garbage_go,
    repin_never_weakens_another_guard,
    an_owned_guard_outlives_its_thread_and_ends_on_another,
    overlapping_owned_guards_let_garbage_go,
    a_pin_holds_back_no_other_domain,
    a_forgotten_guard_holds_garbage_until_the_domain_drops,
    readers_never_see_a_disposed_record,
}

fn nothing_goes_under_another_threads_guard<R: Reclaimer>() {
    let (tally, turn) = (Tally::new(), Barrier::new(2));
    let domain = Domain::<R>::new();
    let held = thread::scope(|scope| {
        scope.spawn(|| {
            let _guard = domain.pin();
            turn.wait();
            turn.wait();
        });
        turn.wait();
        tally.churn(&domain, 2000);
        domain.flush();
        let held = tally.live();
        turn.wait();
        held
    });
    domain.flush();
    assert_eq!((held, tally.live()), (2000, 0));
}

fn a_pin_lasts_until_the_last_nested_guard_goes<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let (outer, inner) = (domain.pin(), domain.pin());
    drop(outer);
    tally.churn(&domain, 1000);
    domain.flush();
    assert_eq!(tally.live(), 1000);
    drop(inner);
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn repin_lets_garbage_go<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let (mut guard, mut owned) = (domain.pin(), domain.pin_owned());
    for _ in 0..5000 {
        retire(&domain, tally.token());
        guard.repin();
        owned.repin();
    }
    assert!(tally.live() < 2 * STEADY, "{} records are waiting", tally.live());
}

fn repin_never_weakens_another_guard<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let (_other, mut guard) = (domain.pin(), domain.pin());
    for _ in 0..1000 {
        retire(&domain, tally.token());
        guard.repin();
        domain.flush();
    }
    assert_eq!(tally.live(), 1000);
}

fn an_owned_guard_outlives_its_thread_and_ends_on_another<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let guard = thread::scope(|scope| scope.spawn(|| domain.pin_owned()).join().unwrap());
    thread::scope(|scope| scope.spawn(|| tally.churn(&domain, 1000)).join().unwrap());
    domain.flush();
    assert_eq!(tally.live(), 1000);
    thread::scope(|scope| scope.spawn(|| drop(guard)).join().unwrap());
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn overlapping_owned_guards_let_garbage_go<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let mut guards = [(); 3].map(|()| domain.pin_owned());
    for round in 0..5000 {
        tally.churn(&domain, 1);
        guards[round % 3] = domain.pin_owned();
    }
    assert!(tally.live() < 2 * STEADY, "{} records are waiting", tally.live());
}

fn a_pin_holds_back_no_other_domain<R: Reclaimer>() {
    let tally = Tally::new();
    let (stalled, domain) = (Domain::<R>::new(), Domain::<R>::new());
    let _guards = (stalled.pin(), stalled.pin_owned());
    tally.churn(&domain, 10);
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn a_forgotten_guard_holds_garbage_until_the_domain_drops<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    thread::scope(|scope| scope.spawn(|| mem::forget(domain.pin())).join().unwrap());
    // This thread must not inherit the slot, and end the pin.
    thread::scope(|scope| scope.spawn(|| tally.churn(&domain, 500)).join().unwrap());
    domain.flush();
    assert_eq!(tally.live(), 500);
    drop(domain);
    assert_eq!(tally.live(), 0);
}

#[test]
fn a_forgotten_owned_guard_holds_garbage_until_the_domain_drops() {
    let tally = Tally::new();
    let domain: Domain = Domain::new();
    mem::forget(domain.pin_owned());
    tally.churn(&domain, 500);
    domain.flush();
    assert_eq!(tally.live(), 500);
    drop(domain);
    assert_eq!(tally.live(), 0);
}

fn readers_never_see_a_disposed_record<R: Reclaimer>() {
    const ROUNDS: usize = 20_000;
    /// Disposal clears the flag and frees nothing, so a late read is a clean failure.
    type Alive = std::sync::atomic::AtomicBool;
    unsafe fn kill(record: NonNull<u8>) {
        // SAFETY: the record is one of the flags, which outlive the domain.
        assert!(unsafe { record.cast::<Alive>().as_ref() }.swap(false, AcqRel));
    }

    let flags: Vec<_> = (0..=4 * ROUNDS).map(|_| Alive::new(true)).collect();
    let shared = AtomicPtr::new(NonNull::from(&flags[0]).as_ptr());
    let domain = Domain::<R>::new();
    thread::scope(|scope| {
        for mine in flags[1..].chunks(ROUNDS) {
            scope.spawn(|| {
                for (round, flag) in mine.iter().enumerate() {
                    let owned = (round % 8 == 0).then(|| domain.pin_owned());
                    let _guard = owned.is_none().then(|| domain.pin());
                    // SAFETY: the flags outlive the threads.
                    let seen = unsafe { &*shared.load(Acquire) };
                    let old = NonNull::new(shared.swap(NonNull::from(flag).as_ptr(), AcqRel));
                    // SAFETY: the swap unlinked `old`, and `kill` takes a flag.
                    unsafe { domain.local().retire(Retired::custom(old.unwrap().cast(), kill)) };
                    if round % 500 < 2 {
                        thread::yield_now();
                        domain.flush();
                    }
                    assert!(seen.load(Acquire));
                }
            });
        }
    });
    domain.flush();
    assert_eq!(flags.iter().filter(|flag| flag.load(Acquire)).count(), 1);
}
