//! When garbage goes, and how much of it waits.

use std::alloc::Layout;
use std::mem;

use debra::{Domain, Reclaimer, Retired};

use crate::support::{STEADY, Tally, boxed, retire};

under_each_reclaimer! {
    dropping_the_domain_disposes_of_everything,
    garbage_is_bounded_in_a_steady_state,
    a_local_that_outlives_the_guard_does_not_stop_collection,
    a_forgotten_local_strands_nothing,
    collect_serves_a_thread_that_never_pins,
    a_backlog_goes_a_few_records_at_a_time,
    flush_works_after_many_owned_guards_came_and_went,
    memory_of_any_layout_can_be_retired,
}

fn dropping_the_domain_disposes_of_everything<R: Reclaimer>() {
    for count in [0, 1, 30, 1000] {
        let tally = Tally::new();
        let domain = Domain::<R>::new();
        tally.churn(&domain, count);
        drop(domain);
        assert_eq!(tally.live(), 0);
    }
}

fn garbage_is_bounded_in_a_steady_state<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    for _ in 0..50_000 {
        tally.churn(&domain, 1);
        assert!(tally.live() < STEADY);
    }
}

fn a_local_that_outlives_the_guard_does_not_stop_collection<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    for _ in 0..5000 {
        let mut local = domain.local();
        let _guard = domain.pin();
        // SAFETY: the box was never shared, and `tally` outlives the domain.
        unsafe { local.retire(boxed(tally.token())) };
    }
    assert!(tally.live() < STEADY, "{} records are waiting", tally.live());
}

fn a_forgotten_local_strands_nothing<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    tally.churn(&domain, 10);
    mem::forget(domain.local());
    tally.churn(&domain, 10);
    drop(domain);
    assert_eq!(tally.live(), 0);
}

fn collect_serves_a_thread_that_never_pins<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    for _ in 0..5000 {
        retire(&domain, tally.token());
        domain.collect();
    }
    assert!(tally.live() < STEADY);
}

fn a_backlog_goes_a_few_records_at_a_time<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let stalled = domain.pin_owned();
    tally.churn(&domain, 5000);
    drop(stalled);
    for _ in 0..6000 {
        let before = tally.live();
        drop(domain.pin());
        assert!(before - tally.live() <= 32);
    }
    assert_eq!(tally.live(), 0);
}

fn flush_works_after_many_owned_guards_came_and_went<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let stalled = domain.pin();
    (0..2000).for_each(|_| drop(domain.pin_owned()));
    drop(stalled);
    tally.churn(&domain, 1);
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn memory_of_any_layout_can_be_retired<R: Reclaimer>() {
    let domain = Domain::<R>::new();
    for _ in 0..20 {
        for size in [0, 1, 16, 17, 128, 129, 2048, 2049, 70_000] {
            for align in [1, 8, 16, 32, 4096] {
                let layout = Layout::from_size_align(size, align).unwrap();
                let _guard = domain.pin();
                let mut local = domain.local();
                for block in [local.allocate(layout), debra::allocate(layout)] {
                    assert_eq!(block.addr().get() % align, 0);
                    // SAFETY: the block has this layout, and was never shared.
                    unsafe {
                        block.write_bytes(0xA5, size);
                        local.retire(Retired::memory(block, layout));
                    }
                }
            }
        }
    }
}
