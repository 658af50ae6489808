//! Models of dormant threads. A flush dismisses every thread that it finds unused.

use llx_sync::model;

use crate::World;

/// The reader is on the roster before the race, so only its mark tells it of a dismissal.
fn against_a_dismissal(reader: fn(&World)) {
    model(move || {
        let world = World::new();
        drop(world.domain.pin());
        let writer = world.spawn(|world| {
            world.replace();
            world.domain.flush();
        });
        reader(&world);
        writer.join().unwrap();
        world.finish();
    });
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
        let writer = world.spawn(|world| {
            drop(world.domain.pin());
            world.replace();
        });
        world.domain.flush();
        writer.join().unwrap();
        loom::stop_exploring();
        (0..120).take_while(|_| world.alive[0].get()).for_each(|_| drop(world.domain.pin()));
        assert!(!world.alive[0].get(), "the record was lost");
    });
}
