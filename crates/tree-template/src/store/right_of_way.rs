//! A bounded pause of other writers, for a batch that keeps failing.
//!
//! A batch fails if any update gets in between its LLXs and its SCX. With a thousand keys beside a
//! busy writer, one nearly always does. So such a batch asks the other writers to stand by.
//!
//! This is not a lock. A request says how long it is for. A writer that has waited that long
//! cancels it and goes on, so a batch whose thread has stopped delays each writer once at most.
//! Nothing relies on a request being heeded, so all accesses are `Relaxed`.

use std::time::{Duration, Instant};

use llx_sync::atomic::Ordering::Relaxed;
use llx_sync::atomic::unchecked::AtomicU32;

/// A waiting writer spins for this long. After that it yields, in case the batch needs its core.
const SPINNING: Duration = Duration::from_micros(50);

/// The length of the pause that a batch has asked for, in microseconds, or 0.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct RightOfWay(AtomicU32);

/// A request for a pause, which ends when this is dropped.
#[doc(hidden)]
#[derive(Debug)]
pub struct Request<'t> {
    right: &'t RightOfWay,
    micros: u32,
}

impl RightOfWay {
    /// Waits while a batch has asked for a pause, but no longer than it asked for.
    #[inline]
    pub fn give_way(&self) {
        if self.0.load(Relaxed) != 0 {
            self.wait();
        }
    }

    #[cold]
    fn wait(&self) {
        let (micros, start) = (self.0.load(Relaxed), Instant::now());
        while micros != 0 && self.0.load(Relaxed) == micros {
            match start.elapsed() {
                waited if waited >= Duration::from_micros(micros.into()) => {
                    return self.end(micros);
                }
                waited if waited >= SPINNING => std::thread::yield_now(),
                _ => std::hint::spin_loop(),
            }
        }
    }

    /// Asks writers to pause for up to `micros` microseconds, after giving way to any earlier
    /// request. `None` if another batch has got in first again.
    pub fn request(&self, micros: u32) -> Option<Request<'_>> {
        self.give_way();
        let is_ours = self.0.compare_exchange(0, micros, Relaxed, Relaxed).is_ok();
        is_ours.then(|| Request { right: self, micros })
    }

    /// Ends a request of that length. It may be a later one than the caller meant, which only
    /// costs that batch a round.
    fn end(&self, micros: u32) {
        let _ = self.0.compare_exchange(micros, 0, Relaxed, Relaxed);
    }
}

impl Drop for Request<'_> {
    fn drop(&mut self) {
        self.right.end(self.micros);
    }
}
