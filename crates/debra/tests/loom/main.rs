//! Models of the domain.

#![cfg(loom)]

mod batches;
mod hazards;
mod helpers;
mod leases;
#[cfg(feature = "plus")]
mod plus;
mod roster;
mod world;

use std::sync::Arc;

use debra::{Debra, Domain};
use llx_sync::atomic::Ordering::Acquire;
use llx_sync::model;

type World = world::World<Debra>;

impl World {
    fn new() -> Arc<Self> {
        Self::with(Domain::new(), ())
    }

    /// The caller is pinned. The second load lets loom switch threads before the use.
    fn read(&self) {
        let index = self.current.load(Acquire);
        self.current.load(Acquire);
        assert!(self.alive[index].get(), "a reader reached a disposed record");
    }

    fn read_pinned(&self) {
        let _guard = self.domain.pin();
        self.read();
    }
}

fn against_a_writer(reader: fn(&World)) {
    model(move || World::new().race_a_writer(reader));
}

#[test]
fn a_guard_protects_what_it_reads() {
    against_a_writer(World::read_pinned);
}

#[test]
fn a_repinned_guard_protects_what_it_reads() {
    against_a_writer(|world| {
        let mut guard = world.domain.pin();
        world.read();
        guard.repin();
        world.read();
    });
}

#[test]
fn an_owned_guard_protects_what_it_reads() {
    against_a_writer(|world| {
        let _guard = world.domain.pin_owned();
        world.read();
    });
}

#[test]
fn an_owned_guard_protects_the_thread_that_it_moves_to() {
    model(|| {
        let world = World::new();
        // SAFETY: `world` outlives the thread, which is joined below.
        let guard = unsafe { &*Arc::as_ptr(&world) }.domain.pin_owned();
        let reader = world.spawn(move |world| {
            world.read();
            drop(guard);
        });
        world.replace();
        world.domain.flush();
        reader.join().unwrap();
        world.finish();
    });
}

#[test]
fn a_stolen_limbo_is_disposed_of_once_and_not_early() {
    model(|| {
        let world = World::new();
        let thief = world.spawn(|world| world.domain.flush());
        let guard = world.domain.pin();
        let seen = &world.alive[world.current.load(Acquire)];
        world.replace();
        drop(world.domain.local());
        assert!(seen.get());
        drop(guard);
        thief.join().unwrap();
        world.finish();
    });
}

/// Each collection looks at too few threads to finish a scan.
#[test]
fn a_resumed_scan_misses_no_pin() {
    model(|| {
        let world = World::new();
        let reader = world.spawn(World::read_pinned);
        world.replace();
        let idle = world.domain.local();
        for _ in 0..8 {
            drop(world.domain.pin());
        }
        drop(idle);
        reader.join().unwrap();
        world.finish();
    });
}

/// The writer must not date its garbage by a clock that the reader has moved on.
#[test]
#[ignore = "long"]
fn a_bag_is_no_older_than_a_pin_that_reaches_it() {
    model(|| {
        let world = World::new();
        // A thread's first `Local` runs a fence, which must not come after the unlink.
        drop(world.domain.local());
        world.race_a_writer(|world| {
            let _keeps_its_limbo = world.domain.local();
            world.domain.flush();
            world.read_pinned();
        });
    });
}

/// The scanner takes no limbo, so only its own fence shows it the pin.
#[test]
fn a_scan_by_a_thread_with_no_garbage_misses_no_pin() {
    model(|| {
        let world = World::new();
        let scanner = world.spawn(|world| world.domain.flush());
        let (guard, local) = (world.domain.pin(), world.domain.local());
        world.replace();
        world.domain.flush();
        assert!(world.alive[0].get());
        drop((guard, local));
        scanner.join().unwrap();
        world.finish();
    });
}

#[test]
fn a_scan_is_not_resumed_in_a_later_epoch() {
    model(|| {
        let world = World::new();
        let guard = world.domain.pin();
        // This stops at our own slot, which the reader's will come before.
        world.domain.flush();
        drop(guard);
        let reader = world.spawn(World::read_pinned);
        world.replace();
        world.domain.flush();
        reader.join().unwrap();
        world.finish();
    });
}
