//! Models of the emulation's atomicity, and of the paths' exclusion.

#![cfg(loom)]

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use htm_x86::{Abort, Emulated, Htm, Paths, Policy, Route, Status};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::model;
use loom::cell::UnsafeCell;
use loom::thread;

/// Runs `first` and `second` on two threads under every schedule, and gives all
/// that `judge` says of their results.
fn outcomes<S: 'static, A, B: 'static, E: Ord + Send + 'static>(
    make: impl Fn() -> S + Send + Sync + 'static,
    first: fn(&S) -> A,
    second: fn(&S) -> B,
    judge: fn(&S, A, B) -> E,
) -> Vec<E>
where
    A: 'static,
{
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let log = Arc::clone(&seen);
    model(move || {
        let state = Arc::new(make());
        let shared = Arc::clone(&state);
        let other = thread::spawn(move || second(&shared));
        let outcome = judge(&state, first(&state), other.join().unwrap());
        log.lock().unwrap().insert(outcome);
    });
    Vec::from_iter(std::mem::take(&mut *seen.lock().unwrap()))
}

type Pair = (Emulated, [AtomicU64; 2]);

fn set_both((htm, words): &Pair) -> Result<(), Status> {
    htm.transact(|tx| {
        words.iter().for_each(|word| tx.store(word, 1));
        Ok(())
    })
}

fn read_both((_, words): &Pair) -> [u64; 2] {
    words.each_ref().map(|word| word.load(Relaxed))
}

#[test]
fn relaxed_loads_that_see_one_write_of_a_transaction_see_the_next() {
    let seen = outcomes(Pair::default, read_both, set_both, |_, seen, _| seen);
    assert_eq!(seen, [[0, 0], [0, 1], [1, 1]]);
}

#[test]
fn nobody_sees_the_writes_of_an_aborted_transaction() {
    let doomed = |pair: &Pair| {
        pair.0.abort_next(1, Status::CONFLICT);
        set_both(pair)
    };
    assert_eq!(outcomes(Pair::default, read_both, doomed, |_, seen, _| seen), [[0, 0]]);
}

#[test]
fn a_transaction_reads_the_latest_value() {
    let plain = |(_, words): &Pair| words[0].fetch_add(1, Relaxed);
    let transactional = |(htm, words): &Pair| {
        htm.transact(|tx| {
            tx.store(&words[0], words[0].load(Relaxed) + 1);
            Ok(())
        })
    };
    let judge = |pair: &Pair, before, _| (before, read_both(pair)[0]);
    assert_eq!(outcomes(Pair::default, plain, transactional, judge), [(0, 2), (1, 2)]);
}

/// A number that the fast path and the fallback both change with no care at all,
/// so that loom reports any overlap, and any ordering that is too weak.
struct Unguarded {
    paths: Paths<Emulated>,
    number: UnsafeCell<u64>,
    /// Gives loom a place to change threads inside the fallback.
    pause: AtomicU64,
}

impl Unguarded {
    fn new(policy: Policy) -> Self {
        let paths = Paths::with_htm(policy.with_fast_attempts(1), Emulated::new());
        Self { paths, number: UnsafeCell::new(0), pause: AtomicU64::new(0) }
    }

    fn increment(&self) {
        // SAFETY: loom checks that the paths keep the accesses apart.
        self.number.with_mut(|number| unsafe { *number += 1 });
    }

    fn fall_back(&self) {
        self.paths.run(|route| match route {
            Route::Fast(_) | Route::Middle(_) => Err(Abort::Escalate.into()),
            Route::Fallback | Route::Locked(_) => {
                self.increment();
                self.pause.fetch_add(1, Relaxed);
                self.increment();
                Ok(())
            }
        });
    }

    /// Names the path that it took. Only the fast path and the lock touch the number.
    fn try_fast(&self) -> &'static str {
        let touch = |path| {
            self.pause.load(Relaxed);
            // SAFETY: as in `increment`.
            assert_eq!(self.number.with(|number| unsafe { *number }) % 2, 0);
            (0..2).for_each(|_| self.increment());
            Ok(path)
        };
        self.paths.run(|route| match route {
            Route::Fast(turn) => turn.transact(|_| touch("fast")),
            Route::Locked(turn) => turn.transact(|_| touch("locked")),
            Route::Middle(turn) => turn.transact(|_| Ok("middle")),
            Route::Fallback => Ok("fallback"),
        })
    }
}

fn paths_beside_a_fallback(policy: Policy) -> Vec<&'static str> {
    let make = move || Unguarded::new(policy);
    outcomes(make, Unguarded::fall_back, Unguarded::try_fast, |_, (), path| path)
}

#[test]
fn three_path_moves_to_the_middle_path_beside_a_fallback() {
    assert_eq!(paths_beside_a_fallback(Policy::THREE_PATH), ["fast", "middle"]);
}

#[test]
fn two_path_non_concurrent_joins_a_fallback() {
    assert_eq!(paths_beside_a_fallback(Policy::TWO_PATH_NON_CONCURRENT), ["fallback", "fast"]);
}

#[test]
fn tle_waits_for_its_lock() {
    assert_eq!(paths_beside_a_fallback(Policy::TLE), ["fast", "locked"]);
}

#[test]
fn holders_of_the_lock_see_each_other() {
    let make = || Unguarded::new(Policy::TLE);
    // SAFETY: the threads have ended.
    let judge = |it: &Unguarded, (), ()| it.number.with(|number| unsafe { *number });
    assert_eq!(outcomes(make, Unguarded::fall_back, Unguarded::fall_back, judge), [4]);
}
