//! What hazard pointers hold back, and what they do not.

use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicPtr;
use std::thread;

use debra::{Domain, HazardPointers, Retired, Shield};

use crate::support::{STEADY, Tally, retire};

type Hazards = Domain<HazardPointers>;

/// Makes `shield` protect a new record, and retires that.
fn retire_under(domain: &Hazards, shield: &mut Shield<'_, HazardPointers>, value: impl Send) {
    let record = shield.protect(&AtomicPtr::new(Box::into_raw(Box::new(value))));
    // SAFETY: the box's only source is gone, and its borrows outlive the domain.
    unsafe { domain.local().retire(Retired::boxed(NonNull::new(record).unwrap())) };
}

fn churn(domain: &Hazards, tally: &Tally, count: usize) {
    for _ in 0..count {
        let _shield = domain.shield();
        retire(domain, tally.token());
    }
}

#[test]
fn a_stalled_thread_holds_back_only_its_record() {
    let (held, others) = (Tally::new(), Tally::new());
    let domain = Hazards::new();
    let mut stalled = domain.shield();
    retire_under(&domain, &mut stalled, held.token());
    let work = || {
        for _ in 0..50_000 {
            churn(&domain, &others, 1);
            assert!(others.live() < STEADY);
        }
        domain.flush();
    };
    thread::scope(|scope| scope.spawn(work).join().unwrap());
    assert_eq!((held.live(), others.live()), (1, 0));
}

#[test]
fn a_long_lived_shield_does_not_stop_its_threads_collections() {
    let tally = Tally::new();
    let domain = Hazards::new();
    let _long_lived = domain.shield();
    churn(&domain, &tally, 5000);
    assert!(tally.live() < STEADY, "{} records are waiting", tally.live());
}

#[test]
fn each_of_many_shields_protects_its_own_record() {
    let tallies = [(); 23].map(|()| Tally::new());
    let domain = Hazards::new();
    for _ in 0..2 {
        let mut shields = tallies.each_ref().map(|_| domain.shield());
        for (shield, tally) in shields.iter_mut().zip(&tallies) {
            retire_under(&domain, shield, tally.token());
        }
        for (dropped, shield) in shields.into_iter().enumerate() {
            drop(shield);
            domain.flush();
            assert!(tallies.iter().enumerate().all(|(i, t)| t.live() == usize::from(i > dropped)));
        }
    }
}

#[test]
fn protecting_another_record_or_none_lets_the_last_one_go() {
    let (first, second) = (Tally::new(), Tally::new());
    let domain = Hazards::new();
    let mut shield = domain.shield();
    retire_under(&domain, &mut shield, first.token());
    retire_under(&domain, &mut shield, second.token());
    domain.flush();
    assert_eq!((first.live(), second.live()), (0, 1));
    assert!(shield.protect(&AtomicPtr::<u8>::new(ptr::null_mut())).is_null());
    domain.flush();
    assert_eq!(second.live(), 0);
}

#[test]
fn an_exited_threads_garbage_is_adopted_without_a_flush() {
    let (left, mine) = (Tally::new(), Tally::new());
    let domain = Hazards::new();
    churn(&domain, &mine, 1);
    thread::scope(|scope| scope.spawn(|| churn(&domain, &left, 5)).join().unwrap());
    assert_eq!(left.live(), 5);
    churn(&domain, &mine, 20_000);
    assert_eq!(left.live(), 0);
}
