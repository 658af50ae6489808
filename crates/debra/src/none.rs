//! The scheme that frees nothing early: its clock never advances.

use crate::scheme::{Clock, Protocol, Scheme, Threads};

/// A [`Scheme`] that disposes of nothing until the domain is dropped, and then
/// of everything. Its pins announce nothing.
///
/// It suits a structure that is short-lived or seldom changed, and is the
/// baseline for the cost of the others.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NoReclamation;

impl Scheme for NoReclamation {}

// SAFETY: the clock stays at 0, so no record expires.
unsafe impl Protocol for NoReclamation {
    type Global = ();
    type Shared = ();
    type Private = ();
    type Hazard<'s> = ();

    const RECLAIMS: bool = false;

    fn register((): &()) {}

    fn hazard((): &()) {}

    fn now((): &()) -> u64 {
        0
    }

    fn advance((): &(), (): &(), _: &impl Threads<Self>) -> bool {
        false
    }
}

// SAFETY: `Clock` only restricts when the clock may advance, and this one never does.
unsafe impl Clock for NoReclamation {
    type OwnedPin = ();

    fn pin_owned((): &(), (): &(), _: impl Fn()) {}

    fn unpin_owned((): &(), (): ()) {}
}
