//! Loom models of per-thread slots. Loom's cells report any access that is not
//! ordered after the previous one.

#![cfg(loom)]
#![expect(clippy::arc_with_non_send_sync, reason = "cells are shared so that loom checks them")]

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use llx_sync::cell::Cell;
use llx_sync::{PerThread, Thread};
use loom::thread::{JoinHandle, spawn};

fn with<S: 'static, T: 'static>(
    shared: &Arc<S>,
    work: impl FnOnce(&S) -> T + 'static,
) -> JoinHandle<T> {
    let shared = Arc::clone(shared);
    spawn(move || work(&shared))
}

#[test]
fn a_slot_passes_to_the_next_thread_with_all_that_was_written() {
    static HANDED_OVER: AtomicBool = AtomicBool::new(false);
    llx_sync::model(|| {
        let table = Arc::new(PerThread::<(), Cell<u32>>::new());
        let threads = [(); 2].map(|()| {
            with(&table, |table| {
                let claim = table.claim(|| ((), Cell::new(0)));
                let uses = claim.private().get() + 1;
                claim.private().set(uses);
                (claim.id(), uses)
            })
        });
        let [first, second] = threads.map(|thread| thread.join().unwrap());
        let shared = first.0 == second.0;
        assert_eq!(
            (first.1 + second.1, table.iter().count()),
            if shared { (3, 1) } else { (2, 2) }
        );
        HANDED_OVER.fetch_or(shared, Relaxed);
    });
    assert!(HANDED_OVER.load(Relaxed), "no schedule reused an id");
}

#[test]
fn a_slot_is_complete_however_it_is_found() {
    llx_sync::model(|| {
        let table = Arc::new(PerThread::<Cell<u32>>::new());
        let threads =
            [(); 2].map(|()| with(&table, |table| table.claim(|| (Cell::new(7), ())).id()));
        assert!(table.get(2).is_none_or(|cell| cell.get() == 7));
        assert!(table.iter_from(1).all(|(_, cell)| cell.get() == 7));
        for thread in threads {
            assert!(table.get(thread.join().unwrap()).is_some());
        }
    });
}

#[test]
fn no_slot_is_lost_while_the_index_grows() {
    llx_sync::model(|| {
        // The first index has room for ids 0 to 3. Use up three more of those.
        loom::stop_exploring();
        for _ in 0..3 {
            spawn(|| std::mem::forget(Thread::current())).join().unwrap();
        }
        loom::explore();
        let table = Arc::new(PerThread::<Cell<usize>>::new());
        let own_id = || (Cell::new(Thread::current().id()), ());
        let high = with(&table, move |table| {
            assert_eq!(table.claim(own_id).id(), 4);
            assert!(table.get(0).is_none_or(|cell| cell.get() == 0));
        });
        table.claim(own_id);
        assert!(table.get(4).is_none_or(|cell| cell.get() == 4));
        assert_eq!(table.claim(|| panic!("the slot was lost")).shared().get(), 0);
        high.join().unwrap();
        assert_eq!([0, 4].map(|id| table.get(id).map(Cell::get)), [Some(0), Some(4)]);
    });
}

/// It waits, since loom would by itself run the reader only before the addition.
#[test]
fn a_slot_is_complete_as_soon_as_it_is_listed() {
    llx_sync::model(|| {
        let table = Arc::new(PerThread::<Cell<u32>>::new());
        let adder = with(&table, |table| drop(table.claim(|| (Cell::new(7), ()))));
        while !table.iter().any(|(_, cell)| cell.get() == 7) {
            loom::thread::yield_now();
        }
        adder.join().unwrap();
    });
}
