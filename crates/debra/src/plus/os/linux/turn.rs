//! A lock that a `fork` cannot leave locked.
//!
//! It holds the id of the process whose thread has it. A child that finds another id
//! there knows that the thread did not come along, and takes the lock over. So what the
//! lock guards must make sense wherever that thread had got to.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;
use std::{process, thread};

/// No process has this id.
const NOBODY: u32 = 0;

/// Not from `llx_sync`: a test that froze a thread here would stop all the others.
static HOLDER: AtomicU32 = AtomicU32::new(NOBODY);

/// The right to change signals' actions.
pub(super) struct Turn(());

impl Turn {
    pub(super) fn wait() -> Self {
        let process = process::id();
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
