//! A thread's operation under DEBRA+: read phases and reservations.

use std::fmt;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use super::os;
use super::scheme::{DebraPlus, Shared};
use super::stack::ReservationStack;
use crate::cooperative::Helping;
use crate::domain::Domain;
use crate::guard::Guard;
use crate::manager::Manager;
use crate::scheme::Protocol;

/// An operation of the calling thread on a [`DebraPlus`] domain.
///
/// It protects nothing by itself. Search in a [read phase](Self::read), reserve
/// the few records that the update needs, and update after the phase.
/// Reservations last until the thread's outermost session is dropped, which may
/// run destructors of retired records. A session that is forgotten stays the
/// outermost, also for a thread that [inherits the id](llx_sync::Thread).
///
/// ```
/// use debra::{DebraPlus, Domain, Retired, Signal};
/// use std::ptr::NonNull;
/// use std::sync::atomic::{AtomicPtr, Ordering::{AcqRel, Acquire}};
///
/// let domain = Domain::<DebraPlus>::new();
/// # let Ok(_) = Signal::standard() else { return Ok(()) };
/// domain.neutralize_with(Signal::standard()?);
/// let shared = AtomicPtr::new(Box::into_raw(Box::new(String::from("old"))));
///
/// let session = domain.session();
/// // SAFETY: the body only loads and reserves.
/// let seen = unsafe {
///     session.read(1, |reading| {
///         let record = shared.load(Acquire);
///         reading.reserve(record);
///         record
///     })
/// };
///
/// let old = shared.swap(Box::into_raw(Box::new(String::from("new"))), AcqRel);
/// // SAFETY: `old` is a box that the swap unlinked, and a `String` is `Send`.
/// unsafe { domain.local().retire(Retired::boxed(NonNull::new(old).unwrap())) };
///
/// domain.flush();
/// // SAFETY: it is reserved.
/// assert_eq!(unsafe { &*seen }, "old");
/// # drop(unsafe { Box::from_raw(shared.into_inner()) });
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "reservations end when the session is dropped"]
pub struct Session<'d, R: Manager<Scheme = DebraPlus> = DebraPlus> {
    guard: Guard<'d, R>,
}

impl<R: Manager<Scheme = DebraPlus>> Domain<R> {
    /// Begins an operation of the calling thread. Sessions nest.
    #[inline]
    pub fn session(&self) -> Session<'_, R> {
        Session { guard: Guard::new(self) }
    }
}

impl<R: Manager<Scheme = DebraPlus>> Session<'_, R> {
    /// Runs `body` as a read phase, and repeats it until one run finishes without being
    /// neutralized. The phase may make up to `room` reservations.
    ///
    /// Every record that was not yet unlinked when a run began stays allocated
    /// during that run, as does one whose retirement happens after it began. Only
    /// the last run's result and reservations are kept.
    ///
    /// # Safety
    ///
    /// `body` may be abandoned at any instruction. It must keep to the rules of
    /// [`SignalSafe`](crate::SignalSafe), except that it may write to memory of the
    /// caller's that is not used until a later run has rewritten it.
    #[inline]
    pub unsafe fn read<T: Copy>(&self, room: usize, body: impl Fn(&Reading<'_>) -> T) -> T {
        let Guard { domain, slot, .. } = &self.guard;
        let (mine, phases) = (&slot.shared().clock, &slot.private().clock.phases);
        let before = mine.reservations.len();
        if room > 0 {
            mine.reservations.make_room(room);
        }
        let (thread, reading) =
            (os::current(), Reading { mine, limit: before + room, not_send: PhantomData });
        let mut result = MaybeUninit::uninit();
        loop {
            let number = phases.get() + 1;
            phases.set(number);
            // The phase begins and ends inside the armed checkpoint (DEBRA+ rule 1).
            let mut phase = || {
                mine.announcement.begin(number, DebraPlus::now(&domain.clock), thread);
                result.write(body(&reading));
                mine.announcement.assert_running();
                mine.announcement.end();
            };
            // SAFETY: the caller guarantees that `body` can be abandoned at any
            // instruction. The rest of `phase` only accesses atomics and `result`, and
            // holds nothing that needs dropping.
            if unsafe { os::checkpoint(&mut phase) } {
                mine.announcement.set_allowance(0);
                // SAFETY: `checkpoint` returned true, so this run finished and wrote
                // `result`.
                return unsafe { result.assume_init() };
            }
            mine.announcement.end();
            mine.reservations.truncate(before);
        }
    }

    /// The thread's reservations, for use outside a read phase.
    #[inline]
    pub fn reservations(&self) -> Reservations<'_> {
        Reservations::new(&self.guard.slot.shared().clock.reservations)
    }
}

/// A read phase in progress.
pub struct Reading<'s> {
    mine: &'s Shared,
    /// The most reservations that the thread may have.
    limit: usize,
    not_send: PhantomData<*mut ()>,
}

impl Reading<'_> {
    /// Keeps a record that this phase has reached allocated after the phase.
    ///
    /// `record` is the address that it will be retired under, or any address
    /// inside a [`Retired::memory`](crate::Retired::memory). The process aborts if
    /// the phase asked for too little room.
    #[inline]
    pub fn reserve<T>(&self, record: *const T) {
        let reservations = &self.mine.reservations;
        if reservations.len() == self.limit || !reservations.try_push(record.addr()) {
            os::die("a DEBRA+ read phase made more reservations than it had room for");
        }
    }

    /// Asks each other thread to retire `records` more than usual before it neutralizes
    /// this phase or a retry of it. The largest request so far applies.
    ///
    /// A long read should ask in proportion to what it has read, so that it can eventually
    /// finish. The bound on garbage grows by the same amount.
    #[inline]
    pub fn ask_for(&self, records: usize) {
        if records > self.mine.announcement.allowance() {
            self.mine.announcement.set_allowance(records);
        }
    }
}

/// The calling thread's reservations in one domain, oldest first.
#[derive(Clone, Copy)]
pub struct Reservations<'s> {
    stack: &'s ReservationStack,
    not_send: PhantomData<*mut ()>,
}

impl<'s> Reservations<'s> {
    /// `stack` is the calling thread's.
    #[inline]
    pub(super) fn new(stack: &'s ReservationStack) -> Self {
        Self { stack, not_send: PhantomData }
    }

    /// Reserves `records`, each given by an address as for [`Reading::reserve`].
    ///
    /// That protects a record only if it is not shared yet, or if the caller finds
    /// it still linked after this call.
    #[inline]
    pub fn add(self, records: impl IntoIterator<Item = *const ()>) {
        self.add_unshared(records);
        // Pairs with the fences in `ReservedSet::refresh` (DEBRA+ rules 5 and 6).
        fence(SeqCst);
    }

    /// Like [`add`](Self::add) without its fence, for records that are not shared yet.
    #[doc(hidden)]
    #[inline]
    pub fn add_unshared(self, records: impl IntoIterator<Item = *const ()>) {
        for record in records {
            while !self.stack.try_push(record.addr()) {
                self.stack.make_room(1);
            }
        }
    }

    /// The number of reservations.
    #[doc(hidden)]
    #[inline]
    pub fn count(self) -> usize {
        self.stack.len()
    }

    /// Ends all but the first `count`, whichever session made them.
    #[doc(hidden)]
    #[inline]
    pub fn keep(self, count: usize) {
        self.stack.truncate(count.min(self.count()));
    }
}

// SAFETY: `add` reserves the records and runs a fence, and `is_unfinished` then shows that
// their owner still protects them. That is kind (c) of DEBRA+ rule 5, and the reservations
// last until `work` has returned.
unsafe impl Helping for DebraPlus {
    const RESERVES: bool = true;

    fn help<R: Manager<Scheme = Self>>(
        domain: &Domain<R>,
        records: impl Iterator<Item = *const ()>,
        is_unfinished: impl FnOnce() -> bool,
        work: impl FnOnce(),
    ) {
        let slot = domain.slot();
        let reservations = Reservations::new(&slot.shared().clock.reservations);
        let before = reservations.count();
        reservations.add(records);
        if is_unfinished() {
            work();
        }
        reservations.keep(before);
    }
}

impl<R: Manager<Scheme = DebraPlus>> fmt::Debug for Session<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Session").field(&self.reservations()).finish()
    }
}

llx_sync::opaque_debug!([] Reading<'_>);

impl fmt::Debug for Reservations<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reservations").field("count", &self.count()).finish()
    }
}
