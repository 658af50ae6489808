//! Destructors that panic or come back into the domain.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use debra::{Domain, Reclaimer};

use crate::support::{OnDrop, STEADY, Tally, retire};

under_each_reclaimer! {
    a_destructor_can_pin_retire_and_flush_without_nesting,
    a_panic_in_a_collection_loses_nothing,
    a_panic_in_repin_leaves_the_guard_pinned,
    a_panic_in_the_domains_drop_strands_nothing,
    no_destructor_runs_while_a_guard_unwinds,
}

fn bomb() -> impl Send {
    OnDrop(|| resume_unwind(Box::new("bomb")))
}

fn panics(action: impl FnOnce()) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}

fn a_destructor_can_pin_retire_and_flush_without_nesting<R: Reclaimer>() {
    thread_local!(static INSIDE: Cell<bool> = const { Cell::new(false) });
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    for _ in 0..2000 {
        let _guard = domain.pin();
        let come_back = OnDrop(|| {
            assert!(!INSIDE.replace(true), "collections nested");
            tally.churn(&domain, 2);
            domain.flush();
            INSIDE.set(false);
        });
        retire(&domain, (tally.token(), come_back));
    }
    assert!(tally.live() < 2 * STEADY);
    // The second flush takes what the first one's destructors retired.
    domain.flush();
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn a_panic_in_a_collection_loses_nothing<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    (0..3).for_each(|_| retire(&domain, (tally.token(), bomb())));
    assert_eq!((0..2000).filter(|_| panics(|| tally.churn(&domain, 1))).count(), 3);
    assert!(tally.live() < STEADY);
    retire(&domain, bomb());
    tally.churn(&domain, 1);
    assert!(panics(|| domain.flush()));
    domain.flush();
    assert_eq!(tally.live(), 0);
}

fn a_panic_in_repin_leaves_the_guard_pinned<R: Reclaimer>() {
    fn check<R: Reclaimer>(domain: &Domain<R>, tally: &Tally, mut repin: impl FnMut()) {
        retire(domain, bomb());
        assert!((0..2000).any(|_| panics(&mut repin)));
        retire(domain, tally.token());
        domain.flush();
        assert_eq!(tally.live(), 1);
    }

    let (first, second) = (Tally::new(), Tally::new());
    let domain = Domain::<R>::new();
    let mut guard = domain.pin();
    check(&domain, &first, move || guard.repin());
    let mut owned = domain.pin_owned();
    check(&domain, &second, move || owned.repin());
    domain.flush();
    assert_eq!((first.live(), second.live()), (0, 0));
}

fn a_panic_in_the_domains_drop_strands_nothing<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    tally.churn(&domain, 3);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            retire(&domain, bomb());
            tally.churn(&domain, 3);
        });
    });
    assert!(panics(|| drop(domain)));
    assert_eq!(tally.live(), 0);
}

fn no_destructor_runs_while_a_guard_unwinds<R: Reclaimer>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    assert!(panics(|| {
        let _guard = domain.pin();
        tally.churn(&domain, 1000);
        resume_unwind(Box::new("the operation failed"));
    }));
    assert_eq!(tally.live(), 1000);
    drop(domain.pin());
    assert_eq!(tally.live(), 0);
}
