//! Running several accesses as one step, which no other thread's access can
//! interrupt. Only a checker's build has it.
//!
//! Every access to one of this crate's [atomics](crate::atomic) passes the gate.
//! So code behind a closed gate is atomic even against threads that know nothing
//! of it, as a hardware transaction is.

mod methods;

use std::cell::Cell;

cfg_if::cfg_if! {
    if #[cfg(loom)] {
        mod modelled;
        use modelled as checker;
        pub use modelled::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, Gated};
    } else {
        mod locked;
        use locked as checker;
    }
}

thread_local! {
    /// The accesses since this thread closed the gate, if it has. A model's threads
    /// all share this, but none other runs meanwhile.
    static ACCESSES: Cell<Option<usize>> = const { Cell::new(None) };
}

/// A handle on the one gate. Under loom, make it inside the model.
#[derive(Debug, Default)]
pub struct Gate(checker::Handle);

impl Gate {
    /// Runs `body` while other threads can access no atomic. It sees every earlier
    /// access, and every later access sees all that it did. It must not wait for
    /// another thread.
    ///
    /// # Panics
    ///
    /// If the caller is behind the closed gate already.
    pub fn close<T>(&self, body: impl FnOnce() -> T) -> T {
        struct Inside;

        impl Drop for Inside {
            fn drop(&mut self) {
                ACCESSES.set(None);
            }
        }

        assert!(!is_inside(), "the gate is closed already");
        let _closed = self.0.close();
        let _inside = Inside;
        ACCESSES.set(Some(0));
        body()
    }
}

/// Whether the caller is behind the closed gate.
pub fn is_inside() -> bool {
    ACCESSES.get().is_some()
}

/// How many accesses the caller has made since it closed the gate, if it has.
pub fn accesses() -> usize {
    ACCESSES.get().unwrap_or(0)
}

/// Performs one access of `atomic`.
#[inline]
#[track_caller]
#[cfg_attr(not(llx_steps), expect(unused_variables))]
fn pass<A, T>(atomic: &A, access: impl FnOnce() -> T) -> T {
    // No other real thread uses a task's structures, so there is none to keep out.
    #[cfg(llx_steps)]
    if !is_inside() && crate::tasks::is_running() {
        crate::tasks::before(atomic);
        return access();
    }
    let _passing = match ACCESSES.get() {
        Some(count) => {
            ACCESSES.set(Some(count + 1));
            None
        }
        None => Some(checker::pass()),
    };
    access()
}

/// Performs one load or store.
#[inline]
#[track_caller]
fn pass_plain<A, T>(atomic: &A, access: impl Fn() -> T) -> T {
    #[cfg(loom)]
    let access = || checker::after_any_closing(&access);
    pass(atomic, access)
}
