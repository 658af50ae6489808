//! The instrumented atomics. Each method behaves like the standard one of the same name,
//! but first lets the checker freeze or switch threads, and waits while another thread has
//! the gate closed.

#![allow(missing_docs, clippy::missing_errors_doc)]

use std::sync::atomic::Ordering::{self, SeqCst};

use super::gate_state::{ACCESSES, is_inside};

cfg_if::cfg_if! {
    if #[cfg(loom)] {
        use loom::sync::atomic;
        use super::gate_model::{self as checker, Gated as Instrumented};
    } else {
        use std::sync::atomic;
        use super::gate_lock as checker;
        use super::hooks::{self, Stepped as Instrumented};
    }
}

/// Performs one access to `atomic`, once no other thread has the gate closed.
#[inline]
#[track_caller]
#[cfg_attr(not(llx_steps), expect(unused_variables))]
fn pass<A, T>(atomic: &A, access: impl FnOnce() -> T) -> T {
    // A simulated task's data structures are used by no other real thread, so the task need
    // not take the gate's lock.
    #[cfg(llx_steps)]
    if !is_inside() && hooks::is_running() {
        hooks::before(atomic);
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

/// Like `pass`, for a plain load or store, which loom may have to repeat.
#[inline]
#[track_caller]
fn pass_plain<A, T>(atomic: &A, access: impl Fn() -> T) -> T {
    #[cfg(loom)]
    let access = || checker::after_any_closing(&access);
    pass(atomic, access)
}

/// Performs one read-modify-write, and records it for `steps::writes_during`.
#[track_caller]
fn pass_write<A, T>(atomic: &A, access: impl FnOnce() -> T) -> T {
    #[cfg(llx_steps)]
    hooks::note_write(atomic);
    pass(atomic, access)
}

macro_rules! accesses {
    ($($name:ident $(<$t:ident>)? holds $value:ty: $($change:ident),*;)*) => {$(
        #[doc = concat!("An `", stringify!($name), "` whose accesses the checker controls.")]
        pub type $name $(<$t>)? = Instrumented<atomic::$name $(<$t>)?>;

        impl $(<$t>)? $name $(<$t>)? {
            #[cfg(llx_steps)]
            pub const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            #[cfg(loom)]
            #[track_caller]
            pub fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            #[cfg(loom)]
            #[track_caller]
            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                if cfg!(loom) && is_inside() {
                    // A transaction must read the latest value. Loom may give a load a
                    // stale one, but never a compare-and-swap.
                    let any = <$value>::default();
                    return self.compare_exchange(any, any, SeqCst, SeqCst).unwrap_or_else(|it| it);
                }
                pass_plain(self, || self.0.load(order))
            }

            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                if cfg!(loom) && is_inside() {
                    // A transaction's write must follow every earlier write. Loom
                    // guarantees that for a swap, but not for a store.
                    self.swap(value, SeqCst);
                } else {
                    #[cfg(llx_steps)]
                    hooks::note_write(self);
                    pass_plain(self, || self.0.store(value, order));
                }
            }

            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                pass_write(self, || self.0.compare_exchange(current, new, success, failure))
            }

            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                pass_write(self, || self.0.compare_exchange_weak(current, new, success, failure))
            }

            #[track_caller]
            pub fn fetch_update(
                &self,
                set: Ordering,
                fetch: Ordering,
                mut change: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut found = self.load(fetch);
                while let Some(new) = change(found) {
                    match self.compare_exchange(found, new, set, fetch) {
                        Ok(found) => return Ok(found),
                        Err(other) => found = other,
                    }
                }
                Err(found)
            }

            $(#[track_caller] pub fn $change(&self, value: $value, order: Ordering) -> $value {
                pass_write(self, || self.0.$change(value, order))
            })*
        }
    )*};
}

accesses! {
    AtomicBool holds bool: swap, fetch_and, fetch_or, fetch_xor;
    AtomicPtr<T> holds *mut T: swap;
    AtomicU64 holds u64:
        swap, fetch_and, fetch_or, fetch_xor, fetch_add, fetch_sub, fetch_min, fetch_max;
    AtomicUsize holds usize:
        swap, fetch_and, fetch_or, fetch_xor, fetch_add, fetch_sub, fetch_min, fetch_max;
}
