//! Models of LLX, SCX and VLX.

#![cfg(loom)]

#[macro_use]
mod support;

use std::ptr::{self, NonNull};
use std::sync::Arc;

use debra::{Debra, Retired};
use llx_sync::atomic::Ordering::{Acquire, Relaxed};
use llx_sync::atomic::{AtomicPtr, AtomicUsize};
use llx_sync::cell::Cell;
use llx_sync::model;
use scx_core::{Domain, Flavour, Llx, OnInstall, Record, Update};
use support::Bank;

under_each_flavour! {
    conflicting_scxs_are_serial,
    a_helped_scx_takes_effect_at_one_instant,
    an_aborted_scx_thaws_its_records_and_changes_nothing,
    a_late_helper_does_not_disturb_the_owners_next_scx,
    vlx_accepts_only_snapshots_that_held_together,
    llx_never_returns_a_torn_snapshot,
    the_hook_runs_before_an_llx_can_succeed,
    a_helper_may_touch_a_record_retired_before_it_pinned,
}

/// Runs `here` and `there` on two threads.
fn race<S: Send + Sync + 'static, A, B: Send + 'static>(
    shared: &Arc<S>,
    here: impl FnOnce(&S) -> A,
    there: impl FnOnce(&S) -> B + Send + 'static,
) -> (A, B) {
    let theirs = Arc::clone(shared);
    let thread = loom::thread::spawn(move || there(&theirs));
    (here(shared), thread.join().unwrap())
}

/// Shares `state`, with both threads' slots already in its domain. Creating
/// them during the race would multiply the schedules many times over.
fn warmed<S: Send + Sync + 'static, F: Flavour, H: OnInstall + 'static>(
    state: S,
    domain: fn(&S) -> &Domain<Debra, F, H>,
) -> Arc<S> {
    let warm_up = move |state: &S| {
        let (record, field) = (Record::new(), AtomicPtr::new(ptr::dangling_mut::<u8>()));
        let guard = domain(state).pin();
        let (link, old) = guard.llx(&record, || field.load(Relaxed)).snapshot().unwrap();
        let update = Update { links: &[link], field: &field, old, new: ptr::null_mut() };
        // SAFETY: no other thread can find the record, and each hook here accepts null.
        assert!(unsafe { guard.scx(&mut domain(state).garbage().local(), update) });
    };
    let state = Arc::new(state);
    loom::stop_exploring();
    race(&state, warm_up, warm_up);
    loom::thread::yield_now();
    domain(&state).garbage().flush();
    loom::explore();
    state
}

fn bank<F: Flavour>(len: usize) -> Arc<Bank<F>> {
    warmed(Bank::new(len), |bank| &bank.domain)
}

fn conflicting_scxs_are_serial<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(2);
        let wrote = race(&bank, |bank| bank.raise(&[0, 1], 0), |bank| bank.raise(&[0, 1], 1));
        let values = [wrote.0, wrote.1].map(|wrote| wrote.unwrap_or(0));
        assert!(matches!(values, [1, 0] | [0, 1] | [1, 2] | [2, 1]), "{values:?}");
        assert_eq!(bank.at_rest(), values.map(Some));
    });
}

/// Not warmed up, so the helper must also find a descriptor that is brand new.
fn a_helped_scx_takes_effect_at_one_instant<F: Flavour>() {
    model(|| {
        let bank = Arc::new(Bank::<F>::new(3));
        let owner = |bank: &Bank<F>| {
            let guard = bank.domain.pin();
            let [a, b, c] = [0, 1, 2].map(|index| bank.see(&guard, index).unwrap());
            assert!(bank.scx(&guard, &[a, b.finalizing(), c], 0, 1));
        };
        race(&bank, owner, |bank| {
            let guard = bank.domain.pin();
            let swung = bank.registers[0].value() == 1;
            match bank.llx(&guard, 1) {
                Llx::Snapshot(..) => assert!(!swung),
                Llx::Finalized => assert_eq!(bank.registers[0].value(), 1),
                _ => {}
            }
        });
        assert_eq!(bank.at_rest(), [Some(1), None, Some(0)]);
    });
}

fn an_aborted_scx_thaws_its_records_and_changes_nothing<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(3);
        let owner = |bank: &Bank<F>| bank.raise(&[0, 1, 2], 0);
        let (owner, rival) = race(&bank, owner, |bank| {
            let wrote = bank.raise(&[1], 0);
            _ = bank.llx(&bank.domain.pin(), 0);
            wrote
        });
        assert!(owner.is_some() || rival.is_some());
        assert_eq!(bank.at_rest(), [owner.or(Some(0)), rival.or(Some(0)), Some(0)]);
    });
}

fn a_late_helper_does_not_disturb_the_owners_next_scx<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(3);
        let owner = |bank: &Bank<F>| {
            assert_eq!(bank.raise(&[0, 1], 0), Some(1));
            assert_eq!(bank.raise(&[2, 0], 0), Some(2));
        };
        race(&bank, owner, |bank| _ = bank.llx(&bank.domain.pin(), 0));
        assert_eq!(bank.at_rest(), [1, 0, 2].map(Some));
    });
}

fn vlx_accepts_only_snapshots_that_held_together<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(2);
        let writer = |bank: &Bank<F>| [0, 1].map(|index| bank.raise(&[index], 0).unwrap());
        race(&bank, writer, |bank| {
            let guard = bank.domain.pin();
            if let [Some(a), Some(b)] = [0, 1].map(|index| bank.see(&guard, index))
                && guard.vlx(&[a.link, b.link])
            {
                assert!(a.value >= b.value);
            }
        });
    });
}

fn llx_never_returns_a_torn_snapshot<F: Flavour>() {
    struct Pair<F: Flavour> {
        domain: Domain<Debra, F>,
        record: Record,
        fields: [AtomicPtr<u8>; 2],
    }

    model(|| {
        let (record, fields) = Default::default();
        let pair =
            warmed(Pair::<F> { domain: Domain::new(1), record, fields }, |pair| &pair.domain);
        let writer = |Pair { domain, record, fields }: &Pair<F>| {
            let guard = domain.pin();
            for field in fields {
                let (link, old) = guard.llx(record, || field.load(Relaxed)).snapshot().unwrap();
                let update = Update { links: &[link], field, old, new: ptr::dangling_mut() };
                // SAFETY: the record lives as long as its domain, and each field changes once.
                assert!(unsafe { guard.scx(&mut domain.garbage().local(), update) });
            }
        };
        race(&pair, writer, |Pair { domain, record, fields }| {
            let read = || fields.each_ref().map(|field| !field.load(Relaxed).is_null());
            if let Llx::Snapshot(_, set) = domain.pin().llx(record, read) {
                assert_ne!(set, [false, true]);
            }
        });
    });
}

fn the_hook_runs_before_an_llx_can_succeed<F: Flavour>() {
    struct Stamp(AtomicUsize);

    impl OnInstall for Stamp {
        unsafe fn installed(&self, new: *mut ()) {
            self.0.store(new.addr(), Relaxed);
        }
    }

    model(|| {
        let bank = Bank::<F, _>::with_hook(2, Stamp(AtomicUsize::new(0)));
        let bank = warmed(bank, |bank| &bank.domain);
        let owner = |bank: &Bank<F, Stamp>| bank.raise(&[0, 1], 0).unwrap();
        race(&bank, owner, |bank| {
            let guard = bank.domain.pin();
            if let Some(seen) = bank.see(&guard, 0).or_else(|| bank.see(&guard, 0)) {
                assert!(bank.domain.hook().0.load(Relaxed) >= seen.value);
            }
        });
    });
}

/// The owner installs a node and stalls with its first record frozen. The other
/// thread replaces and retires the node, moves the clock on, pins afresh, and
/// helps. The owner finishes, unpins and flushes while that helper is about to
/// run the hook on the node. This fails with two ticks of grace.
fn a_helper_may_touch_a_record_retired_before_it_pinned<F: Flavour>() {
    type Alive = Cell<bool>;
    struct Touch;

    impl OnInstall for Touch {
        unsafe fn installed(&self, new: *mut ()) {
            // SAFETY: `new` is null or one of the world's nodes, which are only marked as freed.
            let node = unsafe { new.cast::<Alive>().as_ref() };
            assert!(node.is_none_or(Alive::get), "a helper touched a freed node");
        }
    }

    unsafe fn kill(node: NonNull<u8>) {
        // SAFETY: as in `Touch`.
        unsafe { node.cast::<Alive>().as_ref() }.set(false);
    }

    struct World<F: Flavour> {
        domain: Domain<Debra, F, Touch>,
        above: Record,
        parent: Record,
        child: AtomicPtr<Alive>,
        nodes: [Alive; 2],
    }

    // SAFETY: loom reports any unordered access to the cells.
    unsafe impl<F: Flavour> Sync for World<F> {}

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
        let Some((link, old)) = guard.llx(parent, || child.load(Acquire)).snapshot() else {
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

    model(|| {
        let (above, parent, child) = Default::default();
        let (domain, nodes) = (Domain::with_hook(2, Touch), [(); 2].map(|()| Cell::new(true)));
        let world = World::<F> { domain, above, parent, child, nodes };
        race(&warmed(world, |world| &world.domain), owner, helper);
    });
}
