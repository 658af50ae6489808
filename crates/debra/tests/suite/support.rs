//! Records that report their disposal.

use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use debra::{Domain, Manager, Reclaimer, Retired};

/// Runs a closure when it is dropped.
pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

pub fn boxed<T: Send>(value: T) -> Retired {
    Retired::boxed(NonNull::from(Box::leak(Box::new(value))))
}

/// Retires `value`. Tests declare what it borrows before the domain.
pub fn retire<R: Manager>(domain: &Domain<R>, value: impl Send) {
    // SAFETY: the box was never shared, is `Send`, and its borrows outlive the domain.
    unsafe { domain.local().retire(boxed(value)) }
}

/// Counts the tokens that have not been dropped.
#[derive(Default)]
pub struct Tally(AtomicUsize);

impl Tally {
    pub const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    pub fn token(&self) -> impl Send + Sync {
        self.0.fetch_add(1, SeqCst);
        OnDrop(|| assert_ne!(self.0.fetch_sub(1, SeqCst), 0, "a token was dropped twice"))
    }

    pub fn live(&self) -> usize {
        self.0.load(SeqCst)
    }

    /// Performs `count` operations that each pin and retire one token.
    pub fn churn<R: Reclaimer>(&self, domain: &Domain<R>, count: usize) {
        for _ in 0..count {
            let _guard = domain.pin();
            retire(domain, self.token());
        }
    }
}

/// More garbage than one thread keeps while no pin is in its way.
pub const STEADY: usize = 400;

/// The bytes that `action` allocates on this thread, less those that it frees.
pub fn net_bytes(action: impl FnOnce()) -> i64 {
    allocation_counter::measure(action).bytes_current
}
