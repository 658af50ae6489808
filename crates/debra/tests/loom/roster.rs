//! Models of dormant threads. A flush dismisses every thread that it finds unused.

use llx_sync::model;

use crate::World;

/// The reader is on the roster before the race, so its pin has only one fence, and only its
/// mark tells it of a dismissal. That comes before the unlink, or after it.
fn against_a_dismissal(reader: fn(&World)) {
    for dismisses_first in [false, true] {
        model(move || {
            let world = World::new();
            drop(world.domain.pin());
            let writer = world.spawn(move |world| {
                let _keeps_its_store = world.domain.local();
                if dismisses_first {
                    world.domain.flush();
                }
                world.replace();
                world.domain.flush();
            });
            reader(&world);
            writer.join().unwrap();
            world.finish();
        });
    }
}

#[test]
fn a_dismissal_misses_no_guard() {
    against_a_dismissal(World::read_pinned);
}

#[test]
fn a_dismissal_misses_no_owned_guard() {
    against_a_dismissal(|world| {
        let _guard = world.domain.pin_owned();
        world.read();
    });
}

/// One thread dismisses the reader while another scans.
#[test]
#[ignore = "long"]
fn a_scan_sees_a_thread_that_is_being_dismissed() {
    model(|| {
        let world = World::new();
        drop(world.domain.pin());
        let dismisser = world.spawn(|world| world.domain.flush());
        let guard = world.domain.pin();
        let local = world.domain.local();
        world.replace();
        world.domain.flush();
        assert!(world.alive[0].get());
        drop((guard, local));
        dismisser.join().unwrap();
        world.finish();
    });
}

/// The writer has no pin to keep it on the roster. Unlike a flush, reads look nowhere else.
#[test]
fn reads_find_garbage_that_was_retired_during_a_dismissal() {
    model(|| {
        let world = World::new();
        drop(world.domain.pin());
        let dismisser = world.spawn(|world| world.domain.flush());
        world.replace();
        dismisser.join().unwrap();
        loom::stop_exploring();
        let reader = world.spawn(|world| {
            (0..120).take_while(|_| world.alive[0].get()).for_each(|_| drop(world.domain.pin()));
        });
        reader.join().unwrap();
        assert!(!world.alive[0].get(), "the record was lost");
    });
}
