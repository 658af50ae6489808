//! The gate for real threads: a lock that each access shares.

use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::steps::step;

/// Nobody is frozen while holding it, since a step comes first.
static LOCK: RwLock<()> = RwLock::new(());

#[derive(Debug, Default)]
pub(super) struct Handle(());

impl Handle {
    pub(super) fn close(&self) -> RwLockWriteGuard<'static, ()> {
        step();
        LOCK.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[inline(never)]
pub(super) fn pass() -> RwLockReadGuard<'static, ()> {
    step();
    LOCK.read().unwrap_or_else(PoisonError::into_inner)
}
