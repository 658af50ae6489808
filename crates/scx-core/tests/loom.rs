//! Models of LLX, SCX and VLX.

#![cfg(loom)]

#[macro_use]
mod support;

use std::ptr;
use std::sync::Arc;

use debra::Debra;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::atomic::{AtomicPtr, AtomicUsize};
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
    a_snapshot_is_no_newer_than_its_link,
    the_hook_runs_before_an_llx_can_succeed,
    overlapping_scxs_of_two_fields_are_serial,
    an_scx_of_two_fields_is_serial_with_a_plain_one,
}

loom::lazy_static! {
    static ref SWITCH: AtomicUsize = AtomicUsize::new(0);
}

/// Lets loom run the other thread's next `switch` first, and orders nothing.
///
/// Loom compares a write only with the last access of its location. An LLX
/// comes before each SCX, and so hides the other thread's reads: loom would
/// never interrupt a reader by itself.
fn switch() {
    SWITCH.fetch_add(1, Relaxed);
}

/// Runs `here` and `there` on two threads.
fn race<S: Send + Sync + 'static, A, B: Send + 'static>(
    shared: &Arc<S>,
    here: impl FnOnce(&S) -> A,
    there: impl FnOnce(&S) -> B + Send + 'static,
) -> (A, B) {
    let theirs = Arc::clone(shared);
    switch();
    let thread = loom::thread::spawn(move || {
        switch();
        there(&theirs)
    });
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
            // One pin for both, so that no fence comes between them.
            let guard = bank.domain.pin();
            assert_eq!(bank.raise(&[0, 1], 0), Some(1));
            let between = bank.see(&guard, 0).unwrap();
            assert_eq!(bank.raise(&[2, 0], 0), Some(2));
            assert!(!guard.vlx(&[between.link]), "a version came back");
        };
        race(&bank, owner, |bank| _ = bank.llx(&bank.domain.pin(), 0));
        assert_eq!(bank.at_rest(), [1, 0, 2].map(Some));
    });
}

fn vlx_accepts_only_snapshots_that_held_together<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(2);
        let writer = |bank: &Bank<F>| [0, 1].map(|index| bank.raise(&[index], 0).unwrap());
        let reader = |bank: &Bank<F>| {
            let guard = bank.domain.pin();
            if let [Some(a), Some(b)] = [0, 1].map(|index| {
                switch();
                bank.see(&guard, index)
            }) && guard.vlx(&[a.link, b.link])
            {
                assert!(a.value >= b.value);
            }
        };
        race(&bank, reader, writer);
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
        let reader = |Pair { domain, record, fields }: &Pair<F>| {
            let read = || {
                fields.each_ref().map(|field| {
                    switch();
                    !field.load(Relaxed).is_null()
                })
            };
            if let Llx::Snapshot(_, set) = domain.pin().llx(record, read) {
                assert_ne!(set, [false, true]);
            }
        };
        race(&pair, reader, writer);
    });
}

/// Not warmed up: after a yield, loom never shows a thread an old value that it has
/// seen before, and the record's first version is one.
fn a_snapshot_is_no_newer_than_its_link<F: Flavour>() {
    model(|| {
        let shared = Arc::new((Domain::<Debra, F>::new(1), Record::new(), AtomicPtr::default()));
        let (domain, record, field) = &*shared;
        let guard = domain.pin();
        let read = || {
            switch();
            field.load(Relaxed)
        };
        let (seen, ()) = race(
            &shared,
            |_| guard.llx(record, read).snapshot(),
            |(domain, record, field)| {
                let guard = domain.pin();
                let (link, old) = guard.llx(record, || field.load(Relaxed)).snapshot().unwrap();
                let update = Update { links: &[link], field, old, new: ptr::dangling_mut::<u8>() };
                // SAFETY: the record lives as long as its domain, and the field changes once.
                assert!(unsafe { guard.scx(&mut domain.garbage().local(), update) });
            },
        );
        if let Some((link, value)) = seen {
            assert_eq!(guard.vlx(&[link]), !value.is_null(), "the link is of another version");
        }
    });
}

fn the_hook_runs_before_an_llx_can_succeed<F: Flavour>() {
    struct Stamp(AtomicUsize);

    impl OnInstall for Stamp {
        unsafe fn installed(&self, new: *mut ()) {
            switch();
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

fn overlapping_scxs_of_two_fields_are_serial<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(3);
        let wrote =
            race(&bank, |bank| bank.raise_many(&[0, 1], 2), |bank| bank.raise_many(&[1, 2], 2));
        let [first, last] = [wrote.0, wrote.1].map(|wrote| wrote.unwrap_or(0));
        assert!(matches!([first, last], [1, 0] | [0, 1] | [1, 2] | [2, 1]), "{wrote:?}");
        assert_eq!(bank.at_rest(), [first, first.max(last), last].map(Some));
    });
}

/// The rival tries twice, so it goes on after it has helped.
fn an_scx_of_two_fields_is_serial_with_a_plain_one<F: Flavour>() {
    model(|| {
        let bank = bank::<F>(2);
        let rival = |bank: &Bank<F>| bank.raise(&[1], 0).or_else(|| bank.raise(&[1], 0));
        let wrote = race(&bank, |bank| bank.raise_many(&[0, 1], 2), rival);
        let [both, one] = [wrote.0, wrote.1].map(|wrote| wrote.unwrap_or(0));
        assert!(matches!([both, one], [1, 0] | [0, 1] | [1, 2] | [2, 1]), "{wrote:?}");
        assert_eq!(bank.at_rest(), [both, both.max(one)].map(Some));
    });
}
