//! Pausing between the attempts of a retry loop.

use std::cell::Cell;
use std::hint::spin_loop;

/// Exponential back-off for a retry loop. It spins for a bounded time and
/// never waits for another thread, so the loop stays lock-free.
#[derive(Debug, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    const MAX_EXPONENT: u32 = 6;
    /// The length of the pause under heavy contention: long enough for another thread to do
    /// some dozens of updates undisturbed.
    const CONTENDED_SPINS: u32 = 512;

    /// A back-off for the outermost retry loop of an operation. Creating it counts the
    /// operation, so that the thread can tell how often its operations conflict.
    ///
    /// If they conflict often, the thread pauses for some microseconds at its next
    /// conflict. Threads that all write to one place then take turns, and each finds the
    /// cache lines that it needs in its own cache.
    #[inline]
    pub fn for_operation() -> Self {
        HISTORY.with(|history| history.operations.update(|count| count.wrapping_add(1)));
        Self::default()
    }

    /// Spins twice as long as the last time, up to a limit.
    #[cold]
    pub fn spin(&mut self) {
        // Checkers skip the long pause: they replay the same few conflicts many times, and
        // a delay does not change their schedules.
        let is_contended =
            !cfg!(any(loom, llx_steps)) && HISTORY.with(ConflictHistory::note_conflict);
        let spins = if is_contended { Self::CONTENDED_SPINS } else { 1 << self.failures };
        (0..spins).for_each(|_| spin_loop());
        self.failures = Self::MAX_EXPONENT.min(self.failures + 1);
    }

    /// Pauses a loop that does wait for another thread, and so is not lock-free.
    /// It spins at first, and then yields. Under loom it always yields.
    #[cold]
    pub fn snooze(&mut self) {
        #[cfg(loom)]
        loom::thread::yield_now();
        #[cfg(not(loom))]
        if self.failures < Self::MAX_EXPONENT {
            self.spin();
        } else {
            std::thread::yield_now();
        }
    }
}

/// Tracks how often one thread's operations conflict with other threads'.
struct ConflictHistory {
    /// The number of operations begun since the last one that had a conflict.
    operations: Cell<u32>,
    /// A moving average of the *gap*, the number of operations between two conflicts,
    /// multiplied by `WINDOW`.
    gaps: Cell<u32>,
    /// The long pauses taken so far, modulo `MAX_PAUSES`.
    pauses: Cell<u32>,
}

thread_local! {
    static HISTORY: ConflictHistory = const { ConflictHistory::new() };
}

impl ConflictHistory {
    /// Roughly how many recent gaps the average covers.
    const WINDOW: u32 = 8;
    /// The average gap below which threads take turns. With longer gaps, two threads
    /// running at once get more done than one alone.
    const CONTENDED_GAP: u32 = 10;
    /// Gaps are capped at this, so that the average falls quickly when contention starts.
    const MAX_GAP: u32 = 256;

    /// After this many long pauses a thread resets its average and stops pausing, so that
    /// it is not always the one to give way.
    const MAX_PAUSES: u32 = 32;

    const fn new() -> Self {
        Self {
            operations: Cell::new(0),
            gaps: Cell::new(Self::WINDOW * Self::MAX_GAP),
            pauses: Cell::new(0),
        }
    }

    /// Records a conflict, and returns whether to take a long pause. That is so if it is
    /// the operation's first conflict and conflicts have been frequent.
    fn note_conflict(&self) -> bool {
        let gap = self.operations.take().min(Self::MAX_GAP);
        if gap == 0 {
            return false;
        }
        self.gaps.update(|gaps| gaps - gaps / Self::WINDOW + gap);
        if self.gaps.get() >= Self::WINDOW * Self::CONTENDED_GAP {
            return false;
        }
        self.pauses.update(|pauses| (pauses + 1) % Self::MAX_PAUSES);
        if self.pauses.get() == 0 {
            self.gaps.set(Self::WINDOW * Self::MAX_GAP);
        }
        true
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// Which of `count` conflicts, `gap` operations apart, lead to a pause.
    fn pauses(history: &ConflictHistory, gap: u32, count: usize) -> Vec<bool> {
        let conflict = |_| {
            history.operations.set(gap);
            history.note_conflict()
        };
        (0..count).map(conflict).collect()
    }

    #[test]
    fn only_frequent_conflicts_lead_to_pauses() {
        assert!(
            !pauses(&ConflictHistory::new(), ConflictHistory::CONTENDED_GAP, 1_000).contains(&true)
        );
        let history = ConflictHistory::new();
        assert!(pauses(&history, 2, 40).ends_with(&[true; 5]));
        assert_eq!(pauses(&history, 1_000, 1), [false]);
    }

    #[test]
    fn an_operation_pauses_at_most_once() {
        let history = ConflictHistory::new();
        assert!(pauses(&history, 1, 40).ends_with(&[true]));
        assert!(!history.note_conflict());
    }

    #[test]
    fn no_thread_gives_way_for_ever() {
        let pauses = pauses(&ConflictHistory::new(), 1, 1_000);
        let longest = pauses.split(|&pause| !pause).map(<[_]>::len).max();
        assert_eq!(longest, Some(ConflictHistory::MAX_PAUSES as usize));
    }
}
