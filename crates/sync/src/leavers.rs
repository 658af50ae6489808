//! The ids that threads still hold as they exit, and how others inherit them.
//!
//! A hold that is left at exit may have been forgotten, or may be in a thread-local whose
//! destructor is still to run. Nothing on the thread can tell which. So its id passes on
//! only when the kernel says that the thread has ended.
//!
//! # Protocol
//!
//! 1. A thread that has an id past its exit hook leaves a *notice* of who it is. If it
//!    gives the id back after all, it withdraws the notice first.
//! 2. A thread that finds no free id looks for a notice whose thread has ended. Whoever
//!    removes it by an exchange has the id. Notices are numbered, so the exchange fails
//!    if the id has changed hands meanwhile.
//! 3. The heir gets the id as it is, with its holds, and nothing in its slots is reset.
//!    It is just as if one thread had forgotten those holds and gone on: a forgotten pin
//!    still protects, and the id never becomes free.
//! 4. A notice counts only in the process that wrote it. After a `fork`, its thread may
//!    be running under another name, or may have stopped in the midst of an operation.
//!
//! Loom and simulated tasks have no kernel to ask, and leave no notices.

use std::process;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::MAX_THREADS;
use crate::liveness::Name;

const NONE: u64 = 0;

struct Notice {
    /// `NONE`, or the notice's number above its thread's name, which is not zero.
    word: AtomicU64,
    process: AtomicU32,
}

static NOTICES: [Notice; MAX_THREADS] =
    [const { Notice { word: AtomicU64::new(NONE), process: AtomicU32::new(0) } }; MAX_THREADS];

/// For the thread that has `id` (rule 1).
#[cold]
pub(crate) fn give_notice(id: usize) {
    static NUMBER: AtomicU32 = AtomicU32::new(0);

    let Some(Name(name)) = Name::current() else { return };
    // Relaxed, twice: the number only has to be new, and the store below publishes both.
    let number = NUMBER.fetch_add(1, Relaxed);
    NOTICES[id].process.store(process::id(), Relaxed);
    // Release: pairs with the load in `inherit`, which then sees `process`.
    NOTICES[id].word.store(u64::from(number) << 32 | u64::from(name), Release);
}

/// For the thread that has `id`, before it gives it back (rule 1).
pub(crate) fn withdraw_notice(id: usize) {
    // Relaxed: an heir's exchange comes after this thread's end, and so after this.
    NOTICES[id].word.store(NONE, Relaxed);
}

/// Takes the lowest id whose thread has ended (rules 2 and 4).
#[cold]
pub(crate) fn inherit() -> Option<usize> {
    NOTICES.iter().position(|notice| {
        // Acquire: pairs with the store in `give_notice`.
        let word = notice.word.load(Acquire);
        word != NONE
            && notice.process.load(Relaxed) == process::id()
            && Name(word as u32).has_ended()
            // Relaxed: `has_ended` has ordered all that the thread did before this.
            && notice.word.compare_exchange(word, NONE, Relaxed, Relaxed).is_ok()
    })
}
