//! Lock-freedom: a thread is frozen before each of its accesses in turn, and
//! the others must finish, with answers that fit. `HtmWords` is tested here too,
//! since this build has emulated transactions.

#![cfg(llx_steps)]

mod array;
#[cfg(feature = "htm")]
mod htm;
#[cfg(feature = "htm")]
#[path = "suite/linear.rs"]
mod linear;
mod script;

use llx_kcas::Words;
use llx_sync::steps::freeze_at;
use script::Op::{self, Cas, Helped, Load, LoadPair};

const RAISE: script::Entries = &[(2, 0, 1), (0, 0, 1), (1, 0, 1)];
const LOWER: script::Entries = &[(0, 1, 0), (1, 1, 0), (2, 1, 0)];
const DOOMED: script::Entries = &[(0, 0, 1), (1, 0, 1), (2, 9, 1)];
const RIVAL: script::Entries = &[(1, 0, 2), (2, 0, 2)];

#[cfg(feature = "htm")]
type Source = htm_x86::Emulated;

#[cfg(feature = "htm")]
fn source() -> Source {
    Source::new().with_aborts(1, 20, 10, 10)
}

/// Calls `trial` with 0, 1, … until it says that there is no such step.
fn at_every_step(mut trial: impl FnMut(usize) -> bool) -> usize {
    (0..).take_while(|&step| trial(step)).count()
}

#[test]
fn a_frozen_thread_blocks_nobody() {
    let victims = [Cas(RAISE), Helped(RAISE), Cas(DOOMED), Helped(DOOMED), LoadPair(0, 2)];
    let others: [&[Op]; 4] = [
        &[Load(0), Load(1), Load(2), Load(0)],
        &[Cas(RIVAL), LoadPair(0, 1), Cas(LOWER), Load(2)],
        // Brings the expected values back, to tempt the victim to act twice.
        &[Cas(LOWER), Cas(RAISE), Cas(LOWER), LoadPair(1, 2)],
        &[Cas(&[(0, 0, 3)]), Cas(&[(1, 1, 3)]), Load(2)],
    ];
    for victim in victims {
        for others in others {
            let steps = at_every_step(|step| {
                let words = Words::new(3);
                let run = |script: &[Op]| script::run(&words, script);
                let (first, second) = freeze_at(step, || run(&[victim]), || run(others));
                second.map(|second| script::check(&words, &[first, second])).is_some()
            });
            assert!(steps > 10, "{victim:?} took only {steps} steps");
        }
    }
}

#[test]
fn a_frozen_owner_and_its_frozen_helper_block_nobody() {
    let others = [LoadPair(2, 0), Cas(LOWER), Load(1)];
    for owner in [Cas(RAISE), Helped(RAISE)] {
        let mut pairs = 0;
        at_every_step(|owner_step| {
            let helper_steps = at_every_step(|helper_step| {
                let words = Words::new(3);
                let run = |script: &[Op]| script::run(&words, script);
                let helper =
                    || freeze_at(helper_step, || run(&[Cas(RIVAL), Load(0)]), || run(&others));
                let (first, rest) = freeze_at(owner_step, || run(&[owner]), helper);
                let Some((second, Some(third))) = rest else { return false };
                script::check(&words, &[first, second, third]);
                true
            });
            pairs += helper_steps;
            helper_steps > 0
        });
        assert!(pairs > 1000, "only {pairs} pairs of steps were tried");
    }
}

/// A fast transaction that met the frozen thread's marks would take them for values.
#[test]
#[cfg(feature = "htm")]
fn transactions_go_on_beside_a_thread_that_is_frozen_on_the_fallback_path() {
    use llx_kcas::{HtmWords, Policy, Stats};

    let others: [&[Op]; 3] = [
        &[LoadPair(0, 2), Load(1)],
        &[Cas(RIVAL), LoadPair(0, 1), Cas(LOWER)],
        &[Cas(&[(3, 0, 1), (4, 0, 1)]), Cas(LOWER), Cas(RAISE), Cas(LOWER)],
    ];
    for policy in Policy::ALL.into_iter().filter(|policy| policy.is_lock_free()) {
        let mut stats = Vec::new();
        for (victim, others) in
            [RAISE, DOOMED].into_iter().flat_map(|it| others.map(|others| (it, others)))
        {
            at_every_step(|step| {
                let words = HtmWords::with_htm(5, policy, Source::new());
                let run = |script: &[Op]| script::run(&words, script);
                let (first, second) = freeze_at(step, || run(&[Helped(victim)]), || run(others));
                stats.push(words.stats());
                second.map(|second| script::check(&words, &[first, second])).is_some()
            });
        }
        // The middle path has both committed beside the fallback and met its marks.
        let Stats { middle, .. } = stats.into_iter().sum();
        let has_middle = policy.middle_attempts() > 0;
        assert!(!has_middle || middle.completed > 0 && middle.explicit > 0, "{policy}: {middle:?}");
    }
}

/// A plain load takes no lock, so TLE's holder must not write the words one by one.
#[test]
#[cfg(feature = "htm")]
fn loads_see_all_or_nothing_of_an_operation_under_the_elided_lock() {
    let steps = at_every_step(|step| {
        let words = llx_kcas::HtmWords::with_htm(3, llx_kcas::Policy::TLE, Source::new());
        let run = |script: &[Op]| script::run(&words, script);
        let loads = || run(&[Load(2), Load(0), Load(1), Load(2)]);
        let (first, second) = freeze_at(step, || run(&[Helped(RAISE)]), loads);
        second.map(|second| script::check(&words, &[first, second])).is_some()
    });
    assert!(steps > 10);
}
