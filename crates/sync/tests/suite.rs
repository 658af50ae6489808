//! Thread ids and per-thread slots, with real threads.

#![cfg(not(loom))]

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Barrier, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

use llx_sync::{Claim, PerThread, Thread};
use static_assertions::{assert_impl_all, assert_not_impl_any};

assert_impl_all!(PerThread<AtomicUsize, Cell<u8>>: Send, Sync);
assert_impl_all!(PerThread<Cell<u8>>: Send);
assert_not_impl_any!(PerThread<Cell<u8>>: Sync);
assert_not_impl_any!(PerThread<MutexGuard<'static, u8>>: Send, Sync);
assert_not_impl_any!(PerThread<u8, Rc<u8>>: Send, Sync);
assert_not_impl_any!(Thread: Send, Sync);
assert_not_impl_any!(Claim<'static, u8, u8>: Send, Sync);

/// Ids belong to the process, so the tests take turns. Each takes ids only on
/// threads that it joins, which waits for their thread-local destructors.
fn all_ids() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

fn lowest_free_id() -> usize {
    on_new_thread(|| Thread::current().id())
}

/// Runs a closure from a thread-local destructor.
struct AtExit(Option<Box<dyn FnOnce()>>);

impl Drop for AtExit {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|action| action());
    }
}

fn at_exit(action: impl FnOnce() + 'static) {
    thread_local!(static HOOK: RefCell<AtExit> = const { RefCell::new(AtExit(None)) });
    HOOK.with_borrow_mut(|hook| hook.0 = Some(Box::new(action)));
}

#[test]
fn a_thread_keeps_its_id_until_it_exits() {
    let _turn = all_ids();
    on_new_thread(|| {
        assert_eq!(Thread::current().id(), 0);
        assert_eq!(lowest_free_id(), 1);
        assert_eq!(Thread::current().id(), 0);
    });
    assert_eq!(lowest_free_id(), 0);
}

#[test]
fn thousands_of_threads_in_turn_share_one_slot() {
    let _turn = all_ids();
    let table = PerThread::<(), Cell<usize>>::new();
    for turn in 0..3000 {
        on_new_thread(|| {
            assert_eq!(table.claim(Default::default).private().replace(turn + 1), turn);
        });
    }
    assert_eq!(table.iter().count(), 1);
}

#[test]
fn a_thousand_live_threads_get_a_slot_each() {
    const THREADS: usize = 1000;
    let _turn = all_ids();
    let (table, barrier) = (PerThread::<usize>::new(), Barrier::new(THREADS));
    let work = || {
        let claim = table.claim(|| (Thread::current().id(), ()));
        barrier.wait();
        assert_eq!(*claim.shared(), claim.id());
    };
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(64 << 10).spawn_scoped(scope, work);
        let threads: Vec<_> = (0..THREADS).map(spawn).collect();
        threads.into_iter().for_each(|thread| thread.unwrap().join().unwrap());
    });
    assert_eq!(table.iter().count(), THREADS);
    assert!((0..THREADS).all(|id| table.get(id) == Some(&id)));
    assert_eq!((table.get(THREADS), table.get(usize::MAX)), (None, None));

    let (middle, _) = table.iter().nth(400).unwrap();
    assert!(table.iter_from(middle).eq(table.iter().skip(400)));
    assert_eq!(table.iter_from(THREADS).count(), 0);
}

#[test]
fn a_thread_local_destructor_may_claim_a_slot_whenever_it_runs() {
    let _turn = all_ids();
    // Destructors run in an order that follows from the order of first use.
    for (use_before, use_after) in [(true, false), (false, true), (false, false)] {
        let (report, reported) = mpsc::channel();
        on_new_thread(|| {
            let _ = use_before.then(Thread::current);
            at_exit(move || {
                let table = PerThread::<()>::new();
                let (outer, inner) = (table.claim(Default::default), Thread::current());
                report.send([outer.id(), inner.id(), lowest_free_id()]).unwrap();
            });
            let _ = use_after.then(Thread::current);
        });
        assert_eq!(reported.recv(), Ok([0, 0, 1]));
        assert_eq!(lowest_free_id(), 0, "the id was not given back");
    }
}

#[test]
fn a_hold_kept_in_a_thread_local_keeps_the_id_to_the_end() {
    let _turn = all_ids();
    for hook_first in [false, true] {
        let (report, reported) = mpsc::channel();
        on_new_thread(|| {
            if hook_first {
                at_exit(|| ());
            }
            let hold = Thread::current();
            at_exit(move || report.send([lowest_free_id(), hold.id()]).unwrap());
        });
        assert_eq!(reported.recv(), Ok([1, 0]));
        assert_eq!(lowest_free_id(), 0, "the id was not given back");
    }
}

#[test]
fn a_slot_claimed_during_its_own_creation_exists_once_and_is_dropped_once() {
    let _turn = all_ids();
    let (token, table) = (Arc::new(()), PerThread::new());
    let parts = |number| ((number, Arc::clone(&token)), Arc::clone(&token));
    on_new_thread(|| {
        let claim = table.claim(|| {
            table.claim(|| parts(1));
            parts(2)
        });
        assert_eq!(claim.shared().0, 1);
    });
    assert_eq!((table.iter().count(), Arc::strong_count(&token)), (1, 3));
    drop(table);
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn a_panic_during_creation_leaves_no_slot_and_no_hold() {
    let _turn = all_ids();
    let table = PerThread::<u8>::new();
    let claim = || table.claim(|| panic!("no slot today")).id();
    assert!(thread::scope(|scope| scope.spawn(claim).join()).is_err());
    assert_eq!((table.iter().count(), lowest_free_id()), (0, 0));
}
