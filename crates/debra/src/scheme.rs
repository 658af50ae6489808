//! What a reclamation scheme must provide.

use crate::limbo::Limbo;
use crate::{Manager, Retired};

/// A way to decide when retired records are safe to dispose of. The trait is
/// sealed.
pub trait Scheme: Protocol {}

/// A [`Manager`] whose pins protect all that they read: one with any scheme
/// but [`HazardPointers`](crate::HazardPointers) and DEBRA+.
///
/// The trait is sealed. Under each implementation, a pin protects
///
/// - every record that was not yet unlinked when the pin began, or whose retirement
///   happens after that, and
/// - every record that the first point gives to another pin whose holder it
///   saw at work: that is, it read a value which that holder overwrote, or saw
///   overwritten, before unpinning.
///
/// The first point lets a snapshot follow a link to a version that was unlinked
/// just before it began. The second lets a thread finish another's operation, and
/// so touch records that were retired before it arrived. It does not chain: a
/// helper's helper gains nothing from the first operation's pin.
pub trait Reclaimer: Manager<Scheme: Clock> {}

impl<M: Manager<Scheme: Clock>> Reclaimer for M {}

/// A record may go once the clock is this far past its time of retirement.
///
/// The first tick may have been under way already. The second outlasts the
/// pins that could reach the record, and the third those that helped them.
pub(crate) const GRACE: u64 = 3;

/// The sealed part of [`Scheme`].
///
/// # Safety
///
/// A record expires when `survey` is `GRACE` past the time that `seal` gave it.
/// By then, unless `is_reserved` says so, nothing protects it, and its uses
/// happen before that `survey` returns.
pub unsafe trait Protocol: Sized + 'static {
    /// The state of one domain.
    type Global: Default + Send + Sync;
    /// The part of a thread's state that other threads read.
    type Shared: Default + Send + Sync;
    /// The rest of a thread's state.
    type Private: Send;
    /// What a pinned thread needs besides, to protect one record.
    type Hazard<'s>: Protect;

    /// Whether any record ever expires.
    const RECLAIMS: bool = true;
    /// Whether a pin holds garbage back, so that only a thread's last unpin is
    /// worth a collection.
    const PINS_HOLD_BACK: bool = true;

    /// The state of a thread that is new to the domain.
    fn register(global: &Self::Global) -> Self::Private;

    /// Pins the calling thread, which must not be pinned.
    fn pin(global: &Self::Global, shared: &Self::Shared, private: &Self::Private);

    /// Ends the calling thread's pin.
    fn unpin(shared: &Self::Shared, private: &Self::Private);

    /// A hazard for the calling thread, which is pinned while it lives.
    fn hazard(shared: &Self::Shared) -> Self::Hazard<'_>;

    /// Reads the clock.
    fn now(global: &Self::Global) -> u64;

    /// Dates the unsealed records. The last arguments are as for `advance`.
    fn seal<'a, I: Iterator<Item = (usize, &'a Self::Shared)>>(
        global: &Self::Global,
        _: &Self::Private,
        limbo: &mut Limbo,
        _threads: impl FnOnce(Option<usize>) -> I,
        _effort: usize,
    ) {
        limbo.seal(|| Self::now(global));
    }

    /// Works towards the next tick, looking at about `effort` threads, and
    /// tells whether it has come. `threads(None)` lists every thread's id and
    /// state, and `threads(Some(id))` resumes that list at `id`.
    fn advance<'a, I: Iterator<Item = (usize, &'a Self::Shared)>>(
        global: &Self::Global,
        private: &Self::Private,
        threads: impl FnOnce(Option<usize>) -> I,
        effort: usize,
    ) -> bool;

    /// The time by which to judge whether records have expired.
    #[inline]
    fn survey<'a, I: Iterator<Item = (usize, &'a Self::Shared)>>(
        global: &Self::Global,
        _: &Self::Private,
        _threads: impl Fn() -> I,
    ) -> u64 {
        Self::now(global)
    }

    /// Whether a record that the last `survey` let expire must stay after all.
    #[inline]
    fn is_reserved(_: &Self::Private, _: &Retired) -> bool {
        false
    }
}

/// A scheme whose pins protect all that they read.
///
/// # Safety
///
/// The clock may move from `t + 1` to `t + 2` only after the end of every pin
/// that began while it showed `t` or less. Those ends must happen before any
/// `now` that returns `t + 2`. If the clock moves at all, a pin must begin with
/// a `SeqCst` fence.
pub unsafe trait Clock: Protocol {
    /// A pin that is not tied to a thread.
    type Hold: Send + Sync;

    /// Begins a pin that any thread may end.
    fn hold(global: &Self::Global, shared: &Self::Shared) -> Self::Hold;

    /// Ends a pin begun by `hold` with the same `shared`.
    fn release(shared: &Self::Shared, hold: Self::Hold);
}

/// The protection of one record. `()` serves where the pin is enough.
pub trait Protect {
    /// Calls `load` until what it returns is protected.
    #[inline]
    fn protect<T>(&self, load: impl Fn() -> *mut T) -> *mut T {
        load()
    }
}

impl Protect for () {}
