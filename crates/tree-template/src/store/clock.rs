//! Versioned child pointers, after Wei et al., "Constant-Time Snapshots with
//! Applications to Concurrent Data Structures".
//!
//! An update replaces one child with a new subtree, whose root is the update's *top node*. That
//! node gets a timestamp, or *stamp*, and a pointer to the node that it replaced. A snapshot
//! follows those pointers back to the nodes of its own time.
//!
//! With the `bounded` feature, a signal can abandon a search at any instruction, without
//! unwinding (bounded rule 1, in `modes::bounded`). Searches run this code, so it must not
//! allocate, take a lock or hold a value that has a destructor.
//!
//! # Clock rules
//!
//! 1. The top node of an update starts unstamped, with `replaced` pointing to the node that it
//!    replaces. Every other node starts with stamp 0 and a null `replaced`.
//! 2. A thread that reads an unstamped node from a child pointer stamps it with the clock's value
//!    before relying on it. The SCX does so too, before it thaws the parent, which lets other
//!    updates change the parent again. The update takes effect when the node is stamped.
//! 3. A snapshot pins first, and then gets its time by advancing the clock.
//! 4. `replaced` may dangle. A reader follows it only from a node whose stamp is later than the
//!    reader's time. That stamp was taken after the reader pinned (clock rule 3), and the
//!    replaced node was retired later still (clock rule 2). So the reader's pin protects the
//!    replaced node, even if it was unlinked before the pin began.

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

/// A node's stamp, the node that it replaced, and its generation. It is the first field of every
/// node, so a pointer to it is a pointer to the node. The default, stamp 0 and a null pointer,
/// is for a node that enters the tree together with its parent.
#[derive(Default)]
pub(crate) struct Version {
    stamp: AtomicU64,
    replaced: *mut Version,
    /// The generation in which the node was born: see the `aging` module.
    pub(super) born: u64,
}

impl Version {
    /// The version of an update's top node.
    #[inline]
    pub(crate) fn replacing(replaced: *mut Version) -> Self {
        Self { stamp: AtomicU64::new(UNSTAMPED), replaced, born: 0 }
    }
}

/// A tree's clock. Only snapshots write to it.
#[derive(Debug, Default)]
pub(crate) struct Clock(AtomicU64);

impl Clock {
    /// Increments the clock, and returns its old value as a snapshot's time. Nodes that are
    /// stamped from the new value are hidden from that snapshot. The caller is pinned.
    pub(crate) fn advance(&self) -> Time {
        // Release: pairs with the load in `stamp`, for clock rule 4.
        let time = self.0.fetch_add(1, AcqRel);
        // Pairs with the fence in `stamp`. If that fence comes first, the snapshot's reads see
        // the node that is being stamped. If this one comes first, `stamp` reads the advanced
        // clock, and so hides the node from the snapshot.
        fence(SeqCst);
        Time(time)
    }

    /// The node that a reader at `time` sees in a child pointer that now holds `newest`: the
    /// newest version whose stamp is at most `time`. `UNSTAMPED` is above every time, so an
    /// unstamped node always goes to `look_back`, which stamps it.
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

    /// The stamp of a node that an SCX has written to a child pointer. If the node has none yet,
    /// this stamps it with the clock's value.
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
