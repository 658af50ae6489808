//! A thread frozen at any step of an SCX stops nobody: the others finish it.

#![cfg(llx_steps)]

#[macro_use]
mod support;
#[cfg(feature = "htm")]
mod transactional;

use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::channel;
use std::sync::{Mutex, OnceLock};

use debra::{Debra, Retired};
use llx_sync::atomic::AtomicPtr;
use llx_sync::steps::freeze_at;
use scx_core::{Domain, Flavour, Link, Llx, OnInstall, Record, Update};
use support::Bank;

under_each_flavour! {
    others_commit_a_frozen_threads_scx,
    others_abort_a_frozen_threads_scx,
    a_frozen_helper_harms_nothing_when_it_wakes,
    a_late_helper_brings_no_version_back,
    a_helper_may_touch_a_record_retired_before_it_pinned,
    others_change_every_field_of_a_frozen_threads_plan,
    a_late_helper_of_a_plan_harms_nothing,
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

/// Freezes `owner` at each of its steps and, for each, `helper` at each of its
/// own. The helper wakes only after the owner has finished.
fn freeze_both<S: Sync>(new: impl Fn() -> S, owner: fn(&S), helper: fn(&S), check: fn(&S)) {
    let (mut owner_step, mut helper_step) = (0, 0);
    loop {
        let state = &new();
        let (owner_done, owner_is_done) = channel::<()>();
        let (helper_frozen, helper_is_frozen) = channel::<()>();
        let owner = move || {
            owner(state);
            drop(owner_done);
        };
        let (owner_froze, helper_froze) = std::thread::scope(|scope| {
            let start_helper = || {
                let wait_for_owner = move || {
                    drop(helper_frozen);
                    _ = owner_is_done.recv();
                };
                let helper =
                    scope.spawn(move || freeze_at(helper_step, || helper(state), wait_for_owner));
                _ = helper_is_frozen.recv();
                helper
            };
            let ((), helper) = freeze_at(owner_step, owner, start_helper);
            (helper.is_some(), helper.is_some_and(|helper| helper.join().unwrap().1.is_some()))
        });
        check(state);
        match (owner_froze, helper_froze) {
            (false, _) => break,
            (true, false) => (owner_step, helper_step) = (owner_step + 1, 0),
            (true, true) => helper_step += 1,
        }
    }
}

/// The owner reuses its descriptor while the helper sleeps.
fn a_frozen_helper_harms_nothing_when_it_wakes<F: Flavour>() {
    let owner = |bank: &Bank<F>| {
        assert!(update(bank));
        assert_eq!(bank.raise(&[0, 2], 0), Some(101));
    };
    let helper = |bank: &Bank<F>| _ = bank.llx(&bank.domain.pin(), 0);
    freeze_both(
        || Bank::new(3),
        owner,
        helper,
        |bank| assert_eq!(bank.at_rest(), [Some(101), None, Some(0)]),
    );
}

/// The helper wakes to thaw a record that has changed again. That must not revive
/// a link from in between.
fn a_late_helper_brings_no_version_back<F: Flavour>() {
    type State<F> = (&'static Bank<F>, OnceLock<Link<'static>>);

    let owner = |(bank, between): &State<F>| {
        assert_eq!(bank.raise(&[0], 0), Some(1));
        between.set(bank.see(&bank.domain.pin(), 0).unwrap().link).unwrap();
        assert_eq!(bank.raise(&[0], 0), Some(2));
    };
    let make = || {
        /// The banks are never dropped. A leak checker finds their addresses here.
        static KEPT: Mutex<Vec<usize>> = Mutex::new(Vec::new());
        let bank = &*Box::leak(Box::new(Bank::<F>::new(1)));
        KEPT.lock().unwrap().push(ptr::from_ref(bank).expose_provenance());
        (bank, OnceLock::new())
    };
    freeze_both(
        make,
        owner,
        |(bank, _)| _ = bank.llx(&bank.domain.pin(), 0),
        |(bank, between)| {
            assert!(!bank.domain.pin().vlx(&[*between.get().unwrap()]), "a version came back");
        },
    );
}

/// The owner installs a node and stalls with its first record frozen. The other
/// thread replaces and retires the node, moves the clock on, pins afresh, and
/// helps. The owner finishes, unpins and flushes while that helper is about to
/// run the hook on the node. This fails with two ticks of grace.
fn a_helper_may_touch_a_record_retired_before_it_pinned<F: Flavour>() {
    type Alive = AtomicBool;
    /// Set once the hook has touched a freed node.
    struct Touch(AtomicBool);

    impl OnInstall for Touch {
        unsafe fn installed(&self, new: *mut ()) {
            // SAFETY: `new` is one of the world's nodes, which are only marked as freed.
            self.0.fetch_or(!unsafe { &*new.cast::<Alive>() }.load(SeqCst), SeqCst);
        }
    }

    unsafe fn kill(node: NonNull<u8>) {
        // SAFETY: as in `Touch`.
        unsafe { node.cast::<Alive>().as_ref() }.store(false, SeqCst);
    }

    struct World<F: Flavour> {
        domain: Domain<Debra, F, Touch>,
        above: Record,
        parent: Record,
        child: AtomicPtr<Alive>,
        nodes: [Alive; 2],
    }

    fn owner<F: Flavour>(World { domain, above, parent, child, nodes }: &World<F>) {
        let guard = domain.pin();
        let links = [above, parent].map(|record| guard.llx(record, || ()).snapshot().unwrap().0);
        let new = ptr::from_ref(&nodes[0]).cast_mut();
        let update = Update { links: &links, field: child, old: ptr::null_mut(), new };
        // SAFETY: the records live as long as their domain, and the node is new.
        assert!(unsafe { guard.scx(&mut domain.garbage().local(), update) });
        drop(guard);
        domain.garbage().flush();
    }

    fn helper<F: Flavour>(World { domain, above, parent, child, nodes }: &World<F>) {
        let guard = domain.pin();
        let Some((link, old)) = guard.llx(parent, || child.load(SeqCst)).snapshot() else {
            return;
        };
        let Some(node) = NonNull::new(old) else { return };
        let new = ptr::from_ref(&nodes[1]).cast_mut();
        // SAFETY: as in `owner`. The SCX unlinks `node`.
        unsafe {
            let mut local = domain.garbage().local();
            assert!(guard.scx(&mut local, Update { links: &[link], field: child, old, new }));
            local.retire(Retired::custom(node.cast(), kill));
        }
        drop(guard);
        domain.garbage().flush();
        _ = domain.pin().llx(above, || ());
    }

    let world = || {
        let (above, parent, child) = Default::default();
        let domain = Domain::with_hook(2, Touch(AtomicBool::new(false)));
        World::<F> { domain, above, parent, child, nodes: [true; 2].map(AtomicBool::new) }
    };
    freeze_both(world, owner, helper, |world| {
        assert!(!world.domain.hook().0.load(SeqCst), "a helper touched a freed node");
    });
}

fn others_change_every_field_of_a_frozen_threads_plan<F: Flavour>() {
    for entry in 0..3 {
        let mut finished_for_it = 0;
        for step in 0.. {
            let bank = Bank::<F>::new(3);
            let others = || {
                let before = bank.registers[1].value();
                settle(&bank, entry);
                let after = bank.registers[1].value();
                (0..3).for_each(|index| settle(&bank, index));
                let state = bank.at_rest();
                assert!(state == [Some(0); 3] || state == [1, 1, 0].map(Some), "{state:?}");
                (before < after, bank.see(&bank.domain.pin(), 0).unwrap())
            };
            let (wrote, helped) = freeze_at(step, || bank.raise_many(&[0, 1, 2], 2), others);
            assert_eq!((wrote, bank.at_rest()), (Some(1), [1, 1, 0].map(Some).into()));
            let Some((helped, seen)) = helped else { break };
            assert_eq!(bank.domain.pin().vlx(&[seen.link]), seen.value == 1, "step {step}");
            finished_for_it += usize::from(helped);
        }
        // Before the decision and each of the two swings, at least.
        assert!(finished_for_it >= 3, "others finished the SCX at {finished_for_it} steps");
    }
}

/// The owner's next plan would take the same block, if the first were freed at once.
fn a_late_helper_of_a_plan_harms_nothing<F: Flavour>() {
    let owner = |bank: &Bank<F>| {
        assert_eq!(bank.raise_many(&[0, 1], 2), Some(1));
        // This one must fail, so nobody may make its changes.
        let guard = bank.domain.pin();
        let seen = [0, 1].map(|index| bank.see(&guard, index).unwrap());
        assert_eq!(bank.raise(&[0], 0), Some(2));
        assert!(!bank.scx_many(&guard, &seen, 2, 100));
    };
    let helper = |bank: &Bank<F>| _ = bank.llx(&bank.domain.pin(), 0);
    let check = |bank: &Bank<F>| assert_eq!(bank.at_rest(), [2, 1].map(Some));
    freeze_both(|| Bank::new(2), owner, helper, check);
}
