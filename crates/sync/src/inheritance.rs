//! Recovering the id of a thread that exited without releasing it.
//!
//! A thread keeps its id while any `Thread` value, called a *hold*, is alive. A hold that
//! remains at exit may have been leaked, or may be in a thread-local whose destructor has
//! yet to run. The exiting thread cannot tell which. So another thread may inherit the id
//! only once the kernel says that the first has ended.
//!
//! # The inheritance rules
//!
//! 1. A thread that still has an id after its exit hook publishes a *notice* that
//!    identifies it to the kernel. If it releases the id after all, it withdraws the notice
//!    first.
//! 2. A thread that finds no free id looks for a notice whose thread has ended, and takes
//!    the id by clearing the notice with a compare-and-swap. Notices are numbered, so that
//!    fails if the id has changed hands meanwhile.
//! 3. The new owner gets the id with its holds, and nothing in the id's slots is reset. The
//!    effect is that of one thread leaking those holds and carrying on: a leaked pin still
//!    protects its records, and the id never becomes free.
//! 4. A notice is valid only in the process that wrote it. In the child of a `fork`, its
//!    thread may be running under another kernel id, or may have vanished in the middle of
//!    an operation.
//!
//! Threads simulated by loom or by `tasks` are unknown to the kernel, and leave no notices.

use std::process;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::liveness::OsThread;
use crate::registry::MAX_THREADS;

const NONE: u64 = 0;

struct Notice {
    /// `NONE`, or the notice's number in the high half and its nonzero `OsThread` in the
    /// low half.
    word: AtomicU64,
    process: AtomicU32,
}

static NOTICES: [Notice; MAX_THREADS] =
    [const { Notice { word: AtomicU64::new(NONE), process: AtomicU32::new(0) } }; MAX_THREADS];

/// Publishes a notice for `id`, which the calling thread owns (inheritance rule 1).
#[cold]
pub(crate) fn give_notice(id: usize) {
    static NUMBER: AtomicU32 = AtomicU32::new(0);

    let Some(OsThread(name)) = OsThread::current() else { return };
    // Both Relaxed: the number only has to be unique, and the Release store below publishes
    // `process`.
    let number = NUMBER.fetch_add(1, Relaxed);
    NOTICES[id].process.store(process::id(), Relaxed);
    // Release: pairs with the load in `inherit`, which then sees `process`.
    NOTICES[id].word.store(u64::from(number) << 32 | u64::from(name), Release);
}

/// Removes any notice for `id`, which the calling thread is about to release
/// (inheritance rule 1).
pub(crate) fn withdraw_notice(id: usize) {
    // Relaxed: `inherit` clears a notice only after its thread has ended, and so after this
    // store.
    NOTICES[id].word.store(NONE, Relaxed);
}

/// Takes the lowest id whose thread has ended (inheritance rules 2 and 4).
#[cold]
pub(crate) fn inherit() -> Option<usize> {
    NOTICES.iter().position(|notice| {
        // Acquire: pairs with the store in `give_notice`.
        let word = notice.word.load(Acquire);
        word != NONE
            && notice.process.load(Relaxed) == process::id()
            && OsThread(word as u32).has_ended()
            // Relaxed: the fence in `has_ended` has already made the ended thread's writes
            // visible.
            && notice.word.compare_exchange(word, NONE, Relaxed, Relaxed).is_ok()
    })
}
