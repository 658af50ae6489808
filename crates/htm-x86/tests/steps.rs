//! The emulation, and the driver on it.

#![cfg(llx_steps)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use htm_x86::{Abort, Emulated, Htm, Paths, Policy, Route, Status};
use llx_sync::atomic::Ordering::{Relaxed, SeqCst};
use llx_sync::atomic::{AtomicBool, AtomicU64};
use llx_sync::steps::freeze_at;

fn emulated(policy: Policy) -> Paths<Emulated> {
    Paths::with_htm(policy, Emulated::new())
}

/// The initials of the routes that an operation is given, if each of its
/// transactions ends as `end` says.
fn routes(paths: &Paths<Emulated>, end: Result<(), Abort>) -> String {
    let mut routes = String::new();
    paths.run(|route| {
        let (initial, result) = match route {
            Route::Fast(turn) => ('f', turn.transact(|_| end)),
            Route::Middle(turn) => ('m', turn.transact(|_| end)),
            Route::Fallback => ('B', Ok(())),
            Route::Locked(_) => ('L', Ok(())),
        };
        routes.push(initial);
        result
    });
    routes
}

fn short(policy: Policy) -> Policy {
    policy.with_fast_attempts(3).with_middle_attempts(2)
}

#[test]
fn every_abort_undoes_every_write() {
    let (htm, word, mut plain) = (Emulated::new(), AtomicU64::new(1), 1_u8);
    let place = &raw mut plain;
    let attempt = |end: &dyn Fn() -> Result<(), Abort>| {
        htm.transact(|tx| {
            for value in [2, 3] {
                tx.store(&word, value);
                // SAFETY: it is a local of this thread.
                unsafe { tx.write(place, value as u8) };
            }
            assert!(Emulated::is_inside() && word.load(Relaxed) == 3);
            end()
        })
    };
    // SAFETY: as above.
    let state = || (word.load(Relaxed), unsafe { *place }, Emulated::is_inside());
    assert_eq!(
        (attempt(&|| Err(Abort::Retry)), state()),
        (Err(Abort::Retry.into()), (1, 1, false))
    );
    htm.abort_next(1, Status::CONFLICT);
    assert_eq!((attempt(&|| Ok(())), state()), (Err(Status::CONFLICT), (1, 1, false)));
    assert!(catch_unwind(AssertUnwindSafe(|| attempt(&|| panic!("in a transaction")))).is_err());
    assert_eq!(state(), (1, 1, false));
    assert_eq!((attempt(&|| Ok(())), state()), (Ok(()), (3, 3, false)));
}

#[test]
fn a_transaction_overflows_only_beyond_its_capacity() {
    let (htm, word) = (Emulated::new().with_capacity(5), AtomicU64::new(0));
    let read = |times| htm.transact(|_| Ok((0..times).map(|_| word.load(Relaxed)).sum::<u64>()));
    assert_eq!((read(5), read(6)), (Ok(0), Err(Status::CAPACITY)));
}

#[test]
fn plain_accesses_neither_see_nor_disturb_half_a_transaction() {
    let htm = Emulated::new().with_aborts(1, 20, 20, 20);
    let (word, is_done) = (AtomicU64::new(0), AtomicBool::new(false));
    let (commits, additions) = thread::scope(|scope| {
        let plain = scope.spawn(|| {
            for _ in 0..20_000 {
                assert_eq!(word.fetch_add(2, SeqCst) % 2, 0);
                assert_eq!(word.load(SeqCst) % 2, 0);
            }
            20_000
        });
        let transactions = scope.spawn(|| {
            let add_twice = || {
                htm.transact(|tx| {
                    (0..2).for_each(|_| tx.store(&word, word.load(Relaxed) + 1));
                    Ok(())
                })
            };
            let tries = (0..).take_while(|&n| n < 1_000 || !is_done.load(Relaxed));
            tries.filter(|_| add_twice().is_ok()).count() as u64
        });
        let additions = plain.join();
        is_done.store(true, Relaxed);
        (transactions.join().unwrap(), additions.unwrap())
    });
    assert_eq!(word.load(Relaxed), 2 * (commits + additions));
}

#[test]
fn each_policy_spends_its_budgets_in_order() {
    let all = |end| Policy::ALL.map(|policy| routes(&emulated(short(policy)), end));
    assert_eq!(all(Ok(())), ["f", "m", "f", "f"]);
    assert_eq!(all(Err(Abort::Retry)), ["fffL", "mmB", "fffB", "fffmmB"]);
    assert_eq!(all(Err(Abort::Escalate)), ["fL", "mB", "fB", "fmB"]);
}

#[test]
fn each_abort_is_counted_on_its_path_by_its_cause() {
    let htm = Emulated::new().with_aborts(7, 40, 20, 10);
    let paths = Paths::with_htm(short(Policy::THREE_PATH), htm);
    let taken: String = (0..2_000).map(|_| routes(&paths, Ok(()))).collect();
    let stats = paths.stats();
    for (path, initial) in [(stats.fast, 'f'), (stats.middle, 'm')] {
        assert_eq!(path.commits + path.aborts(), taken.matches(initial).count() as u64);
        assert!(path.conflict > path.capacity && path.capacity > path.spurious, "{path:?}");
        assert!(path.spurious > 0 && path.explicit == 0 && path.completed == path.commits);
    }
    assert_eq!(stats.fallback.completed, taken.matches('B').count() as u64);
    assert_eq!(stats.completed(), 2_000);
    paths.htm().abort_next(1, Abort::Retry.into());
    routes(&paths, Ok(()));
    let since = paths.stats().since(&stats);
    assert_eq!((since.fast.explicit, since.completed()), (1, 1));
}

/// Runs an operation on the fallback path that calls `inside` there.
fn fall_back(paths: &Paths<Emulated>, inside: impl Fn()) {
    paths.run(|route| match route {
        Route::Fast(_) | Route::Middle(_) => Err(Abort::Escalate.into()),
        Route::Fallback | Route::Locked(_) => {
            inside();
            Ok(())
        }
    });
}

#[test]
fn a_stalled_fallback_keeps_out_the_fast_path_and_stops_nobody() {
    for (policy, expected) in Policy::ALL[1..].iter().zip(["m", "fffB", "fm"]) {
        let (paths, mut was_inside) = (emulated(short(*policy)), false);
        for step in 0.. {
            let is_inside = AtomicBool::new(false);
            let visit = || [true, false].into_iter().for_each(|it| is_inside.store(it, SeqCst));
            let others = || (is_inside.load(SeqCst), routes(&paths, Ok(())));
            let (_, Some((is_inside, taken))) =
                freeze_at(step, || fall_back(&paths, visit), others)
            else {
                break;
            };
            assert!(!is_inside || taken == expected, "{policy}: {taken}");
            was_inside |= is_inside;
        }
        assert!(was_inside);
    }
}

#[test]
fn a_panic_on_the_fallback_path_lets_the_fast_path_back_in() {
    for policy in [Policy::TLE, Policy::TWO_PATH_NON_CONCURRENT, Policy::THREE_PATH] {
        let paths = emulated(policy);
        assert!(catch_unwind(AssertUnwindSafe(|| fall_back(&paths, || panic!("inside")))).is_err());
        assert_eq!(routes(&paths, Ok(())), "f");
    }
}
