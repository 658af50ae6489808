//! The accesses of a checker's atomics. Each is the standard method of the same
//! name, and passes the gate.

#![allow(missing_docs, clippy::missing_errors_doc)]

use super::{is_inside, pass, pass_plain};
use crate::atomic::Ordering::{self, SeqCst};
use crate::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};

#[track_caller]
fn pass_write<A, T>(atomic: &A, access: impl FnOnce() -> T) -> T {
    #[cfg(llx_steps)]
    crate::steps::note_write(atomic);
    pass(atomic, access)
}

macro_rules! accesses {
    ($($name:ident $(<$t:ident>)? holds $value:ty: $($change:ident),*;)*) => {$(
        impl $(<$t>)? $name $(<$t>)? {
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                if cfg!(loom) && is_inside() {
                    // Loom lets a load be stale, but not an exchange.
                    let any = <$value>::default();
                    return self.compare_exchange(any, any, SeqCst, SeqCst).unwrap_or_else(|it| it);
                }
                pass_plain(self, || self.0.load(order))
            }

            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                if cfg!(loom) && is_inside() {
                    // Loom puts only an exchange after every earlier write.
                    self.swap(value, SeqCst);
                } else {
                    #[cfg(llx_steps)]
                    crate::steps::note_write(self);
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
