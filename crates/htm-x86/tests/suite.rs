//! The instructions, and the driver on whatever this processor has.

#![cfg(not(any(loom, llx_steps)))]

use htm_x86::{Abort, Cause, Htm, Paths, Policy, Route, Rtm, Stats, Status, Support, support};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;

fn increment(paths: &Paths, word: &AtomicU64) {
    paths.run(|route| match route {
        Route::Fast(turn) | Route::Middle(turn) | Route::Locked(turn) => turn.transact(|tx| {
            tx.store(word, word.load(Relaxed) + 1);
            Ok(())
        }),
        Route::Fallback => {
            word.fetch_add(1, Relaxed);
            Ok(())
        }
    });
}

#[test]
fn a_status_is_decoded_as_the_manual_lays_it_out() {
    let causes = [0, 1, 2, 4, 6, 8, 12, 0x10, 0x0700_000d].map(|it| Status::from_bits(it).cause());
    use Cause::*;
    let expected =
        [Spurious, Explicit, Spurious, Conflict, Conflict, Capacity, Capacity, Spurious, Explicit];
    assert_eq!(causes, expected);
    let flags = |it: Status| [it.may_retry(), it.hit_breakpoint(), it.was_nested()].map(u8::from);
    let flags = [0x02, 0x10, 0x20].map(Status::from_bits).map(flags);
    assert_eq!(flags, [[1, 0, 0], [0, 1, 0], [0, 0, 1]]);
    assert_eq!(Status::from_bits(0xff00_0004).code(), None);
    assert_eq!(Status::from_bits(0x0100_0001).abort(), None);
    assert_eq!(Status::from(Abort::Busy).bits(), 0xff00_0001);
    for abort in [Abort::Busy, Abort::Retry, Abort::Escalate] {
        assert_eq!(Status::from(abort).abort(), Some(abort));
    }
}

#[test]
fn the_policies_have_the_budgets_of_the_thesis_and_only_their_own_paths() {
    let budgets = |policy: Policy| (policy.fast_attempts(), policy.middle_attempts());
    assert_eq!(Policy::ALL.map(budgets), [(20, 0), (0, 20), (20, 0), (10, 10)]);
    let changed = Policy::ALL.map(|policy| policy.with_fast_attempts(1).with_middle_attempts(2));
    assert_eq!(changed.map(budgets), [(1, 0), (0, 2), (1, 0), (1, 2)]);
    assert_eq!(Policy::ALL.map(Policy::is_lock_free), [false, true, true, true]);
}

#[test]
fn without_transactions_every_policy_falls_back_and_counts_nothing() {
    assert_eq!(Rtm::disabled().transact(|_| Ok(())), Err(Status::SPURIOUS));
    for policy in Policy::ALL {
        let paths = Paths::with_htm(policy, Rtm::disabled());
        // Under a lock, the inner call would never return.
        let is_fallback = |route: Route<'_>| Ok(matches!(route, Route::Fallback));
        assert!(paths.run(|route| Ok(is_fallback(route)? && paths.run(is_fallback))));
        assert_eq!(paths.stats(), Stats::default());
    }
}

#[test]
fn no_increment_is_lost_on_this_processor() {
    for policy in Policy::ALL {
        let (paths, word) = (Paths::new(policy), AtomicU64::new(0));
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..10_000).for_each(|_| increment(&paths, &word)));
            }
        });
        assert_eq!(word.load(Relaxed), 40_000);
        let (stats, has_rtm) = (paths.stats(), support() == Support::Usable);
        assert_eq!(stats.completed(), if has_rtm { 40_000 } else { 0 });
        assert_eq!(stats.fast.commits + stats.middle.commits > 0, has_rtm, "{stats:?}");
    }
}

#[test]
fn on_this_processor_an_abort_undoes_its_writes_and_keeps_its_code() {
    let (rtm, word) = (Rtm::detect(), AtomicU64::new(0));
    for abort in [Abort::Busy, Abort::Retry, Abort::Escalate] {
        let body = || {
            rtm.transact(|tx| {
                tx.store(&word, 1);
                Err::<(), _>(abort)
            })
        };
        assert_eq!((0..1_000).any(|_| body() == Err(abort.into())), rtm.is_available());
        assert_eq!(word.load(Relaxed), 0);
    }
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod instructions {
    use htm_x86::instructions::{xabort, xbegin, xend, xtest};

    use super::*;

    /// Whether `encoding` is among the first bytes of `function`, which is not run.
    fn contains(function: unsafe fn() -> bool, encoding: &[u8]) -> bool {
        let start = std::hint::black_box(function) as *const u8;
        // SAFETY: code is readable here, and the libraries' code follows this crate's.
        let code: Vec<_> = (0..96).map(|at| unsafe { start.add(at).read_volatile() }).collect();
        code.windows(encoding.len()).any(|window| window == encoding)
    }

    #[test]
    fn each_has_the_encoding_in_the_manual() {
        // SAFETY: none of the closures is called.
        unsafe {
            // The abort resumes at the next instruction.
            assert!(contains(|| xbegin().is_ok(), &[0xc7, 0xf8, 0, 0, 0, 0]));
            assert!(contains(|| (xend(), true).1, &[0x0f, 0x01, 0xd5]));
            assert!(contains(|| (xabort::<0x2a>(), true).1, &[0xc6, 0xf8, 0x2a]));
            assert!(contains(|| xtest(), &[0x0f, 0x01, 0xd6]));
        }
    }

    #[test]
    fn detection_agrees_with_the_standard_library() {
        let has_rtm = is_x86_feature_detected!("rtm");
        assert!(support() == Support::AlwaysAborts || has_rtm == (support() == Support::Usable));
    }

    #[test]
    fn under_valgrind_the_real_xbegin_runs_and_its_abort_is_handled() {
        llx_valgrind::run(abort_for_real);
    }

    fn abort_for_real() {
        // SAFETY: this runs only under Valgrind, which has the instructions.
        let rtm = unsafe { Rtm::assume_available() };
        // SAFETY: Valgrind has the instructions.
        unsafe {
            assert_eq!(xbegin(), Err(Status::CAPACITY));
            assert!(!xtest());
        }
        for policy in Policy::ALL {
            let (paths, word) = (Paths::with_htm(policy, rtm), AtomicU64::new(0));
            increment(&paths, &word);
            let Stats { fast, middle, fallback, .. } = paths.stats();
            assert_eq!((word.load(Relaxed), fallback.completed), (1, 1));
            assert_eq!(fast.capacity, policy.fast_attempts().into());
            assert_eq!(middle.capacity, policy.middle_attempts().into());
        }
    }
}
