//! The structure that the models share. Disposal writes to a loom cell that
//! readers read, so a disposal that is early, or only unordered, fails the model.

use std::ptr::NonNull;
use std::sync::Arc;

use debra::{Domain, Manager, Retired};
use llx_sync::atomic::AtomicUsize;
use llx_sync::atomic::Ordering::Release;
use llx_sync::cell::Cell;
use loom::thread::{self, JoinHandle};

pub unsafe fn kill(record: NonNull<u8>) {
    // SAFETY: the record is a cell of a world, whose domain is dropped first.
    assert!(unsafe { record.cast::<Cell<bool>>().as_ref() }.replace(false));
}

/// A structure that holds one record at a time, and moves through `alive`.
pub struct World<M: Manager, X = ()> {
    pub domain: Domain<M>,
    pub current: AtomicUsize,
    pub alive: [Cell<bool>; 2],
    /// What else one scheme's models share.
    #[cfg_attr(not(feature = "plus"), allow(dead_code, reason = "only DEBRA+ has any"))]
    pub extra: X,
}

// SAFETY: loom reports any unordered access to the cells.
unsafe impl<M: Manager, X: Sync> Sync for World<M, X> {}

impl<M: Manager, X: Send + Sync + 'static> World<M, X> {
    pub fn with(domain: Domain<M>, extra: X) -> Arc<Self> {
        let alive = [(); 2].map(|()| Cell::new(true));
        Arc::new(Self { domain, current: AtomicUsize::new(0), alive, extra })
    }

    pub fn spawn(self: &Arc<Self>, work: impl FnOnce(&Self) + Send + 'static) -> JoinHandle<()> {
        let world = Arc::clone(self);
        thread::spawn(move || work(&world))
    }

    /// Unlinks and retires the first record.
    pub fn replace(&self) {
        self.replace_born_in(0);
    }

    /// As `replace`, for a record of that generation.
    pub fn replace_born_in(&self, generation: u64) {
        self.current.store(1, Release);
        let record = Retired::custom(NonNull::from(&self.alive[0]).cast(), kill);
        // SAFETY: the store unlinked it, and it is retired once.
        unsafe { self.domain.local().retire(record.born_in(generation)) };
    }

    /// With every other thread joined, one flush disposes of the record.
    pub fn finish(&self) {
        self.domain.flush();
        assert!(!self.alive[0].get(), "the record was lost");
    }

    /// Runs `reader` against a thread that replaces the record and flushes.
    pub fn race_a_writer(self: Arc<Self>, reader: fn(&Self)) {
        let reader = self.spawn(reader);
        self.replace();
        self.domain.flush();
        reader.join().unwrap();
        self.finish();
    }
}
