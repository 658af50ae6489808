//! Pausing between attempts.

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
    /// Time for another thread to do some dozens of updates alone.
    const CROWDED_SPINS: u32 = 512;

    /// For the outermost loop of one operation, which it counts.
    ///
    /// A thread whose counted operations keep meeting conflicts pauses for some
    /// microseconds at the next. Threads that all write to one place then take
    /// turns, and each finds the cache lines that it needs in its own cache.
    #[inline]
    pub fn for_operation() -> Self {
        HISTORY.with(|history| history.operations.update(|count| count.wrapping_add(1)));
        Self::default()
    }

    /// Spins twice as long as the last time, up to a limit.
    #[cold]
    pub fn spin(&mut self) {
        // A checker repeats the same few conflicts, and time means nothing to it.
        let is_crowded = !cfg!(any(loom, llx_steps)) && HISTORY.with(History::note_conflict);
        let spins = if is_crowded { Self::CROWDED_SPINS } else { 1 << self.failures };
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

/// How often a thread's operations have met conflicts.
struct History {
    /// Since the last that met one.
    operations: Cell<u32>,
    /// The recent gaps between such operations, each weighted less than the next.
    gaps: Cell<u32>,
    pauses: Cell<u32>,
}

thread_local! {
    static HISTORY: History = const { History::new() };
}

impl History {
    /// About how many gaps count.
    const MEMORY: u32 = 8;
    /// With longer gaps than this, two threads at once do more than one alone.
    const CROWDED_GAP: u32 = 10;
    /// A longer gap counts as this, so that a crowd is noticed soon.
    const LONG_GAP: u32 = 256;

    /// After this many pauses a thread forgets its conflicts, so that others give way.
    const TURN: u32 = 32;

    const fn new() -> Self {
        Self {
            operations: Cell::new(0),
            gaps: Cell::new(Self::MEMORY * Self::LONG_GAP),
            pauses: Cell::new(0),
        }
    }

    /// Whether to pause: this is an operation's first conflict, and they are frequent.
    fn note_conflict(&self) -> bool {
        let gap = self.operations.take().min(Self::LONG_GAP);
        if gap == 0 {
            return false;
        }
        self.gaps.update(|gaps| gaps - gaps / Self::MEMORY + gap);
        if self.gaps.get() >= Self::MEMORY * Self::CROWDED_GAP {
            return false;
        }
        self.pauses.update(|pauses| (pauses + 1) % Self::TURN);
        if self.pauses.get() == 0 {
            self.gaps.set(Self::MEMORY * Self::LONG_GAP);
        }
        true
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// Which of `count` conflicts, `gap` operations apart, lead to a pause.
    fn pauses(history: &History, gap: u32, count: usize) -> Vec<bool> {
        let conflict = |_| {
            history.operations.set(gap);
            history.note_conflict()
        };
        (0..count).map(conflict).collect()
    }

    #[test]
    fn only_frequent_conflicts_lead_to_pauses() {
        assert!(!pauses(&History::new(), History::CROWDED_GAP, 1_000).contains(&true));
        let history = History::new();
        assert!(pauses(&history, 2, 40).ends_with(&[true; 5]));
        assert_eq!(pauses(&history, 1_000, 1), [false]);
    }

    #[test]
    fn an_operation_pauses_at_most_once() {
        let history = History::new();
        assert!(pauses(&history, 1, 40).ends_with(&[true]));
        assert!(!history.note_conflict());
    }

    #[test]
    fn no_thread_gives_way_for_ever() {
        let pauses = pauses(&History::new(), 1, 1_000);
        let longest = pauses.split(|&pause| !pause).map(<[_]>::len).max();
        assert_eq!(longest, Some(History::TURN as usize));
    }
}
