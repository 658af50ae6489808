//! The lock that serializes changes to signal actions. A `fork` cannot leave it locked.
//!
//! The lock word holds the id of the process whose thread has the lock. A child that finds
//! another process's id there knows that the holder was not copied into it, and takes the
//! lock over. So the state that the lock guards must be usable wherever the holder had got
//! to.

use std::time::Duration;
use std::{process, thread};

use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::{Acquire, Release};

/// No process has this id.
const NOBODY: u64 = 0;

static HOLDER: AtomicU64 = AtomicU64::new(NOBODY);

/// Holds the lock until it is dropped.
pub(super) struct InstallLock(());

impl InstallLock {
    pub(super) fn acquire() -> Self {
        let process = u64::from(process::id());
        // Acquire: pairs with the store in `drop`, to see the last holder's work.
        while HOLDER.swap(process, Acquire) == process {
            // Unlike yielding, this lets a holder of lower priority run.
            thread::sleep(Duration::from_micros(50));
        }
        Self(())
    }
}

impl Drop for InstallLock {
    fn drop(&mut self) {
        // Release: pairs with the swap in `acquire`.
        HOLDER.store(NOBODY, Release);
    }
}
