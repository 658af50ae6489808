//! Freezing a thread before any one of its shared-memory accesses, to test
//! lock-freedom, and listing its writes. Only built with `--cfg llx_steps`.

use std::cell::{Cell, RefCell};
use std::sync::mpsc;
use std::time::Duration;
use std::{panic, thread};

pub use super::atomics::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
pub use super::hooks::Stepped;
use super::hooks::{COUNTDOWN, FREEZE, WRITES};
use super::tasks::swap_id;
use crate::thread::{Id, REGISTRY, Thread};

/// How long a frozen thread waits for the others before the test reports them as blocked.
const BLOCKED_AFTER: Duration = Duration::from_secs(60);

thread_local! {
    static BLOCKED: Cell<bool> = const { Cell::new(false) };
    static VICTIM_IDS: RefCell<SpareIds> = const { RefCell::new(SpareIds(Vec::new())) };
}

/// Runs `victim` on a new thread and freezes it before its atomic access
/// number `step`, counted from 0. Then runs `others` to its end, and lets
/// `victim` go on.
///
/// Returns both results. The second is `None`, and `others` has not run, if
/// `victim` finished in fewer steps: a loop over `0..` stops there.
///
/// Every victim started by one calling thread gets the same thread id. Finding a thread's
/// slot takes more steps for some ids than for others, so if concurrent tests could change
/// the id, that loop might skip a step.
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
            swap_id(Some(Id::of(&REGISTRY, id)));
            FREEZE.set(Some(Box::new(move || {
                frozen.send(()).expect("the test waits for the freeze");
                let woken = is_resumed.recv_timeout(BLOCKED_AFTER);
                // After a timeout the victim resumes anyway. That unblocks the others, so
                // the test fails instead of hanging.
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

/// Ids that a test's thread reserves, and lends to one victim after another.
struct SpareIds(Vec<usize>);

impl SpareIds {
    /// Takes an id to lend. It has an extra hold, so the borrower never releases
    /// it. Push it back only after joining the borrower.
    fn take(&mut self) -> usize {
        self.0.pop().unwrap_or_else(|| {
            let id = REGISTRY.acquire();
            REGISTRY.entry(id).add_holds(1);
            id
        })
    }
}

impl Drop for SpareIds {
    fn drop(&mut self) {
        self.0.iter().for_each(|&id| drop(Thread(Id::of(&REGISTRY, id))));
    }
}
