//! Models of a helper, against the end of the operation's owner and a collection, where pins age
//! (generation rules 5 to 7).
//!
//! The operation's record is born in generation 1, and is retired and sealed before the race. The
//! helper's own pin never holds it: its lease stays in generation 0.

use std::sync::Arc;

use debra::{Debra, OwnedGuard};
use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::{Acquire, Release};
use llx_sync::model;

/// Its flag says whether the operation has finished.
type World = crate::world::World<Debra, AtomicBool>;

#[derive(Clone, Copy)]
enum Aged {
    /// The helper's pin begins after the record has expired.
    Owner,
    /// The helper's pin is older than the record.
    Helper,
    /// The helper's pin begins after the record has expired, and then ages too.
    Both,
}

/// The owner's pin and the helper's. Both are on the calling thread's leases, which a survey
/// reads last.
///
/// # Safety
///
/// They are dropped before the world.
unsafe fn pins(world: &World, aged: Aged) -> [OwnedGuard<'static>; 2] {
    // SAFETY: the caller keeps the world for long enough.
    let pin = || unsafe { world.pin_unbounded() };
    let retire_under = |owner: &OwnedGuard<'_>| {
        owner.lease().unwrap().extend(1);
        world.replace_born_in(1);
        world.domain.flush();
    };
    let first = pin();
    world.age_pins();
    if let Aged::Helper = aged {
        let owner = pin();
        retire_under(&owner);
        return [owner, first];
    }
    retire_under(&first);
    let helper = pin();
    if let Aged::Both = aged {
        world.age_pins();
    }
    [first, helper]
}

/// Checks `race` for each kind of aging. It gets the owner's pin. The helper borrows its own, so
/// that its thread starts dormant.
fn for_each_aging(race: fn(&Arc<World>, OwnedGuard<'static>)) {
    for aged in [Aged::Owner, Aged::Helper, Aged::Both] {
        model(move || {
            let world = World::with_generations(AtomicBool::new(false));
            // SAFETY: `race` joins its threads, so both are dropped before the world.
            let [owner, helper] = unsafe { pins(&world, aged) };
            race(&world, owner);
            loom::stop_exploring();
            drop(helper);
            world.finish();
        });
    }
}

fn finish_operation(world: &World, owner: OwnedGuard<'_>) {
    world.extra.store(true, Release);
    drop(owner);
}

/// Helps, if it sees the operation unfinished. It touches the record after running `meanwhile`.
fn help(world: &World, meanwhile: impl FnOnce()) {
    let is_unfinished = || !world.extra.load(Acquire);
    if is_unfinished() {
        world.domain.help([].into_iter(), is_unfinished, || {
            meanwhile();
            assert!(world.alive[0].get(), "a helper reached a disposed record");
        });
    }
}

#[test]
fn a_helper_is_safe_from_an_owner_that_ends_and_collects() {
    for_each_aging(|world, owner| {
        let helper = world.spawn(|world| help(world, || ()));
        finish_operation(world, owner);
        world.domain.flush();
        helper.join().unwrap();
    });
}

/// The owner ends only once the helper is at work, so one of them always holds the record.
#[test]
fn a_survey_sees_the_owner_or_its_helper() {
    for_each_aging(|world, owner| {
        let shared = Arc::clone(world);
        let end_owner = move || {
            shared.spawn(|world| finish_operation(world, owner)).join().unwrap();
        };
        let helper = world.spawn(|world| help(world, end_owner));
        world.domain.flush();
        helper.join().unwrap();
    });
}

#[test]
#[ignore = "long"]
fn a_helper_an_owner_and_a_collector_all_race() {
    for_each_aging(|world, owner| {
        let helper = world.spawn(|world| help(world, || ()));
        let owner = world.spawn(|world| finish_operation(world, owner));
        world.domain.flush();
        [helper, owner].into_iter().for_each(|thread| thread.join().unwrap());
    });
}
