//! The gate under loom, which runs one thread at a time anyway.
//!
//! A lock would order all accesses, and so hide any memory ordering that is too weak.
//! Instead, closing the gate only stops loom from switching threads. Each thread then runs
//! one fence after each closing, so that it sees all of the writes made during the closing
//! or none of them.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use loom::sync::atomic::Ordering::{Relaxed, SeqCst};
use loom::sync::atomic::{self, fence};

thread_local! {
    /// The number of live `Handle`s. All of a model's threads share this and `CLOSINGS`,
    /// since loom runs them on one real thread.
    static HANDLES: Cell<usize> = const { Cell::new(0) };
    /// How many times the gate has closed. Dropping the last handle resets it for the
    /// model's next schedule.
    static CLOSINGS: Cell<u64> = const { Cell::new(0) };
}

loom::thread_local! {
    /// The value of `CLOSINGS` when this modelled thread last ran a fence.
    static SEEN: Cell<u64> = Cell::new(0);
}

/// The atomic carries no data. Accessing it gives loom a point at which to switch threads
/// just before the gate closes.
#[derive(Debug)]
pub(super) struct Handle(atomic::AtomicUsize);

impl Default for Handle {
    fn default() -> Self {
        HANDLES.set(HANDLES.get() + 1);
        Self(atomic::AtomicUsize::new(0))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        HANDLES.set(HANDLES.get() - 1);
        if HANDLES.get() == 0 {
            CLOSINGS.set(0);
        }
    }
}

impl Handle {
    pub(super) fn close(&self) -> Closed {
        // Relaxed: this access must not add any ordering to the model.
        self.0.fetch_add(1, Relaxed);
        loom::stop_exploring();
        // Pairs with the fence that ended the last closing.
        fence(SeqCst);
        Closed
    }
}

/// Reopens the gate when dropped.
pub(super) struct Closed;

impl Drop for Closed {
    fn drop(&mut self) {
        // Pairs with the fences in `catch_up` and `close`.
        fence(SeqCst);
        CLOSINGS.set(CLOSINGS.get() + 1);
        loom::explore();
    }
}

/// Spans one access by a thread that has not closed the gate.
pub(super) struct Passing;

pub(super) fn pass() -> Passing {
    catch_up();
    Passing
}

impl Drop for Passing {
    /// Checks again, since loom may have run a closing between `pass` and the access.
    fn drop(&mut self) {
        catch_up();
    }
}

/// Performs a load or a store. If another thread closed the gate just before it, loom may
/// have ordered the access in the middle of that thread's writes. The access is then
/// repeated after a fence, with no thread switch in between.
pub(super) fn after_any_closing<T>(access: impl Fn() -> T) -> T {
    let closings = CLOSINGS.get();
    let mut result = access();
    if CLOSINGS.get() > closings {
        loom::stop_exploring();
        catch_up();
        result = access();
        loom::explore();
    }
    result
}

/// Runs a fence if the gate has closed since this thread's last one.
fn catch_up() {
    let closings = CLOSINGS.get();
    if closings > 0
        && !std::thread::panicking()
        && SEEN.try_with(|seen| seen.replace(closings) != closings).unwrap_or(true)
    {
        // Pairs with the fence in `Closed::drop`.
        fence(SeqCst);
    }
}

/// One of loom's atomics, whose accesses pass the gate.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct Gated<A>(pub(super) A);

impl<A> Deref for Gated<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.0
    }
}

impl<A> DerefMut for Gated<A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.0
    }
}
