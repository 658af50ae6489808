//! A thread frozen at any step of an SCX stops nobody: the others finish it.

#![cfg(llx_steps)]

#[macro_use]
mod support;

use llx_sync::steps::freeze_at;
use scx_core::{Flavour, Llx};
use support::Bank;

under_each_flavour! {
    others_commit_a_frozen_threads_scx,
    others_abort_a_frozen_threads_scx,
    a_frozen_helper_harms_nothing_when_it_wakes,
}

/// An SCX on all three registers that writes 100 to the first and finalizes the second.
fn update<F: Flavour>(bank: &Bank<F>) -> bool {
    let guard = bank.domain.pin();
    let [Some(a), Some(b), Some(c)] = [0, 1, 2].map(|index| bank.see(&guard, index)) else {
        return false;
    };
    bank.scx(&guard, &[a, b.finalizing(), c], 0, 100)
}

/// LLXs a register until it gives an answer. One failure must be enough.
fn settle<F: Flavour>(bank: &Bank<F>, index: usize) {
    let guard = bank.domain.pin();
    assert!((0..2).any(|_| !matches!(bank.llx(&guard, index), Llx::Fail)));
}

fn others_commit_a_frozen_threads_scx<F: Flavour>() {
    let mut finished_for_it = 0;
    for step in 0.. {
        let bank = Bank::<F>::new(3);
        let others = || {
            let before = bank.registers[0].value();
            (0..3).for_each(|index| settle(&bank, index));
            let state = bank.at_rest();
            assert!(state == [Some(0); 3] || state == [Some(100), None, Some(0)], "{state:?}");
            before == 0 && state[0] == Some(100)
        };
        let (committed, Some(helped)) = freeze_at(step, || update(&bank), others) else { break };
        assert!(committed);
        assert_eq!(bank.at_rest(), [Some(100), None, Some(0)]);
        finished_for_it += usize::from(helped);
    }
    // Before each of the last two freezes, the decision and the swing, at least.
    assert!(finished_for_it >= 4, "others finished the SCX at {finished_for_it} steps");
}

fn others_abort_a_frozen_threads_scx<F: Flavour>() {
    let mut aborts = 0;
    for step in 0.. {
        let bank = Bank::<F>::new(3);
        let others = || {
            settle(&bank, 2);
            assert_eq!(bank.raise(&[2], 0), Some(1));
            settle(&bank, 0);
            bank.raise(&[0, 2], 0).expect("nothing is in the way")
        };
        let (committed, Some(raised)) = freeze_at(step, || update(&bank), others) else { break };
        let expected = match (committed, raised) {
            (true, 2) => [Some(100), None, Some(1)],
            (true, 101) => [Some(101), None, Some(1)],
            (false, 2) => [Some(2), Some(0), Some(1)],
            other => panic!("no order of the updates gives {other:?}"),
        };
        assert_eq!(bank.at_rest(), expected);
        aborts += usize::from(!committed);
    }
    assert!(aborts >= 3);
}

/// The owner is frozen at each step, and for each a helper is too. The helper
/// wakes only after the owner has finished and reused its descriptor.
fn a_frozen_helper_harms_nothing_when_it_wakes<F: Flavour>() {
    use std::sync::mpsc::channel;

    let mut owner_step = 0;
    let mut helper_step = 0;
    loop {
        let bank = &Bank::<F>::new(3);
        let ((owner_done, owner_is_done), (helper_frozen, helper_is_frozen)) =
            (channel::<()>(), channel::<()>());
        let owner = move || {
            assert!(update(bank));
            assert_eq!(bank.raise(&[0, 2], 0), Some(101));
            drop(owner_done);
        };
        let (owner_froze, helper_froze) = std::thread::scope(|scope| {
            let start_helper = || {
                let wait_for_owner = move || {
                    drop(helper_frozen);
                    _ = owner_is_done.recv();
                };
                let helper = move || _ = bank.llx(&bank.domain.pin(), 0);
                let helper = scope.spawn(move || freeze_at(helper_step, helper, wait_for_owner));
                _ = helper_is_frozen.recv();
                helper
            };
            let ((), helper) = freeze_at(owner_step, owner, start_helper);
            (helper.is_some(), helper.is_some_and(|helper| helper.join().unwrap().1.is_some()))
        });
        assert_eq!(bank.at_rest(), [Some(101), None, Some(0)]);
        match (owner_froze, helper_froze) {
            (false, _) => break,
            (true, false) => (owner_step, helper_step) = (owner_step + 1, 0),
            (true, true) => helper_step += 1,
        }
    }
}
