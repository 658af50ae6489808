//! Models of the pool's shared overflow. A batch is a loom cell, which each of
//! its owners writes.

#[path = "../../src/pool/overflow.rs"]
mod overflow;

use std::ptr::NonNull;
use std::sync::Arc;

use llx_sync::cell::Cell;
use llx_sync::model;
use loom::thread;
use overflow::Overflow;

struct World<const N: usize> {
    overflow: Overflow<Cell<usize>, N>,
    /// How often each batch has gone in, less how often it has come out.
    batches: [Cell<usize>; 2],
}

// SAFETY: loom reports any unordered access to the cells.
unsafe impl<const N: usize> Sync for World<N> {}

impl<const N: usize> World<N> {
    fn put(&self, index: usize) {
        let batch = &self.batches[index];
        batch.set(1);
        if !self.overflow.put(NonNull::from(batch)) {
            batch.set(0);
        }
    }

    fn take(&self) {
        if let Some(batch) = self.overflow.take() {
            // SAFETY: it is a cell of this world.
            assert_eq!(unsafe { batch.as_ref() }.replace(0), 1, "a batch came out twice");
        }
    }
}

fn two_threads_put_and_take<const N: usize>() {
    model(|| {
        let batches = [(); 2].map(|()| Cell::new(0));
        let world = Arc::new(World::<N> { overflow: Overflow::new(), batches });
        let threads = [0, 1].map(|index| {
            let world = Arc::clone(&world);
            thread::spawn(move || {
                world.put(index);
                world.take();
            })
        });
        world.take();
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        (0..N).for_each(|_| world.take());
        assert!(world.batches.iter().all(|batch| batch.get() == 0), "a batch was lost");
    });
}

#[test]
fn a_batch_has_one_owner_when_there_is_room_for_all() {
    two_threads_put_and_take::<2>();
}

#[test]
fn a_batch_has_one_owner_when_the_overflow_fills() {
    two_threads_put_and_take::<1>();
}
