//! Running out of thread ids. This uses them all up, so it has its own process.

#![cfg(not(loom))]

use std::{mem, thread};

use llx_sync::{MAX_THREADS, Thread};

#[test]
#[ignore = "long"]
fn the_thread_after_the_last_gets_a_clear_panic() {
    // A forgotten hold keeps its id taken, as a live thread would.
    let take_for_good = || thread::spawn(|| mem::forget(Thread::current())).join();
    let ours = Thread::current().id();
    assert!((1..MAX_THREADS).all(|_| take_for_good().is_ok()));

    let message = take_for_good().unwrap_err().downcast::<String>().unwrap();
    assert_eq!(*message, "more than 16384 live threads are using llx data structures");
    assert_eq!(Thread::current().id(), ours);
}
