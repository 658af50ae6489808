//! Models of DEBRA+, with the signal as an event.
//!
//! Under loom a scan has no patience: it neutralizes whatever is in its way.

use std::ptr;
use std::sync::Arc;

use debra::model::{instruction, set_blocked};
use debra::{DebraPlus, Domain, Session, Signal};
use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::{AcqRel, Acquire};
use llx_sync::model;

struct Operation {
    is_unfinished: AtomicBool,
}

type World = crate::world::World<DebraPlus, Operation>;

impl World {
    fn new() -> Arc<Self> {
        let domain = Domain::<DebraPlus>::new();
        domain.neutralize_with(Signal::standard().unwrap());
        Self::with(domain, Operation { is_unfinished: AtomicBool::new(true) })
    }

    fn record(&self, index: usize) -> *const () {
        ptr::from_ref(&self.alive[index]).cast()
    }

    /// The load lets loom switch threads before the use.
    fn touch(&self, index: usize) {
        self.current.load(Acquire);
        assert!(self.alive[index].get(), "a thread reached a disposed record");
    }

    /// A read phase that uses the current record, and may reserve it.
    fn search(&self, session: &Session<'_>, room: usize) -> usize {
        // SAFETY: the model abandons nothing that could tell.
        let found = unsafe {
            session.read(room, |reading| {
                let index = instruction(|| self.current.load(Acquire))?;
                instruction(|| self.touch(index))?;
                (0..room).for_each(|_| reading.reserve(self.record(index)));
                Some(index)
            })
        };
        found.expect("an abandoned run counted")
    }

    fn read(&self) {
        self.search(&self.domain.session(), 0);
    }
}

fn against_a_writer(reader: fn(&World)) {
    model(move || World::new().race_a_writer(reader));
}

#[test]
fn wherever_a_reader_stops_the_record_goes_and_the_reader_never_sees_that() {
    model(|| {
        let world = World::new();
        let reader = world.spawn(World::read);
        world.replace();
        world.domain.flush();
        assert!(!world.alive[0].get(), "a read phase held the record back");
        reader.join().unwrap();
    });
}

#[test]
fn a_reservation_outlasts_its_phase() {
    against_a_writer(|world| {
        let session = world.domain.session();
        let index = world.search(&session, 1);
        // The reservation moves to a longer block.
        session.reservations().add_unshared([ptr::null()]);
        world.touch(index);
    });
}

#[test]
fn a_reservation_holds_if_the_record_is_still_linked_afterwards() {
    against_a_writer(|world| {
        let session = world.domain.session();
        session.reservations().add([world.record(0)]);
        if world.current.load(Acquire) == 0 {
            world.touch(0);
        }
    });
}

#[test]
fn a_thread_that_blocks_the_signal_is_waited_for() {
    against_a_writer(|world| {
        set_blocked(true);
        world.read();
    });
}

#[test]
#[ignore = "long"]
fn the_mask_of_one_phase_says_nothing_of_the_next() {
    model(|| {
        let world = World::new();
        let reader = world.spawn(|world| {
            world.read();
            set_blocked(true);
            world.read();
        });
        // This can be neutralizing the first phase when the second has begun.
        world.domain.flush();
        world.replace();
        world.domain.flush();
        reader.join().unwrap();
    });
}

#[test]
fn a_mask_that_is_read_after_the_phase_does_not_count() {
    against_a_writer(|world| {
        set_blocked(true);
        world.read();
        set_blocked(false);
        world.read();
    });
}

#[test]
fn a_helper_takes_a_retired_record_over_from_its_owner() {
    model(|| {
        let world = World::new();
        let owner = world.domain.session();
        world.search(&owner, 1);
        world.replace();
        let collector = world.spawn(|world| world.domain.flush());
        let helper = world.spawn(|world| {
            let is_unfinished = || world.extra.is_unfinished.load(Acquire);
            world.domain.help([world.record(0)].into_iter(), is_unfinished, || world.touch(0));
        });
        // Not a store, or loom would never run the helper before it.
        world.extra.is_unfinished.swap(false, AcqRel);
        owner.reservations().keep(0);
        [collector, helper].into_iter().for_each(|thread| thread.join().unwrap());
        drop(owner);
        world.finish();
    });
}
