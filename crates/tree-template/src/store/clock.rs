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
//! 5. The top nodes of a *batch*, an SCX that replaces several leaves, start with a mark of their
//!    own. Only a thread that has seen them all in their slots stamps them: the first as in clock
//!    rule 2, and the others with the same stamp. The batch takes effect with the first stamp.
//! 6. A reader that finds that mark finishes the batch's SCX, and so has the node stamped. A
//!    snapshot must too, and cannot skip the node: a helper may have read the clock before the
//!    snapshot began.

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, fence};
use scx_core::OnInstall;

const UNSTAMPED: u64 = u64::MAX;
/// The mark of clock rule 5.
const IN_BATCH: u64 = u64::MAX - 1;

/// Whether to skip the fence after an SCX's compare-and-swap. That and the load of the clock are
/// SeqCst, which is enough for snapshots on any processor. But the fence also keeps a thread's later
/// reads after its update, and only on x86 does the compare-and-swap do that too. Loom treats SeqCst
/// accesses as AcqRel, so it needs the fence.
const EXCHANGE_IS_A_FENCE: bool =
    cfg!(all(not(loom), any(target_arch = "x86", target_arch = "x86_64")));

/// The instant that a reader sees: nodes with a later stamp are hidden from it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Time(pub(crate) u64);

impl Time {
    /// The time of a reader that is not a snapshot: later than every stamp.
    pub(crate) const PRESENT: Self = Self(IN_BATCH - 1);
}

/// A node's stamp, the node that it replaced, and its generation. It is the first field of every
/// node, so a pointer to it is a pointer to the node. The default, stamp 0 and a null pointer, is
/// for a node that enters the tree together with its parent.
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
    pub(crate) fn replacing(replaced: *mut Version, is_in_batch: bool) -> Self {
        Self {
            stamp: AtomicU64::new(if is_in_batch { IN_BATCH } else { UNSTAMPED }),
            replaced,
            born: 0,
        }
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

    /// Whether a reader at `time` sees `newest` itself. `UNSTAMPED` and `IN_BATCH` are above every
    /// time, so it never sees a node that has no stamp yet.
    ///
    /// # Safety
    ///
    /// `newest` was loaded with `Acquire` from a child pointer, under a pin that is still live.
    #[inline]
    pub(super) unsafe fn is_visible(newest: *mut Version, time: Time) -> bool {
        // Acquire: pairs with the writes in `stamp_marked` and `installed_together`.
        // SAFETY: the pin protects `newest`.
        unsafe { &*newest }.stamp.load(Acquire) <= time.0
    }

    /// The node that a reader at `time` sees in a child pointer that now holds `node`: the newest
    /// version whose stamp is at most `time`. `help` finishes the SCX that has frozen the pointer's
    /// node, if one has.
    ///
    /// # Safety
    ///
    /// As for [`is_visible`](Self::is_visible), in this clock's tree. `time` is `PRESENT`, or was
    /// taken under that pin.
    pub(super) unsafe fn look_back(
        &self,
        mut node: *mut Version,
        time: Time,
        help: &dyn Fn(),
    ) -> *mut Version {
        loop {
            // SAFETY: the pin protects the first node, and the others by clock rule 4.
            let version = unsafe { &*node };
            match self.stamp(version) {
                // The batch keeps the parent frozen until it has stamped the node (clock rule 6).
                IN_BATCH => help(),
                stamp if stamp <= time.0 => return node,
                _ => node = version.replaced,
            }
        }
    }

    /// The stamp of a node that an SCX has written to a child pointer, or `IN_BATCH`. If the node
    /// is unstamped, this stamps it with the clock's value.
    #[inline]
    fn stamp(&self, version: &Version) -> u64 {
        self.stamp_marked(version, UNSTAMPED, false)
    }

    /// Replaces `mark` with the clock's value, if the node has that mark, and returns its stamp.
    /// `has_exchanged` says that this thread has just run a SeqCst compare-and-swap on the child
    /// pointer.
    #[inline]
    fn stamp_marked(&self, version: &Version, mark: u64, has_exchanged: bool) -> u64 {
        // Acquire, here and on failure below: pairs with the exchange.
        let stamp = version.stamp.load(Acquire);
        if stamp != mark {
            return stamp;
        }
        if !(has_exchanged && EXCHANGE_IS_A_FENCE) {
            // Pairs with the fence in `advance`.
            fence(SeqCst);
        }
        // SeqCst: acquires the addition in `advance`. Either this load sees that addition, or the
        // snapshot sees the new child.
        let now = self.0.load(SeqCst);
        match version.stamp.compare_exchange(mark, now, AcqRel, Acquire) {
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
        self.stamp_marked(unsafe { &*new.cast::<Version>() }, UNSTAMPED, true);
    }

    /// Clock rule 5.
    unsafe fn installed_together(&self, new: &mut dyn Iterator<Item = *mut ()>) {
        // SAFETY: as in `installed`.
        let mut versions = new.map(|new| unsafe { &*new.cast::<Version>() });
        let Some(first) = versions.next() else { return };
        let stamp = self.stamp_marked(first, IN_BATCH, false);
        // Release: pairs with readers' loads, so one that sees this stamp sees every slot changed.
        // A late helper only writes the same value again.
        versions.for_each(|version| version.stamp.store(stamp, Release));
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
