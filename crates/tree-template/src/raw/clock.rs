//! Versioned child pointers, after Wei et al., "Constant-Time Snapshots with
//! Applications to Concurrent Data Structures".
//!
//! Under DEBRA+ this code may be abandoned at any instruction, so it must not
//! allocate, lock or hold a destructor: see the `bounded` module, rule 1.
//!
//! # Protocol
//!
//! 1. The top node of an update is born unstamped, with a link to the node that
//!    it replaces. Every other node is born with stamp 0 and no link.
//! 2. Whoever reads an unstamped node from a child pointer stamps it from the
//!    clock before relying on it. The SCX does so before it thaws the parent.
//!    The update takes effect when the node is stamped.
//! 3. A snapshot pins, and then takes its time by advancing the clock.
//! 4. A link may dangle. It is followed only from a node stamped later than the
//!    reader's time. That stamp was taken after the reader pinned (rule 3), and
//!    the replaced node was retired later still (rule 2). So the pin protects it,
//!    though it may have been unlinked before the pin began.

use llx_sync::atomic::Ordering::{AcqRel, Acquire, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use scx_core::OnInstall;

const UNSTAMPED: u64 = u64::MAX;

/// The time of a reader that is not a snapshot: later than every stamp.
pub(crate) const PRESENT: u64 = UNSTAMPED - 1;

/// The first field of every node.
pub(crate) struct Version {
    stamp: AtomicU64,
    replaced: *mut Version,
}

impl Version {
    /// The version of a node that appears together with its parent.
    #[inline]
    pub(crate) fn inherited() -> Self {
        Self { stamp: AtomicU64::new(0), replaced: std::ptr::null_mut() }
    }

    /// The version of an update's top node.
    #[inline]
    pub(crate) fn replacing(replaced: *mut Version) -> Self {
        Self { stamp: AtomicU64::new(UNSTAMPED), replaced }
    }
}

/// A tree's clock. Only snapshots write to it.
#[derive(Debug, Default)]
pub(crate) struct Clock(AtomicU64);

impl Clock {
    /// Ends the present instant and returns its time. The caller is pinned.
    pub(crate) fn advance(&self) -> u64 {
        // Release: pairs with the load in `stamp`, for rule 4.
        let time = self.0.fetch_add(1, AcqRel);
        // Pairs with the fence in `stamp`. If that one comes first, our reads
        // see its node. If ours does, it reads the new time.
        fence(SeqCst);
        time
    }

    /// The newest version no later than `time`, starting from `newest`.
    ///
    /// # Safety
    ///
    /// `newest` was loaded with `Acquire` from a child pointer of this clock's
    /// tree, under a pin that is still live. `time` is `PRESENT`, or was taken
    /// under that pin.
    #[inline(always)]
    pub(crate) unsafe fn resolve(&self, newest: *mut Version, time: u64) -> *mut Version {
        // Acquire: pairs with the exchange in `stamp`.
        // SAFETY: the pin protects `newest`.
        if unsafe { &*newest }.stamp.load(Acquire) <= time {
            newest
        } else {
            // SAFETY: the caller's promise, passed on.
            unsafe { self.look_back(newest, time) }
        }
    }

    /// # Safety
    ///
    /// As [`resolve`](Self::resolve).
    #[cold]
    unsafe fn look_back(&self, mut node: *mut Version, time: u64) -> *mut Version {
        loop {
            // SAFETY: the pin protects the first node, and the others by rule 4.
            let version = unsafe { &*node };
            if self.stamp(version) <= time {
                return node;
            }
            node = version.replaced;
        }
    }

    /// The stamp of an installed node, which it gets now if it has none.
    #[inline]
    fn stamp(&self, version: &Version) -> u64 {
        // Acquire, here and on failure below: pairs with the exchange.
        let stamp = version.stamp.load(Acquire);
        if stamp != UNSTAMPED {
            return stamp;
        }
        // Pairs with the fence in `advance`.
        fence(SeqCst);
        // Acquire: pairs with the addition in `advance`.
        let now = self.0.load(Acquire);
        match version.stamp.compare_exchange(UNSTAMPED, now, AcqRel, Acquire) {
            Ok(_) => now,
            Err(stamp) => stamp,
        }
    }
}

impl OnInstall for Clock {
    #[inline]
    unsafe fn installed(&self, new: *mut ()) {
        // SAFETY: the tree's SCXs install only nodes, which start with a
        // `Version`, and the caller's pin protects this one.
        self.stamp(unsafe { &*new.cast::<Version>() });
    }

    /// The transaction is atomic with `advance`, so it needs no fence.
    #[cfg(feature = "htm")]
    #[inline]
    unsafe fn installed_in(&self, tx: &htm_x86::Tx<'_>, new: *mut ()) {
        // SAFETY: as above, until the transaction has ended.
        let Version { stamp, .. } = unsafe { &*new.cast::<Version>() };
        // Acquire, twice: as in `stamp`.
        if stamp.load(Acquire) == UNSTAMPED {
            tx.store(stamp, self.0.load(Acquire));
        }
    }
}
