//! Simulated threads, and frozen ones.

#![cfg(llx_steps)]

use std::cell::RefCell;

use llx_sync::Thread;
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::steps::freeze_at;
use llx_sync::tasks::{self, Access};

thread_local! {
    static SEEN: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// A new thread has no id, which the main one may have.
fn on_a_new_thread(test: fn()) -> std::thread::Result<()> {
    std::thread::spawn(test).join()
}

fn task<T>(scheduler: fn(Access), body: impl FnOnce() -> T) -> T {
    // SAFETY: these tasks use no structure, and return no hold.
    unsafe { tasks::run(scheduler, body) }
}

#[test]
fn a_task_keeps_its_id_while_others_come_and_go() {
    fn run_another(access: Access) {
        if access.site.file() == file!() {
            let id = task(|_| (), || Thread::current().id());
            SEEN.with_borrow_mut(|seen| seen.extend([access.address, id]));
        }
    }
    on_a_new_thread(|| {
        let word = AtomicU64::new(0);
        task(run_another, || {
            assert_eq!(Thread::current().id(), 0);
            word.store(1, Relaxed);
            word.load(Relaxed);
            assert_eq!(Thread::current().id(), 0);
        });
        let address = (&raw const word).addr();
        assert_eq!(SEEN.take(), [address, 1, address, 1]);
        assert_eq!(task(|_| (), || Thread::current().id()), 0);
    })
    .unwrap();
}

#[test]
fn a_thread_with_an_id_cannot_run_tasks() {
    let outcome = on_a_new_thread(|| {
        drop(Thread::current());
        task(|_| (), || ());
    });
    let message = outcome.unwrap_err().downcast::<&str>().unwrap();
    assert_eq!(*message, "a thread that has an id cannot run tasks");
}

#[test]
fn victims_keep_one_id_whatever_ids_other_threads_take() {
    let victim = || {
        AtomicU64::new(0).load(Relaxed);
        Thread::current().id()
    };
    let (first, _) = freeze_at(0, victim, || ());
    let own = Thread::current();
    let (second, nested) = freeze_at(0, victim, || freeze_at(0, victim, || ()).0);
    assert_eq!(first, second);
    assert!(own.id() != first && nested.is_some_and(|id| id != first && id != own.id()));
}
