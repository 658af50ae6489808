//! Signals as loom events.
//!
//! Sending sets a flag with no ordering, so a running target may go on for any
//! time without noticing. The barrier waits for the target's current
//! [`instruction`], and makes the flag visible to its next. A body is not
//! really left: its remaining instructions do nothing, and its result is lost.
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
        // An exchange, so that it consumes the latest signal.
        state.is_abandoned |= processor.is_signalled.swap(false, Relaxed);
    }
    (!state.is_abandoned).then(step)
}

/// Blocks or unblocks the signal for the calling thread.
pub fn set_blocked(is_blocked: bool) {
    mine().state.lock().unwrap().is_blocked = is_blocked;
}

pub(crate) fn install(_: i32) -> io::Result<()> {
    // Loom orders a lazy static's creation before each later use.
    mine();
    Ok(())
}

pub(crate) fn current() -> u64 {
    Thread::current().id() as u64
}

/// # Safety
///
/// None here. It is unsafe outside a model.
pub(crate) unsafe fn checkpoint(body: &mut impl FnMut()) -> bool {
    body();
    let is_complete = instruction(|| ()).is_some();
    if !is_complete {
        mine().state.lock().unwrap().is_abandoned = false;
    }
    is_complete
}

pub(crate) fn admits(thread: u64, _: i32) -> bool {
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
