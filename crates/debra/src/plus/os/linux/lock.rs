//! A lock that a `fork` cannot leave locked.
//!
//! It holds the id of the process whose thread has it. A child that finds another id
//! there knows that the thread did not come along, and takes the lock over. So what the
//! lock guards must make sense wherever that thread had got to.

use std::time::Duration;
use std::{process, thread};

use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::{Acquire, Release};

/// No process has this id.
const NOBODY: u64 = 0;

static HOLDER: AtomicU64 = AtomicU64::new(NOBODY);

/// The right to change signals' actions.
pub(super) struct Turn(());

impl Turn {
    pub(super) fn wait() -> Self {
        let process = u64::from(process::id());
        // Acquire: pairs with the store in `drop`, to see the last holder's work.
        while HOLDER.swap(process, Acquire) == process {
            // Unlike yielding, this lets a holder of lower priority run.
            thread::sleep(Duration::from_micros(50));
        }
        Self(())
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // Release: pairs with the swap in `wait`.
        HOLDER.store(NOBODY, Release);
    }
}
