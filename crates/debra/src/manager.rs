//! The Record Manager: a scheme, a pool and an allocator, chosen by type.

use std::marker::PhantomData;

use crate::allocator::{Allocator, Global};
use crate::announcements::Debra;
use crate::pool::caching::Pool;
use crate::pool::thread::ThreadPool;
use crate::scheme::{Clock, Scheme};

/// A choice of [`Scheme`], [`Pool`] and [`Allocator`], each independent of the
/// others. It is only ever a type argument.
///
/// A scheme on its own stands for itself with the default pool and allocator.
///
/// ```
/// use debra::{Bump, Debra, Domain, NoPool, NoReclamation, RecordManager, ThreadPool};
///
/// let unpooled = Domain::<RecordManager<Debra, NoPool>>::new();
/// let arena = Domain::<RecordManager<Debra, ThreadPool, Bump>>::new();
/// let keeps_everything = Domain::<NoReclamation>::new();
/// ```
#[derive(Clone, Copy, Debug)]
pub struct RecordManager<R = Debra, P = ThreadPool, A = Global>(PhantomData<(R, P, A)>);

/// What a [`Domain`](crate::Domain) runs on: a [`RecordManager`], or a
/// [`Scheme`] alone. The trait is sealed.
pub trait Manager: Parts {}

impl<M: Parts> Manager for M {}

/// The sealed part of [`Manager`].
pub trait Parts: 'static {
    /// Decides when a retired record can be freed.
    type Scheme: Scheme;
    /// Keeps freed memory for reuse.
    type Pool: Pool;
    /// Where memory comes from.
    type Allocator: Allocator;
}

impl<R: Scheme> Parts for R {
    type Scheme = R;
    type Pool = ThreadPool;
    type Allocator = Global;
}

impl<R: Scheme, P: Pool, A: Allocator> Parts for RecordManager<R, P, A> {
    type Scheme = R;
    type Pool = P;
    type Allocator = A;
}

/// A [`Manager`] whose pins protect all that they read: one with any scheme
/// but [`HazardPointers`](crate::HazardPointers) and DEBRA+.
///
/// The trait is sealed. Under each implementation, a pin protects:
///
/// - Every record that was not yet unlinked when the pin began, or that is retired after
///   that.
/// - Every record that the first guarantee protects for another pin, if this thread saw
///   that pin's holder *at work*. That means that it read a value which the holder
///   overwrote, or saw overwritten, before unpinning.
///
/// The first guarantee lets a snapshot follow a link to a version that was unlinked just before it
/// began. The second lets a thread *help*, or finish another's operation, and so touch records that
/// were retired before it pinned. It is not transitive: helping a helper gains nothing from the pin
/// of the original operation.
///
/// The llx maps opt in to narrower guarantees for their own domains, so that a long pin holds back
/// less. A domain that you create has these in full.
pub trait Reclaimer: Manager<Scheme: Clock> {}

impl<M: Manager<Scheme: Clock>> Reclaimer for M {}
