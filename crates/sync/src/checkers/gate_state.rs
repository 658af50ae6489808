//! Whether the calling thread has the gate closed, which every instrumented access checks.

use std::cell::Cell;

thread_local! {
    /// `Some` while this thread has the gate closed, with the number of accesses that it
    /// has made since. Loom runs all of a model's threads on one real thread, so they share
    /// this cell, but it runs no other while the gate is closed.
    pub(super) static ACCESSES: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Whether the calling thread has the gate closed, and so is inside
/// [`Gate::close`](crate::gate::Gate::close).
pub fn is_inside() -> bool {
    ACCESSES.get().is_some()
}

/// How many atomic accesses the calling thread has made since it closed the gate, or 0 if
/// the gate is open.
pub fn accesses() -> usize {
    ACCESSES.get().unwrap_or(0)
}
