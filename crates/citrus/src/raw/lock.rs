//! A node's lock, in one word with its *mark*, which says that the node has been removed
//! (CITRUS rule 3), and its *tag*, which counts removals of its children (CITRUS rule 8).

use htm_x86::{Abort, Tx};
use llx_sync::Backoff;
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};

const HELD: u64 = 1;
const MARKED: u64 = 2;
/// The tag has the other 62 bits, so it never wraps.
const TAG_UNIT: u64 = 4;

#[derive(Default)]
pub(super) struct Lock(AtomicU64);

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) struct Tag(u64);

/// A held lock. Dropping it unlocks, and publishes any new mark or tag.
pub(super) struct LockGuard<'l> {
    lock: &'l Lock,
    /// The value that unlocking will store.
    on_unlock: u64,
}

impl Lock {
    /// Waits for the lock. `None` if the node has been removed.
    #[inline]
    pub(super) fn acquire(&self) -> Option<LockGuard<'_>> {
        let mut backoff = Backoff::default();
        loop {
            let word = self.read();
            if word & MARKED != 0 {
                return None;
            }
            // Acquire: pairs with the store in `LockGuard::drop`, so this thread sees the
            // children and value that the last holder left.
            if word & HELD == 0
                && self.0.compare_exchange(word, word | HELD, Acquire, Relaxed).is_ok()
            {
                return Some(LockGuard { lock: self, on_unlock: word });
            }
            backoff.snooze();
        }
    }

    #[inline]
    pub(super) fn tag(&self) -> Tag {
        Tag(self.read() / TAG_UNIT)
    }

    /// Whether it is neither held nor marked.
    #[inline]
    pub(super) fn is_free(&self) -> bool {
        self.read() & (HELD | MARKED) == 0
    }

    /// Aborts the running transaction unless the lock is free. A transaction does this
    /// instead of locking: a thread that takes the lock before the commit writes to this
    /// word, and so aborts it.
    #[inline]
    pub(super) fn subscribe(&self) -> Result<(), Abort> {
        if self.is_free() { Ok(()) } else { Err(Abort::Retry) }
    }

    /// Advances the tag inside `tx`, which must have subscribed to the lock.
    #[inline]
    pub(super) fn retag_in<'t>(&'t self, tx: &Tx<'t>) {
        tx.store(&self.0, self.read() + TAG_UNIT);
    }

    /// Marks the node as removed inside `tx`, which must have subscribed to the lock.
    #[inline]
    pub(super) fn mark_in<'t>(&'t self, tx: &Tx<'t>) {
        tx.store(&self.0, self.read() | MARKED);
    }

    #[inline]
    fn read(&self) -> u64 {
        // Acquire: pairs with the store in `LockGuard::drop` and with transactions, so a
        // thread that sees a new mark or tag also sees the removal that caused it.
        self.0.load(Acquire)
    }
}

impl LockGuard<'_> {
    #[inline]
    pub(super) fn tag(&self) -> Tag {
        Tag(self.on_unlock / TAG_UNIT)
    }

    #[inline]
    pub(super) fn retag(&mut self) {
        self.on_unlock += TAG_UNIT;
    }

    #[inline]
    pub(super) fn mark(&mut self) {
        self.on_unlock |= MARKED;
    }
}

impl Drop for LockGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with the exchange in `acquire` and the load in `read`.
        self.lock.0.store(self.on_unlock, Release);
    }
}
