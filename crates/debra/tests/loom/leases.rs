//! Models of leases, and of pins that age. The first record is born in generation 1, unless a
//! model says otherwise, so a pin from before that holds it only by extending its lease.

use std::sync::Arc;

use debra::{Debra, Domain, Lease, OwnedGuard};
use llx_sync::atomic::Ordering::Acquire;
use llx_sync::model;
use loom::thread;

use crate::{World, world};

impl<X: Send + Sync + 'static> world::World<Debra, X> {
    pub fn with_generations(extra: X) -> Arc<Self> {
        let mut domain = Domain::new();
        // SAFETY: the domain is new. The models extend their leases, and help through `help`.
        unsafe { domain.enable_generations() };
        Self::with(domain, extra)
    }

    /// Ages the pins of the present epoch, of which there must be one. The first call begins
    /// generation 1.
    pub fn age_pins(&self) {
        self.domain.flush();
        self.domain.begin_generation();
        assert!(self.domain.aged_pins() > 0);
    }

    /// An owned pin that can be moved to another thread.
    ///
    /// # Safety
    ///
    /// It is dropped before the world.
    pub unsafe fn pin_unbounded(&self) -> OwnedGuard<'static> {
        // SAFETY: the caller keeps the world for long enough.
        unsafe { &*std::ptr::from_ref(&self.domain) }.pin_owned()
    }
}

impl World {
    /// Finds the present record as a tree finds its root (generation rule 2).
    fn find(&self, lease: Option<&Lease>) -> usize {
        let lease = lease.unwrap();
        loop {
            let (covered, index) = (lease.generation(), self.current.load(Acquire));
            match self.domain.generation() {
                present if present <= covered => return index,
                present => lease.extend(present),
            }
        }
    }

    fn touch(&self, index: usize) {
        assert!(self.alive[index].get(), "a reader reached a disposed record");
    }

    fn replace_and_flush(&self) {
        self.replace_born_in(1);
        self.domain.flush();
    }
}

/// Without this, the other models would pass if aged pins held everything.
#[test]
fn an_aged_pin_holds_only_what_its_lease_reaches() {
    for extends in [false, true] {
        model(move || {
            let world = World::with_generations(());
            let guard = world.domain.pin();
            world.age_pins();
            if extends {
                world.find(guard.lease());
            }
            world.replace_and_flush();
            assert_eq!(world.alive[0].get(), extends);
            drop(guard);
            world.finish();
        });
    }
}

#[test]
fn a_survey_misses_no_extension() {
    model(|| {
        let world = World::with_generations(());
        let guard = world.domain.pin();
        world.age_pins();
        let writer = world.spawn(World::replace_and_flush);
        let index = world.find(guard.lease());
        writer.join().unwrap();
        world.touch(index);
        drop(guard);
        world.finish();
    });
}

/// The reader may rely on the other thread's extension, and is then its own collector.
#[test]
fn an_extension_is_announced_before_another_thread_relies_on_it() {
    model(|| {
        let world = World::with_generations(());
        // SAFETY: the thread is joined, and the guard dropped, below.
        let guard = Arc::new(unsafe { world.pin_unbounded() });
        world.age_pins();
        let shared = Arc::clone(&guard);
        let other = world.spawn(move |world| _ = world.find(shared.lease()));
        thread::yield_now();
        let index = world.find(guard.lease());
        world.replace_and_flush();
        world.touch(index);
        other.join().unwrap();
        drop(guard);
        world.finish();
    });
}

/// A reader that relies on the other's extension runs no fence of its own.
#[test]
fn two_threads_extend_one_lease_against_a_survey() {
    model(|| {
        let world = World::with_generations(());
        // SAFETY: the threads are joined, and the guard dropped, below.
        let guard = Arc::new(unsafe { world.pin_unbounded() });
        world.age_pins();
        let readers = [(); 2].map(|()| {
            let guard = Arc::clone(&guard);
            world.spawn(move |world| world.touch(world.find(guard.lease())))
        });
        world.replace_and_flush();
        readers.into_iter().for_each(|reader| reader.join().unwrap());
        drop(guard);
        world.finish();
    });
}

/// The pin ages, and scans pass it, on another thread. The collector must learn from the epoch
/// alone that it needs a survey (generation rule 5).
#[test]
fn a_collector_surveys_after_another_threads_scan_passed_a_pin() {
    model(|| {
        let world = World::with_generations(());
        let (guard, local) = (world.domain.pin(), world.domain.local());
        world.replace_born_in(0);
        world.domain.flush();
        let scanner = world.spawn(|world| {
            world.domain.begin_generation();
            world.domain.flush();
        });
        world.domain.flush();
        scanner.join().unwrap();
        world.touch(0);
        drop((guard, local));
        world.finish();
    });
}

/// The second pin takes over the first one's lease, if that has ended (lease rule 2).
#[test]
fn a_lease_is_reused_only_after_its_pins_have_ended() {
    model(|| {
        let world = World::with_generations(());
        // SAFETY: the thread that drops it is joined below.
        let first = unsafe { world.pin_unbounded() };
        world.replace_born_in(0);
        world.age_pins();
        let reader = world.spawn(move |world| {
            world.touch(0);
            drop(first);
        });
        let second = world.domain.pin_owned();
        world.age_pins();
        world.domain.flush();
        reader.join().unwrap();
        // The second pin began after the sealing, so it holds nothing.
        world.finish();
        drop(second);
    });
}

#[test]
fn a_shared_lease_lasts_until_its_last_pin_ends() {
    model(|| {
        let world = World::with_generations(());
        // SAFETY: the thread that drops it is joined below.
        let first = unsafe { world.pin_unbounded() };
        let other = thread::spawn(move || drop(first));
        let second = world.domain.pin_owned();
        world.replace_born_in(0);
        other.join().unwrap();
        world.domain.flush();
        world.domain.begin_generation();
        world.domain.flush();
        world.touch(0);
        drop(second);
        world.finish();
    });
}

/// The second time, the nested pin finds its lease extended already, and so has only the fence
/// with which it begins.
#[test]
fn a_nested_pin_holds_what_it_reads_and_its_outer_pin_does_not() {
    for is_extended in [false, true] {
        model(move || {
            let world = World::with_generations(());
            let outer = world.domain.pin();
            world.age_pins();
            if is_extended {
                world.find(world.domain.pin().lease());
            }
            let writer = world.spawn(World::replace_and_flush);
            let nested = world.domain.pin();
            let index = world.find(nested.lease());
            writer.join().unwrap();
            world.touch(index);
            drop(nested);
            world.finish();
            drop(outer);
        });
    }
}

/// A dismisser reads a thread's leases one by one, and so can miss both the nested pin, which has
/// yet to begin, and the outer one, which has ended.
#[test]
fn a_dismissal_misses_no_nested_pin_that_outlives_its_outer_pin() {
    model(|| {
        let world = World::with_generations(());
        drop(world.domain.pin());
        // The yields put the outer pin between the dismisser's first fence and its flush, which
        // spares a preemption.
        let writer = world.spawn(|world| {
            let _keeps_its_store = world.domain.local();
            thread::yield_now();
            world.domain.flush();
            world.replace();
            world.domain.flush();
        });
        thread::yield_now();
        let outer = world.domain.pin();
        thread::yield_now();
        let nested = world.domain.pin();
        drop(outer);
        let index = world.find(nested.lease());
        writer.join().unwrap();
        world.touch(index);
        drop(nested);
        world.finish();
    });
}
