//! Versioned child pointers, after Wei et al., "Constant-Time Snapshots with
//! Applications to Concurrent Data Structures".
//!
//! Each update's top node gets a timestamp, or *stamp*, and links to the node that it
//! replaced. A snapshot follows those links back to the nodes of its own time.
//!
//! A signal handler may abandon this code at any instruction (bounded rule 1). So it must
//! not allocate, take a lock or hold a value that has a destructor.
//!
//! # Clock rules
//!
//! 1. The top node of an update is born unstamped, with a link to the node that
//!    it replaces. Every other node is born with stamp 0 and no link.
//! 2. Whoever reads an unstamped node from a child pointer stamps it from the
//!    clock before relying on it. The SCX does so before it thaws the parent.
//!    The update takes effect when the node is stamped.
//! 3. A snapshot pins, and then takes its time by advancing the clock.
//! 4. A link may dangle. It is followed only from a node stamped later than the
//!    reader's time. That stamp was taken after the reader pinned (clock rule 3), and
//!    the replaced node was retired later still (clock rule 2). So the pin protects it,
//!    though it may have been unlinked before the pin began.

use llx_sync::atomic::Ordering::{AcqRel, Acquire, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use scx_core::OnInstall;

const UNSTAMPED: u64 = u64::MAX;

/// The instant that a reader sees: nodes with a later stamp are hidden from it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Time(pub(crate) u64);

impl Time {
    /// The time of a reader that is not a snapshot: later than every stamp.
    pub(crate) const PRESENT: Self = Self(UNSTAMPED - 1);
}

/// The first field of every node. The default one is for a node that enters the tree
/// together with its parent: it has stamp 0 and no link.
#[derive(Default)]
pub(crate) struct Version {
    stamp: AtomicU64,
    replaced: *mut Version,
}

impl Version {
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
    pub(crate) fn advance(&self) -> Time {
        // Release: pairs with the load in `stamp`, for clock rule 4.
        let time = self.0.fetch_add(1, AcqRel);
        // Pairs with the fence in `stamp`. If that one comes first, our reads
        // see its node. If ours does, it reads the new time.
        fence(SeqCst);
        Time(time)
    }

    /// The newest version no later than `time`, starting from `newest`.
    ///
    /// # Safety
    ///
    /// `newest` was loaded with `Acquire` from a child pointer of this clock's
    /// tree, under a pin that is still live. `time` is `PRESENT`, or was taken
    /// under that pin.
    #[inline]
    pub(crate) unsafe fn resolve(&self, newest: *mut Version, time: Time) -> *mut Version {
        // Acquire: pairs with the exchange in `stamp`.
        // SAFETY: the pin protects `newest`.
        if unsafe { &*newest }.stamp.load(Acquire) <= time.0 {
            newest
        } else {
            // SAFETY: `look_back` asks for what this function does.
            unsafe { self.look_back(newest, time) }
        }
    }

    /// # Safety
    ///
    /// As [`resolve`](Self::resolve).
    #[cold]
    unsafe fn look_back(&self, mut node: *mut Version, time: Time) -> *mut Version {
        loop {
            // SAFETY: the pin protects the first node, and the others by clock rule 4.
            let version = unsafe { &*node };
            if self.stamp(version) <= time.0 {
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
        // SAFETY: the SCX installs a node, which the pin protects until the transaction ends.
        let Version { stamp, .. } = unsafe { &*new.cast::<Version>() };
        // Acquire: the loads pair with the exchange in `stamp` and the addition in `advance`.
        if stamp.load(Acquire) == UNSTAMPED {
            tx.store(stamp, self.0.load(Acquire));
        }
    }
}
