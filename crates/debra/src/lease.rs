//! A *lease*: what a pin announces under DEBRA, and so what it keeps from being freed.
//!
//! A lease has the epoch in which its pin began, and the newest generation that the pin may reach
//! (see `generations`). A thread has one lease for its outermost pin, one for helping, and a list
//! of *shared* leases for its nested and owned pins.
//!
//! # The lease rules
//!
//! 1. Only a lease's own thread begins a pin on it. Any thread may end one on a shared lease.
//! 2. A shared lease serves the pins that begin in one epoch, and counts them. Its epoch changes
//!    only while that count is zero. A thread's first few live pins get a lease each, since a busy
//!    pin extends its lease for all that share it. Beyond those, the thread needs only as many
//!    leases as there are epochs in which its live pins began, however many pins there are.
//! 3. A lease's generation only grows, and carries over to its next pin. To *extend* the lease, any
//!    thread that uses its pin raises `reach`, runs a `SeqCst` fence, and only then raises
//!    `confirmed`. Collectors read `reach`, and the pin's users rely on `confirmed`.
//! 4. Leases are freed only with their domain.

use std::{iter, ptr};

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicPtr, AtomicU64, fence};

const QUIESCENT: u64 = u64::MAX;

/// Pins share leases only once this many are in use (lease rule 2). It is 1 under checkers, so that
/// they reach the sharing.
const FEW: usize = if cfg!(any(loom, llx_steps)) { 1 } else { 16 };

/// The epoch and the generation that one or more pins announce.
#[doc(hidden)]
#[derive(Debug)]
pub struct Lease {
    /// The epoch in which the pin began, or `QUIESCENT` if a thread's `own` or `helping` lease has
    /// no pin. A shared lease keeps its last epoch.
    epoch: AtomicU64,
    /// The newest generation that collectors must keep for the pin.
    reach: AtomicU64,
    /// The newest generation that the pin may touch. It follows `reach` (lease rule 3).
    confirmed: AtomicU64,
}

/// What a live lease keeps: each record that was sealed in epoch `since` or later, and was born
/// in generation `reach` or earlier.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Hold {
    pub(crate) since: u64,
    pub(crate) reach: u64,
}

impl Lease {
    #[inline]
    fn new() -> Self {
        let [epoch, reach, confirmed] = [QUIESCENT, 0, 0].map(AtomicU64::new);
        Self { epoch, reach, confirmed }
    }

    /// The newest generation whose records the pin may touch. Read it before loading the pointer
    /// to such a record.
    #[inline]
    pub fn generation(&self) -> u64 {
        // Acquire: pairs with the last write in `extend`, so its fence comes before our loads.
        self.confirmed.load(Acquire)
    }

    /// Lets the pin touch the records of `generation` that it finds from now on (lease rule 3).
    #[cold]
    pub fn extend(&self, generation: u64) {
        self.reach.fetch_max(generation, Relaxed);
        // Pairs with the fences in `Survey::refresh`. If this one comes first, the survey sees the
        // new reach. If not, the pin's next loads see the unlinking of all that the survey frees.
        fence(SeqCst);
        // Release: pairs with the load in `generation`.
        self.confirmed.fetch_max(generation, Release);
    }

    /// Announces a pin that began in `epoch`. The caller then runs a `SeqCst` fence.
    #[inline]
    pub(crate) fn begin(&self, epoch: u64) {
        // Release: pairs with the load in `epoch`, which may read this store instead of the
        // write that ended the previous pin.
        self.epoch.store(epoch, Release);
    }

    /// Ends the pin on a thread's own lease.
    #[inline]
    pub(crate) fn end(&self) {
        // Release: pairs with the load in `epoch`.
        self.epoch.store(QUIESCENT, Release);
    }

    /// The epoch in which its pin began, if it has one.
    #[inline]
    pub(crate) fn epoch(&self) -> Option<u64> {
        // Acquire: pairs with `begin` and `end`, so the reads of a pin that has ended happen
        // before whatever the caller frees.
        Some(self.epoch.load(Acquire)).filter(|&epoch| epoch != QUIESCENT)
    }

    fn hold(&self) -> Option<Hold> {
        // Relaxed: the fences in `extend` and `Survey::refresh` order this load.
        Some(Hold { since: self.epoch()?, reach: self.reach.load(Relaxed) })
    }
}

/// A lease that counts its pins (lease rule 2). It is aligned so that two threads' leases do not
/// share a cache line.
#[derive(Debug)]
#[repr(align(64))]
pub struct SharedLease {
    pub(crate) lease: Lease,
    pins: AtomicU64,
    /// A box, or null. It is written before the lease is shared.
    next: AtomicPtr<SharedLease>,
}

impl SharedLease {
    #[inline]
    fn pins(&self) -> u64 {
        // Acquire: pairs with the writes in `leave` and `Leases::join`.
        self.pins.load(Acquire)
    }

    /// Ends one pin that [`Leases::join`] began.
    #[inline]
    pub(crate) fn leave(&self) {
        // Release: pairs with the load in `pins`.
        self.pins.fetch_sub(1, Release);
    }
}

/// All the leases of one thread.
#[derive(Debug)]
pub struct Leases {
    /// For the thread's outermost pin.
    pub(crate) own: Lease,
    /// In use while the thread helps another (generation rule 6).
    pub(crate) helping: Lease,
    /// A list that only grows, at its head.
    shared: AtomicPtr<SharedLease>,
    /// The shared lease that the thread joined last, or null.
    latest: AtomicPtr<SharedLease>,
}

impl Default for Leases {
    #[inline]
    fn default() -> Self {
        let [shared, latest] = [ptr::null_mut(); 2].map(AtomicPtr::new);
        Self { own: Lease::new(), helping: Lease::new(), shared, latest }
    }
}

impl Leases {
    #[inline]
    fn shared(&self) -> impl Iterator<Item = &SharedLease> {
        // Acquire: pairs with the store in `add`.
        // SAFETY: each pointer is null or a box that lives as long as `self` (lease rule 4).
        let follow = |link: &AtomicPtr<SharedLease>| unsafe { link.load(Acquire).as_ref() };
        iter::successors(follow(&self.shared), move |lease| follow(&lease.next))
    }

    /// Announces a pin that began in `epoch` on a shared lease. Only the leases' own thread calls
    /// this, and it then runs a `SeqCst` fence.
    pub(crate) fn join(&self, epoch: u64) -> &SharedLease {
        let is_free = |it: &&SharedLease| it.pins() == 0;
        let is_crowded = self.shared().take(FEW).take_while(|it| !is_free(it)).count() == FEW;
        // Relaxed: only this thread uses it.
        // SAFETY: it is null, or a box that lives as long as `self` (lease rule 4).
        let latest = unsafe { self.latest.load(Relaxed).as_ref() };
        let to_share = latest.filter(|it| is_crowded && it.lease.epoch() == Some(epoch));
        let shared = to_share.unwrap_or_else(|| {
            let shared = self.shared().find(is_free).unwrap_or_else(|| self.add());
            shared.lease.begin(epoch);
            self.latest.store(ptr::from_ref(shared).cast_mut(), Relaxed);
            shared
        });
        // Release: pairs with the load in `pins`, so a scan that counts this pin sees its epoch.
        shared.pins.fetch_add(1, Release);
        shared
    }

    #[cold]
    fn add(&self) -> &SharedLease {
        // Relaxed: only this thread writes it.
        let next = AtomicPtr::new(self.shared.load(Relaxed));
        let new = SharedLease { lease: Lease::new(), pins: AtomicU64::new(0), next };
        let new = Box::into_raw(Box::new(new));
        // Release: pairs with the load in `shared`.
        self.shared.store(new, Release);
        // SAFETY: the box lives as long as `self` (lease rule 4).
        unsafe { &*new }
    }

    /// The `own` lease and each shared lease that has pins, with their numbers of pins. `own` is
    /// always listed with 1, so check its epoch to see whether it is really pinned.
    #[inline]
    pub(crate) fn in_use(&self) -> impl Iterator<Item = (&Lease, u64)> {
        let shared = self.shared().map(|shared| (&shared.lease, shared.pins()));
        iter::once((&self.own, 1)).chain(shared.filter(|&(_, pins)| pins > 0))
    }

    /// What the thread's pins keep, and what it keeps while it helps.
    pub(crate) fn holds(&self) -> impl Iterator<Item = Hold> {
        self.in_use().map(|(lease, _)| lease).chain([&self.helping]).filter_map(Lease::hold)
    }
}

impl Drop for Leases {
    #[inline]
    fn drop(&mut self) {
        let mut next = self.shared.load(Relaxed);
        while !next.is_null() {
            // SAFETY: `add` linked each box once, and nothing borrows the leases.
            next = unsafe { Box::from_raw(next) }.next.load(Relaxed);
        }
    }
}
