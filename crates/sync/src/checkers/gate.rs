//! A global gate that makes several atomic accesses one indivisible step, to emulate a
//! hardware transaction. It exists only in builds for a checker.
//!
//! Every access to one of this crate's [atomics](crate::atomic) waits while another thread
//! has the gate closed. So the code that closed it is atomic even with respect to threads
//! that never mention the gate, as a hardware transaction is.

#[cfg(loom)]
pub use super::atomics::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
#[cfg(llx_steps)]
use super::gate_lock::Handle;
#[cfg(loom)]
pub use super::gate_model::Gated;
#[cfg(loom)]
use super::gate_model::Handle;
use super::gate_state::ACCESSES;
pub use super::gate_state::{accesses, is_inside};
use crate::on_drop::OnDrop;

/// A handle to the process's single gate. Under loom, create it inside the model.
#[derive(Debug, Default)]
pub struct Gate(Handle);

impl Gate {
    /// Closes the gate and runs `body`, during which no other thread can access an atomic.
    /// `body` sees every earlier access, and every later access sees all that `body` did.
    /// It must not wait for another thread.
    ///
    /// # Panics
    ///
    /// If the calling thread has already closed the gate.
    pub fn close<T>(&self, body: impl FnOnce() -> T) -> T {
        assert!(!is_inside(), "the gate is closed already");
        let _closed = self.0.close();
        let _inside = OnDrop(|| ACCESSES.set(None));
        ACCESSES.set(Some(0));
        body()
    }
}
