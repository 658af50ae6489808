//! What a reclamation scheme must provide.

use crate::generations::Generations;
use crate::lease::{Lease, Leases};
use crate::limbo::Limbo;
use crate::retired::Retired;

/// A way to decide when retired records are safe to dispose of. The trait is
/// sealed.
pub trait Scheme: Protocol {}

/// The sealed part of [`Scheme`].
///
/// # Safety
///
/// A record expires when `expiry_time` returns at least `GRACE` more than the time that
/// `seal` gave it. By then, unless it is reserved or an aged pin holds it, no thread may still
/// be protecting it, and all uses of it must happen before that `expiry_time` returns.
pub unsafe trait Protocol: Sized + 'static {
    /// The state of one domain.
    type Global: Default + Send + Sync;
    /// The part of a thread's state that other threads read.
    type Shared: Default + Send + Sync;
    /// The rest of a thread's state.
    type Private: Send;
    /// The state that a shield needs in addition to a pin: a hazard pointer, or `()`.
    type Hazard<'s>: Protect;

    /// Whether any record ever expires.
    const RECLAIMS: bool = true;
    /// Whether a pin delays reclamation. If so, a thread collects only when its outermost pin ends,
    /// or a nested one that is on a shared lease.
    const PINS_HOLD_BACK: bool = true;
    /// Whether scans read only the threads on the roster. If so, `pin` must end with a
    /// `SeqCst` fence, and `is_quiescent` must be implemented.
    const SKIPS_DORMANT: bool = false;
    /// Whether pins announce leases, and so can age (see `generations`). If so, `generations` and
    /// `leases` return `Some`.
    const HAS_LEASES: bool = false;

    /// The domain's generations, if the scheme has leases.
    #[inline]
    fn generations(_: &Self::Global) -> Option<&Generations> {
        None
    }

    /// A thread's leases, if the scheme has them.
    #[inline]
    fn leases(_: &Self::Shared) -> Option<&Leases> {
        None
    }

    /// The state of a thread that is new to the domain.
    fn register(global: &Self::Global) -> Self::Private;

    /// Pins the calling thread, which must not be pinned already. The default does nothing,
    /// for schemes that protect records in another way or never free them.
    #[inline]
    fn pin(_: &Self::Global, _: &Self::Shared, _: &Self::Private) {}

    /// Ends the calling thread's pin.
    #[inline]
    fn unpin(_: &Self::Shared, _: &Self::Private) {}

    /// Whether the thread has no pin and is not helping, so that it may leave the roster. If this
    /// returns true, the ends of the thread's pins must happen before it returns.
    fn is_quiescent(_: &Self::Shared) -> bool {
        true
    }

    /// Creates a shield's state. The calling thread stays pinned while the result lives.
    fn hazard(shared: &Self::Shared) -> Self::Hazard<'_>;

    /// Reads the clock.
    fn now(global: &Self::Global) -> u64;

    /// Stamps the unsealed records in `limbo` with a time.
    fn seal(global: &Self::Global, _: &Self::Private, limbo: &mut Limbo, _: &impl Threads<Self>) {
        limbo.seal(|| Self::now(global));
    }

    /// Tries to advance the clock by one tick, and returns whether it has advanced.
    fn advance(global: &Self::Global, mine: &Self::Private, threads: &impl Threads<Self>) -> bool;

    /// Returns the time against which a collection checks whether records have expired, and
    /// prepares whatever `is_reserved` needs.
    #[inline]
    fn expiry_time(global: &Self::Global, _: &Self::Private, _: &impl Threads<Self>) -> u64 {
        Self::now(global)
    }

    /// Whether a record that had expired at the last `expiry_time` is still reserved, and
    /// so must not be freed yet.
    #[inline]
    fn is_reserved(_: &Self::Private, _: &Retired) -> bool {
        false
    }
}

/// A domain's threads, as a collection shows them to the scheme `P`.
pub trait Threads<P: Protocol> {
    /// Each thread's id and shared state, without the dormant threads if the scheme
    /// `SKIPS_DORMANT`. `Some(id)` resumes the list at that thread.
    fn list(&self, resume: Option<usize>) -> impl Iterator<Item = (usize, &P::Shared)>;

    /// About how many threads one call of `seal` or `advance` should check.
    fn effort(&self) -> usize;
}

/// A scheme whose pins protect all that they read.
///
/// # Safety
///
/// The clock may move from `t + 1` to `t + 2` only after the end of every pin
/// that began while it showed `t` or less and has not aged. Those ends must happen before any
/// `now` that returns `t + 2`. If the clock moves at all, a pin must begin with
/// a `SeqCst` fence.
pub unsafe trait Clock: Protocol {
    /// A pin that is not tied to a thread.
    type OwnedPin: Send + Sync;

    /// Begins a pin that any thread may end. A scheme that `SKIPS_DORMANT` calls `attend` after its
    /// fence, to put the thread on the roster.
    fn pin_owned(global: &Self::Global, shared: &Self::Shared, attend: impl Fn())
    -> Self::OwnedPin;

    /// Ends a pin that `pin_owned` began with the same `shared`.
    fn unpin_owned(shared: &Self::Shared, pin: Self::OwnedPin);

    /// The lease of a pin that `pin_owned` began with the same `shared`, if the scheme has leases.
    #[inline]
    fn owned_lease<'s>(_: &'s Self::Shared, _: &Self::OwnedPin) -> Option<&'s Lease> {
        None
    }
}

/// How a shield protects one record. `()` implements it for schemes whose pin is enough.
pub trait Protect {
    /// Calls `load` until what it returns is protected.
    #[inline]
    fn protect<T>(&self, load: impl Fn() -> *mut T) -> *mut T {
        load()
    }
}

impl Protect for () {}
