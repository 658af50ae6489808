//! The gate under loom, which runs one thread at a time anyway.
//!
//! A lock would order all accesses, and hide every ordering that is too weak. So
//! closing the gate only stops loom from changing threads, and a thread fences once
//! after each closing, to see all of what happened behind the gate or none of it.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use loom::sync::atomic::Ordering::{Relaxed, SeqCst};
use loom::sync::atomic::{self, fence};

thread_local! {
    /// The model's live handles. Its threads all share this, and the next.
    static HANDLES: Cell<usize> = const { Cell::new(0) };
    /// How often the gate has closed. The last handle resets it for the next schedule.
    static CLOSINGS: Cell<u64> = const { Cell::new(0) };
}

loom::thread_local! {
    /// How many closings this thread has fenced after.
    static SEEN: Cell<u64> = Cell::new(0);
}

/// It holds a word that gives loom a place to change threads before each closing.
#[derive(Debug)]
pub(super) struct Handle(atomic::AtomicUsize);

impl Default for Handle {
    fn default() -> Self {
        HANDLES.set(HANDLES.get() + 1);
        Self(atomic::AtomicUsize::new(0))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        HANDLES.set(HANDLES.get() - 1);
        if HANDLES.get() == 0 {
            CLOSINGS.set(0);
        }
    }
}

impl Handle {
    pub(super) fn close(&self) -> Closed {
        // Relaxed: it must order nothing.
        self.0.fetch_add(1, Relaxed);
        loom::stop_exploring();
        // Pairs with the fence that ended the last closing.
        fence(SeqCst);
        Closed
    }
}

pub(super) struct Closed;

impl Drop for Closed {
    fn drop(&mut self) {
        // Pairs with the fences in `catch_up` and `close`.
        fence(SeqCst);
        CLOSINGS.set(CLOSINGS.get() + 1);
        loom::explore();
    }
}

pub(super) struct Passing;

pub(super) fn pass() -> Passing {
    catch_up();
    Passing
}

impl Drop for Passing {
    /// Loom may have changed threads between `pass` and the access.
    fn drop(&mut self) {
        catch_up();
    }
}

/// Performs a load or a store. If the gate closed just before it, loom may have put
/// it among the writes made there. It is then repeated, in the same step.
pub(super) fn after_any_closing<T>(access: impl Fn() -> T) -> T {
    let closings = CLOSINGS.get();
    let mut result = access();
    if CLOSINGS.get() > closings {
        loom::stop_exploring();
        catch_up();
        result = access();
        loom::explore();
    }
    result
}

fn catch_up() {
    let closings = CLOSINGS.get();
    if closings > 0
        && !std::thread::panicking()
        && SEEN.try_with(|seen| seen.replace(closings) != closings).unwrap_or(true)
    {
        // Pairs with the fence in `Closed::drop`.
        fence(SeqCst);
    }
}

/// One of loom's atomics, whose accesses pass the gate.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct Gated<A>(pub(super) A);

impl<A> Deref for Gated<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.0
    }
}

impl<A> DerefMut for Gated<A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.0
    }
}

macro_rules! gated {
    ($($name:ident $(<$t:ident>)? holds $value:ty;)*) => {$(
        #[doc = concat!("Loom's `", stringify!($name), "`, whose accesses pass the gate.")]
        pub type $name $(<$t>)? = Gated<atomic::$name $(<$t>)?>;

        impl $(<$t>)? $name $(<$t>)? {
            /// An atomic that holds `value`.
            #[track_caller]
            pub fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            /// The value.
            #[track_caller]
            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }
        }
    )*};
}

gated! {
    AtomicBool holds bool;
    AtomicPtr<T> holds *mut T;
    AtomicU64 holds u64;
    AtomicUsize holds usize;
}
