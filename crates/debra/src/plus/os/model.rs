//! A model of signals for loom.
//!
//! Sending a signal sets a flag with no ordering, so a running target may continue for any
//! time without noticing. The model of `membarrier` waits for the target's current
//! [`instruction`], and makes the flag visible to its next one. An abandoned body keeps
//! running, but its remaining instructions do nothing and its result is discarded.
//!
//! The model cannot see the assembly, or other signals' handlers.

use std::io;

use llx_sync::Thread;
use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::Relaxed;
use loom::sync::Mutex;

pub(crate) const DEFAULT_SIGNAL: i32 = 1;

#[derive(Default)]
struct Processor {
    is_signalled: AtomicBool,
    /// Locked for the length of an instruction.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_blocked: bool,
    is_abandoned: bool,
}

loom::lazy_static! {
    static ref PROCESSORS: [Processor; 4] = Default::default();
}

fn mine() -> &'static Processor {
    &PROCESSORS[current() as usize]
}

/// One step of a read phase. `None` if the phase has been abandoned.
pub fn instruction<T>(step: impl FnOnce() -> T) -> Option<T> {
    let processor = mine();
    let mut state = processor.state.lock().unwrap();
    if !state.is_blocked && processor.is_signalled.load(Relaxed) {
        // Swap, not store: only a read-modify-write is sure to consume the latest signal.
        state.is_abandoned |= processor.is_signalled.swap(false, Relaxed);
    }
    (!state.is_abandoned).then(step)
}

/// Blocks or unblocks the signal for the calling thread.
pub fn set_blocked(is_blocked: bool) {
    mine().state.lock().unwrap().is_blocked = is_blocked;
}

pub(crate) fn install(_: i32) -> io::Result<()> {
    // Create `PROCESSORS` now. Loom makes a lazy static's creation happen before each later
    // use, which would otherwise add ordering between the model's threads.
    mine();
    Ok(())
}

pub(crate) fn current() -> u64 {
    Thread::current().id() as u64
}

/// # Safety
///
/// This version has no requirements. It is `unsafe` to match the Linux one.
pub(crate) unsafe fn checkpoint(body: &mut impl FnMut()) -> bool {
    body();
    let is_complete = instruction(|| ()).is_some();
    if !is_complete {
        mine().state.lock().unwrap().is_abandoned = false;
    }
    is_complete
}

pub(crate) fn accepts_signal(thread: u64, _: i32) -> bool {
    !PROCESSORS[thread as usize].state.lock().unwrap().is_blocked
}

pub(crate) fn interrupt(thread: u64, _: i32) -> bool {
    let processor = &PROCESSORS[thread as usize];
    processor.is_signalled.swap(true, Relaxed);
    drop(processor.state.lock());
    true
}

pub(crate) fn die(message: &str) -> ! {
    panic!("{message}")
}
