//! A thread's *credit*: the work that it has done since it last did any housekeeping.

use llx_sync::cell::Cell;

/// A thread with no garbage checks for other threads' garbage once in this many unpins. It must be
/// above any `Pace::credit_per_collection`, because `is_reader` tells the two apart by value.
const READS_PER_LOOK: u16 = if cfg!(loom) { 8 } else { 256 };

/// A thread's credit. It is stored as a countdown, so that an unpin needs only a decrement and a
/// branch.
pub(crate) struct Credit {
    /// The credit at which housekeeping is due.
    due: Cell<u16>,
    /// How much more credit is needed: `due` minus the credit.
    lacking: Cell<i64>,
}

impl Credit {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { due: Cell::new(READS_PER_LOOK), lacking: Cell::new(READS_PER_LOOK.into()) }
    }

    #[inline]
    pub(crate) fn earn(&self, credit: u16) {
        self.lacking.set(self.lacking.get() - i64::from(credit));
    }

    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.lacking.get() <= 0
    }

    /// Returns the credit, and resets it to zero.
    #[inline]
    pub(crate) fn spend(&self) -> usize {
        let due = i64::from(self.due.get());
        usize::try_from(due - self.lacking.replace(due)).unwrap_or(usize::MAX)
    }

    /// Whether the thread only reads. If so, it has no garbage and no `Local`.
    #[inline]
    pub(crate) fn is_reader(&self) -> bool {
        self.due.get() == READS_PER_LOOK
    }

    #[inline]
    pub(crate) fn become_reader(&self) {
        self.set_due(READS_PER_LOOK);
    }

    /// Changes the credit at which housekeeping is due. What has been earned so far still counts.
    #[inline]
    pub(crate) fn set_due(&self, due: u16) {
        self.lacking.set(self.lacking.get() + i64::from(due) - i64::from(self.due.replace(due)));
    }
}
