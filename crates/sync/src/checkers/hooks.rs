//! What an atomic access does first under `--cfg llx_steps`: count down to a freeze, record a
//! write, or call a task's scheduler. The `steps` and `tasks` modules switch these on.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::panic::Location;

use super::gate_state::is_inside;

thread_local! {
    /// One more than the number of accesses left before the freeze, or 0 if none is
    /// planned.
    pub(super) static COUNTDOWN: Cell<usize> = const { Cell::new(0) };
    pub(super) static FREEZE: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
    pub(super) static WRITES: RefCell<Option<Vec<usize>>> = const { RefCell::new(None) };
    /// The running task. It is `None` while a scheduler runs, and on a thread that has no
    /// tasks.
    pub(super) static TASK: Cell<Option<Task>> = const { Cell::new(None) };
}

/// An atomic access that a task is about to make.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Access {
    /// Where the atomic is.
    pub address: usize,
    /// The code that uses it.
    pub site: &'static Location<'static>,
}

/// A simulated thread.
#[derive(Clone, Copy)]
pub(super) struct Task {
    pub(super) scheduler: fn(Access),
    /// Suspends the task and calls its scheduler. It is a pointer because it changes the
    /// thread's id, and thread ids are themselves built on the instrumented atomics.
    pub(super) switch: fn(Task, Access),
}

/// Counts one atomic access, and freezes the thread if its countdown has run out. Accesses
/// made with the gate closed are not counted: closing it was their one step.
pub(crate) fn step() {
    if is_inside() {
        return;
    }
    let left = COUNTDOWN.get();
    COUNTDOWN.set(left.saturating_sub(1));
    if left == 1 {
        FREEZE.take().expect("a countdown comes with a freeze")();
    }
}

pub(crate) fn note_write<A>(atomic: &A) {
    let address = std::ptr::from_ref(atomic).addr();
    // A thread-local destructor may write to an atomic after `WRITES` has been destroyed.
    let _ = WRITES.try_with(|writes| writes.borrow_mut().as_mut().map(|list| list.push(address)));
}

pub(crate) fn is_running() -> bool {
    TASK.get().is_some()
}

/// Lets the running task's scheduler, if there is one, switch tasks before an access to
/// `atomic`.
#[inline]
#[track_caller]
pub(crate) fn before<A>(atomic: &A) {
    // Never switch during a panic: all tasks share their real thread's panic count, so the
    // next task would appear to be panicking too.
    if let Some(task) = TASK.get()
        && !std::thread::panicking()
        && !is_inside()
    {
        let address = std::ptr::from_ref(atomic).addr();
        (task.switch)(task, Access { address, site: Location::caller() });
    }
}

/// An atomic whose every method call is a step.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct Stepped<A>(pub(crate) A);

impl<A> Deref for Stepped<A> {
    type Target = A;

    #[track_caller]
    fn deref(&self) -> &A {
        step();
        before(self);
        &self.0
    }
}
