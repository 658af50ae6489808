//! What a reclamation scheme must provide: a clock of grace periods.

/// A scheme that decides when retired records are safe to dispose of.
///
/// The trait is sealed. Under each implementation, a pin protects
///
/// - every record that was not yet unlinked when the pin began, and
/// - every record that the first point gives to another pin whose holder it
///   saw at work: that is, it read a value which that holder overwrote, or saw
///   overwritten, before unpinning.
///
/// The second point lets a thread finish another's operation, and so touch
/// records that were retired before it arrived. It does not chain: a helper's
/// helper gains nothing from the first operation's pin.
pub trait Reclaimer: Clock {}

/// A record may go once the clock is this far past its time of retirement.
///
/// The first tick may have been under way already. The second outlasts the
/// pins that could reach the record, and the third those that helped them.
pub(crate) const GRACE: u64 = 3;

/// The sealed part of [`Reclaimer`].
///
/// # Safety
///
/// The clock may move from `t + 1` to `t + 2` only after the end of every pin
/// that began while it showed `t` or less. Those ends must happen before any
/// `now` that returns `t + 2`, and a pin must begin with a `SeqCst` fence.
pub unsafe trait Clock: Sized + 'static {
    /// The state of one domain.
    type Global: Default + Send + Sync;
    /// The part of a thread's state that other threads read.
    type Shared: Default + Send + Sync;
    /// The rest of a thread's state.
    type Private: Send;
    /// A pin that is not tied to a thread.
    type Hold: Send + Sync;

    /// The state of a thread that is new to the domain.
    fn register(global: &Self::Global) -> Self::Private;

    /// Pins the calling thread, which must not be pinned.
    fn pin(global: &Self::Global, shared: &Self::Shared, private: &Self::Private);

    /// Ends the calling thread's pin.
    fn unpin(shared: &Self::Shared, private: &Self::Private);

    /// Begins a pin that any thread may end.
    fn hold(global: &Self::Global, shared: &Self::Shared) -> Self::Hold;

    /// Ends a pin begun by `hold` with the same `shared`.
    fn release(shared: &Self::Shared, hold: Self::Hold);

    /// Reads the clock.
    fn now(global: &Self::Global) -> u64;

    /// Works towards the next tick, looking at about `effort` threads, and
    /// tells whether it has come. `threads(None)` lists every thread's id and
    /// state, and `threads(Some(id))` resumes that list at `id`.
    fn advance<'a, I: Iterator<Item = (usize, &'a Self::Shared)>>(
        global: &Self::Global,
        private: &Self::Private,
        threads: impl FnOnce(Option<usize>) -> I,
        effort: usize,
    ) -> bool;
}
