//! The gate under `--cfg llx_steps`, where threads are real: a read-write lock. An ordinary
//! access takes it for reading, and closing the gate takes it for writing.

use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::hooks::step;

/// A thread calls `step` before it takes this lock, so it is never frozen while holding it.
static LOCK: RwLock<()> = RwLock::new(());

#[derive(Debug, Default)]
pub(super) struct Handle(());

impl Handle {
    pub(super) fn close(&self) -> RwLockWriteGuard<'static, ()> {
        step();
        LOCK.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Keeps the gate open for one access, until the result is dropped.
#[inline(never)]
pub(super) fn pass() -> RwLockReadGuard<'static, ()> {
    step();
    LOCK.read().unwrap_or_else(PoisonError::into_inner)
}
