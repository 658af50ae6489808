//! Models of hazard pointers. As for pins, disposal writes to a loom cell.

use std::ptr::{self, NonNull};
use std::sync::Arc;

use debra::{Domain, HazardPointers, Retired, Shield};
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Relaxed, Release};
use llx_sync::cell::Cell;
use llx_sync::model;
use loom::thread;

struct World {
    domain: Domain<HazardPointers>,
    current: AtomicPtr<Cell<bool>>,
    alive: [Cell<bool>; 2],
}

// SAFETY: loom reports any unordered access to the cells.
unsafe impl Sync for World {}

impl World {
    fn new() -> Arc<Self> {
        let (current, alive) = (AtomicPtr::new(ptr::null_mut()), [(); 2].map(|()| Cell::new(true)));
        let world = Arc::new(Self { domain: Domain::new(), current, alive });
        world.current.store(ptr::from_ref(&world.alive[0]).cast_mut(), Relaxed);
        world
    }

    /// The second load lets loom switch threads before the use.
    fn read(&self, shield: &mut Shield<'_, HazardPointers>) {
        let record = shield.protect(&self.current);
        self.current.load(Relaxed);
        // SAFETY: it is a cell of this world.
        assert!(unsafe { &*record }.get(), "a reader reached a disposed record");
    }

    fn replace(&self) {
        self.current.store(ptr::from_ref(&self.alive[1]).cast_mut(), Release);
        let record = Retired::custom(NonNull::from(&self.alive[0]).cast(), crate::world::kill);
        // SAFETY: the store unlinked it, and it is retired once.
        unsafe { self.domain.local().retire(record) };
    }
}

/// Runs the two at once. One of them replaces the record.
fn race(first: fn(&World), second: fn(&World)) {
    model(move || {
        let world = World::new();
        let other = Arc::clone(&world);
        let other = thread::spawn(move || first(&other));
        second(&world);
        other.join().unwrap();
        world.domain.flush();
        assert!(!world.alive[0].get(), "the record was lost");
    });
}

fn replace_and_flush(world: &World) {
    world.replace();
    world.domain.flush();
}

#[test]
fn a_shield_protects_what_it_reads() {
    race(|world| world.read(&mut world.domain.shield()), replace_and_flush);
}

#[test]
fn a_shield_that_moves_on_has_finished_with_its_record() {
    let read_twice = |world: &World| {
        let mut shield = world.domain.shield();
        world.read(&mut shield);
        world.read(&mut shield);
    };
    race(read_twice, replace_and_flush);
}

#[test]
fn a_scan_finds_a_cell_that_was_just_added() {
    let read_with_a_second_shield = |world: &World| {
        let _first = world.domain.shield();
        world.read(&mut world.domain.shield());
    };
    race(read_with_a_second_shield, replace_and_flush);
}

#[test]
fn a_stolen_record_is_still_protected() {
    let replace_while_reading = |world: &World| {
        let mut shield = world.domain.shield();
        shield.protect(&world.current);
        world.replace();
        drop(world.domain.local());
        assert!(world.alive[0].get());
    };
    race(|world| world.domain.flush(), replace_while_reading);
}
