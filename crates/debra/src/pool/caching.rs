//! The interface of a pool, and the pool that keeps nothing.

use std::ptr::NonNull;

use crate::allocator::Allocator;

/// The largest size of a batch of free blocks.
pub(crate) const BYTES_PER_BATCH: u16 = 8 << 10;

/// What keeps the memory of disposed records for reuse: [`ThreadPool`](crate::ThreadPool) or
/// [`NoPool`]. The trait is sealed.
pub trait Pool: Caching {}

/// The sealed part of [`Pool`].
pub trait Caching: 'static {
    /// One thread's free blocks. Dropping it returns them to the allocator `A`.
    type Cache<A: Allocator>: Default + Send;
    /// The free blocks that a domain's threads share. Dropping it returns them to `A`.
    type Shared<A: Allocator>: Default + Send + Sync;

    /// Tells the pool that more than one thread uses the domain.
    fn share<A: Allocator>(_: &Self::Shared<A>) {}

    /// Sets the size of a cache's batches. A new cache has size 0, at which it keeps nothing.
    /// A smaller size than before empties the pool.
    fn resize<A: Allocator>(_: &Self::Cache<A>, _: &Self::Shared<A>, _bytes_per_batch: u16) {}

    /// Takes a free block of size class `class`, if there is one.
    #[inline]
    fn take<A: Allocator>(
        _: &Self::Cache<A>,
        _: &Self::Shared<A>,
        _class: usize,
    ) -> Option<NonNull<u8>> {
        None
    }

    /// Offers the pool a free block, and returns whether it took it.
    ///
    /// # Safety
    ///
    /// The caller gives up `block`, which is of `class` and from the domain's `A`.
    #[inline]
    unsafe fn give<A: Allocator>(
        _: &Self::Cache<A>,
        _: &Self::Shared<A>,
        _class: usize,
        _block: NonNull<u8>,
    ) -> bool {
        false
    }

    /// Empties a cache, and passes each block and its class to `each`.
    fn drain<A: Allocator>(_: &Self::Cache<A>, _each: impl FnMut(NonNull<u8>, usize)) {}

    /// Frees all that the cache and the shared part hold.
    fn release<A: Allocator>(_: &Self::Cache<A>, _: &Self::Shared<A>) {}
}

/// A [`Pool`] that keeps nothing: each record comes from the allocator, and
/// goes straight back to it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NoPool;

impl Pool for NoPool {}

impl Caching for NoPool {
    type Cache<A: Allocator> = ();
    type Shared<A: Allocator> = ();
}
