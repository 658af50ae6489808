//! Lock-freedom: a thread is frozen before each of its accesses in turn, and
//! the others must finish, with answers that fit.

#![cfg(llx_steps)]

mod script;

use llx_kcas::Words;
use llx_sync::steps::freeze_at;
use script::Op::{self, Cas, Helped, Load, LoadPair};

const RAISE: script::Entries = &[(2, 0, 1), (0, 0, 1), (1, 0, 1)];
const LOWER: script::Entries = &[(0, 1, 0), (1, 1, 0), (2, 1, 0)];
const DOOMED: script::Entries = &[(0, 0, 1), (1, 0, 1), (2, 9, 1)];
const RIVAL: script::Entries = &[(1, 0, 2), (2, 0, 2)];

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
                let helper = || freeze_at(helper_step, || run(&[Cas(RIVAL)]), || run(&others));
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
