//! Models of DEBRA+, with the signal as an event. Disposal writes to a loom cell
//! that readers read, so one that is early, or only unordered, fails the model.
//!
//! Under loom a scan has no patience: it neutralizes whatever is in its way.

use std::ptr::{self, NonNull};
use std::sync::Arc;

use debra::model::{instruction, set_blocked};
use debra::{DebraPlus, Domain, Retired, Session, Signal};
use llx_sync::atomic::Ordering::{AcqRel, Acquire, Release};
use llx_sync::atomic::{AtomicBool, AtomicUsize};
use llx_sync::cell::Cell;
use llx_sync::model;
use loom::thread::{self, JoinHandle};

/// A structure that holds one record at a time, and moves through `alive`.
struct World {
    domain: Domain<DebraPlus>,
    current: AtomicUsize,
    alive: [Cell<bool>; 2],
    is_unfinished: AtomicBool,
}

// SAFETY: loom reports any unordered access to the cells.
unsafe impl Sync for World {}

impl World {
    fn new() -> Arc<Self> {
        let (domain, alive) = (Domain::new(), [(); 2].map(|()| Cell::new(true)));
        domain.neutralize_with(Signal::standard().unwrap());
        let (current, is_unfinished) = (AtomicUsize::new(0), AtomicBool::new(true));
        Arc::new(Self { domain, current, alive, is_unfinished })
    }

    fn spawn(self: &Arc<Self>, work: impl FnOnce(&Self) + Send + 'static) -> JoinHandle<()> {
        let world = Arc::clone(self);
        thread::spawn(move || work(&world))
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

    /// Unlinks and retires the first record.
    fn replace(&self) {
        unsafe fn kill(record: NonNull<u8>) {
            // SAFETY: the record is a cell of a world, whose domain is dropped first.
            assert!(unsafe { record.cast::<Cell<bool>>().as_ref() }.replace(false));
        }
        self.current.store(1, Release);
        let record = Retired::custom(NonNull::from(&self.alive[0]).cast(), kill);
        // SAFETY: the store unlinked it, and it is retired once.
        unsafe { self.domain.local().retire(record) };
    }

    /// With every other thread joined, one flush disposes of the record.
    fn finish(&self) {
        self.domain.flush();
        assert!(!self.alive[0].get(), "the record was lost");
    }
}

/// Runs `reader` against a thread that replaces the record and flushes.
fn against_a_writer(reader: fn(&World)) {
    model(move || {
        let world = World::new();
        let reader = world.spawn(reader);
        world.replace();
        world.domain.flush();
        reader.join().unwrap();
        world.finish();
    });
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
            let is_unfinished = || world.is_unfinished.load(Acquire);
            world.domain.help([world.record(0)].into_iter(), is_unfinished, || world.touch(0));
        });
        // Not a store, or loom would never run the helper before it.
        world.is_unfinished.swap(false, AcqRel);
        owner.reservations().keep(0);
        [collector, helper].into_iter().for_each(|thread| thread.join().unwrap());
        drop(owner);
        world.finish();
    });
}
