//! Freezing a thread before any one of its shared-memory accesses, to test
//! lock-freedom, and listing its writes. Only built with `--cfg llx_steps`.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::sync::{atomic, mpsc};
use std::time::Duration;
use std::{panic, thread};

use crate::thread::{SpareIds, swap_id};

/// How long the other threads get before they count as blocked.
const PATIENCE: Duration = Duration::from_secs(60);

thread_local! {
    /// Accesses to go before the freeze, plus one; 0 when none is planned.
    static COUNTDOWN: Cell<usize> = const { Cell::new(0) };
    static BLOCKED: Cell<bool> = const { Cell::new(false) };
    static FREEZE: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
    static VICTIM_IDS: RefCell<SpareIds> = const { RefCell::new(SpareIds(Vec::new())) };
    static WRITES: RefCell<Option<Vec<usize>>> = const { RefCell::new(None) };
}

/// What happens behind a closed gate is one step, which has been counted.
pub(crate) fn step() {
    if crate::gate::is_inside() {
        return;
    }
    let left = COUNTDOWN.get();
    COUNTDOWN.set(left.saturating_sub(1));
    if left == 1 {
        FREEZE.take().expect("a countdown comes with a freeze")();
    }
}

/// Runs `victim` on a new thread and freezes it before its atomic access
/// number `step`, counted from 0. Then runs `others` to its end, and lets
/// `victim` go on.
///
/// Returns both results. The second is `None`, and `others` has not run, if
/// `victim` finished in fewer steps: a loop over `0..` stops there.
///
/// A caller's victims all start with the same thread id. Finding a thread's slot
/// takes more steps for some ids than for others, so otherwise tests that run
/// alongside could make that loop pass over a step.
///
/// # Panics
///
/// If `others` does not finish while `victim` is frozen, or if either panics.
pub fn freeze_at<A: Send, B>(
    step: usize,
    victim: impl FnOnce() -> A + Send,
    others: impl FnOnce() -> B,
) -> (A, Option<B>) {
    let (frozen, is_frozen) = mpsc::channel::<()>();
    let (resume, is_resumed) = mpsc::channel::<()>();
    let id = VICTIM_IDS.with_borrow_mut(SpareIds::take);
    let results = thread::scope(|scope| {
        let victim = scope.spawn(move || {
            swap_id(id);
            FREEZE.set(Some(Box::new(move || {
                frozen.send(()).expect("the test waits for the freeze");
                let woken = is_resumed.recv_timeout(PATIENCE);
                // Going on frees the others, so that the test can end and fail.
                BLOCKED.set(woken == Err(mpsc::RecvTimeoutError::Timeout));
            })));
            COUNTDOWN.set(step + 1);
            let result = victim();
            COUNTDOWN.set(0);
            FREEZE.take();
            assert!(!BLOCKED.get(), "a thread frozen at step {step} blocked the others");
            result
        });
        let meanwhile = is_frozen.recv().ok().map(|()| others());
        drop(resume);
        (victim.join().unwrap_or_else(|payload| panic::resume_unwind(payload)), meanwhile)
    });
    VICTIM_IDS.with_borrow_mut(|ids| ids.0.push(id));
    results
}

/// The address of each atomic that `work` writes or tries to write on this thread.
pub fn writes_during(work: impl FnOnce()) -> Vec<usize> {
    WRITES.set(Some(Vec::new()));
    work();
    WRITES.take().unwrap_or_default()
}

pub(crate) fn note_write<A>(atomic: &A) {
    let address = std::ptr::from_ref(atomic).addr();
    // An exiting thread still writes, after its list has gone.
    let _ = WRITES.try_with(|writes| writes.borrow_mut().as_mut().map(|list| list.push(address)));
}

/// An atomic whose every method call is a step.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct Stepped<A>(pub(crate) A);

impl<A> Deref for Stepped<A> {
    type Target = A;

    #[track_caller]
    fn deref(&self) -> &A {
        step();
        crate::tasks::before(self);
        &self.0
    }
}

macro_rules! stepped {
    ($($name:ident $(<$t:ident>)? holds $value:ty;)*) => {$(
        #[doc = concat!("`", stringify!($name), "`, with every access a step.")]
        pub type $name $(<$t>)? = Stepped<atomic::$name $(<$t>)?>;

        impl $(<$t>)? $name $(<$t>)? {
            /// An atomic that holds `value`.
            pub const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }
        }
    )*};
}

stepped! {
    AtomicBool holds bool;
    AtomicPtr<T> holds *mut T;
    AtomicU64 holds u64;
    AtomicUsize holds usize;
}
