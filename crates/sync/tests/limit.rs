//! Ids that exited threads did not give back. This uses them all up, so it has its own
//! process.

#![cfg(all(not(loom), any(target_os = "linux", target_os = "android")))]

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::{Barrier, mpsc};
use std::{mem, thread};

use llx_sync::{MAX_THREADS, Thread};

struct OnDrop(Box<dyn FnMut()>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

thread_local! {
    static LAST: Cell<Option<OnDrop>> = const { Cell::new(None) };
}

/// Starts a thread that takes an id, and calls what `first` returns from a thread-local
/// destructor that runs after the one that gives up the id.
fn spawn_with_late<F: FnMut() + 'static>(
    first: impl FnOnce() -> F + Send + 'static,
) -> thread::JoinHandle<()> {
    thread::spawn(|| {
        // Destructors run in the reverse order of first use.
        LAST.set(None);
        drop(Thread::current());
        LAST.set(Some(OnDrop(Box::new(first()))));
    })
}

#[test]
fn forgotten_holds_pass_on_once_their_threads_have_ended() {
    // Id 0 is with a thread that stays in a destructor, and 1 is forgotten in one.
    let ((report, reported), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let lingerer = spawn_with_late(move || {
        let hold = Thread::current();
        move || {
            report.send(hold.id()).unwrap();
            let _ = released.recv();
        }
    });
    assert_eq!(reported.recv(), Ok(0));
    spawn_with_late(|| || mem::forget(Thread::current())).join().unwrap();
    // Id 2 comes back late from a thread that ends, and then goes to one that stays.
    let keeper = spawn_with_late(|| {
        let hold = Thread::current();
        move || assert_eq!(hold.id(), 2)
    });
    keeper.join().unwrap();
    assert_eq!(Thread::current().id(), 2);

    for _ in 0..MAX_THREADS + 10 {
        thread::spawn(|| mem::forget(Thread::current())).join().unwrap();
    }

    let all_have_one = Barrier::new(32);
    let heir = || (Thread::current().id(), all_have_one.wait()).0;
    let ids: BTreeSet<_> = thread::scope(|scope| {
        [(); 32].map(|()| scope.spawn(heir)).map(|heir| heir.join().unwrap()).into()
    });
    assert_eq!(ids.len(), 32);
    assert!(!ids.contains(&0) && !ids.contains(&2), "a running thread lost its id: {ids:?}");
    // `join` returns a moment before the kernel has let go of a thread.
    let new_id = || thread::spawn(|| Thread::current().id()).join().unwrap();
    assert!((0..MAX_THREADS).any(|_| new_id() == 1));
    drop(release);
    lingerer.join().unwrap();
}
