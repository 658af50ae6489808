//! The Record Manager: a scheme, a pool and an allocator, chosen by type.

use std::marker::PhantomData;

use crate::{Allocator, Debra, Global, Pool, Scheme, ThreadPool};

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
    /// When a retired record may go.
    type Scheme: Scheme;
    /// Where its memory waits to be reused.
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
