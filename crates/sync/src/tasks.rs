//! Simulated threads, for a scheduler such as shuttle that runs many on one real
//! thread. Only built with `--cfg llx_steps`.
//!
//! A task has a thread id of its own, and calls its scheduler before each atomic
//! access. The atomics keep their size and the code its thresholds, so the
//! scheduler drives just what ships, under sequential consistency.

use std::cell::Cell;
use std::panic::Location;

use crate::registry::Registry;
use crate::thread::{NO_ID, exit_task, swap_id};

/// An atomic access that a task is about to make.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Access {
    /// Where the atomic is.
    pub address: usize,
    /// The code that uses it.
    pub site: &'static Location<'static>,
}

thread_local! {
    /// Set while a task runs, and empty while its scheduler does.
    static SCHEDULER: Cell<Option<fn(Access)>> = const { Cell::new(None) };
    /// The ids of this thread's tasks. Other real threads cannot affect them, so a
    /// schedule can be repeated. Boxed, or every thread would pay for its size.
    pub(crate) static REGISTRY: Box<Registry> = Box::new(Registry::new());
}

/// Runs `body` as the whole life of a new thread. `scheduler` is called before each
/// of its atomic accesses, and may switch to the stack of another task.
///
/// # Panics
///
/// If the caller is a task, or has a thread id.
///
/// # Safety
///
/// A task's id may equal that of any thread but its real thread's other tasks. So
/// only those tasks may use the structures that it uses. Nothing that holds an id
/// may pass between a task and its caller, its scheduler or another task.
pub unsafe fn run<T>(scheduler: fn(Access), body: impl FnOnce() -> T) -> T {
    /// Ends the task even if it panics.
    struct Running;

    impl Drop for Running {
        fn drop(&mut self) {
            exit_task();
            leave();
        }
    }

    assert!(!is_running(), "a task cannot start inside another");
    let own = swap_id(NO_ID);
    swap_id(own);
    assert!(own == NO_ID, "a thread that has an id cannot run tasks");
    SCHEDULER.set(Some(scheduler));
    let _task = Running;
    body()
}

pub(crate) fn is_running() -> bool {
    SCHEDULER.get().is_some()
}

/// Hands over to the running task's scheduler, if there is one.
#[inline]
#[track_caller]
pub(crate) fn before<A>(atomic: &A) {
    // A real thread has one panic count for all of its tasks.
    if let Some(scheduler) = SCHEDULER.get()
        && !std::thread::panicking()
        && !crate::gate::is_inside()
    {
        let address = std::ptr::from_ref(atomic).addr();
        switch(scheduler, Access { address, site: Location::caller() });
    }
}

#[inline(never)]
fn switch(scheduler: fn(Access), access: Access) {
    /// Restores the task even if its scheduler panics.
    struct Suspended(fn(Access), usize);

    impl Drop for Suspended {
        fn drop(&mut self) {
            SCHEDULER.set(Some(self.0));
            swap_id(self.1);
        }
    }

    let _task = Suspended(scheduler, leave());
    scheduler(access);
}

fn leave() -> usize {
    SCHEDULER.set(None);
    swap_id(NO_ID)
}
