//! Pausing between attempts.

/// Exponential back-off for a retry loop. It spins for a bounded time and
/// never waits for another thread, so the loop stays lock-free.
#[derive(Debug, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    const MAX_EXPONENT: u32 = 6;

    /// Spins twice as long as the last time, up to a limit.
    #[cold]
    pub fn spin(&mut self) {
        for _ in 0..1u32 << self.failures {
            std::hint::spin_loop();
        }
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
