//! Each thread's free blocks, in batches that can pass to other threads.
//!
//! For each size class, a thread has an *open* batch, which it allocates from and frees to,
//! and a full *spare* batch. A further full batch goes to the domain's shared *overflow*.
//! If that has no room either, blocks go back to the allocator one at a time. If the
//! allocator cannot free them, the batch is instead chained to one in the overflow, and the
//! thread that takes the chain keeps the rest as spares.

use std::cell::{Cell, OnceCell};
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use llx_sync::prefetch;

use super::caching::{Caching, Pool};
use super::overflow::Overflow;
use crate::allocator::Allocator;
use crate::class::{CLASSES, block_of};

/// Pooling is off under checkers, since reusing a block would hide a use after free.
const ENABLED: bool = !cfg!(any(llx_no_pool, loom, miri));

const SHARED_BATCHES: usize = 4;

/// The default [`Pool`]: free blocks for each thread, and a lock-free overflow
/// through which threads that free more than they allocate supply the others.
///
/// In each size class, a thread keeps at most 16 KiB and the overflow 32 KiB. A small map keeps
/// less. The rest goes back to the allocator, unless that is [`Bump`](crate::Bump).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ThreadPool;

type Link = Option<NonNull<Free>>;

/// The links stored at the start of a free block. Even the smallest class has room for
/// them.
struct Free {
    next: Link,
    /// The next batch in a chain of spares. It is initialized only in the first block of a
    /// full batch.
    next_spare: Link,
}

/// A thread's lists of free blocks. They are allocated when the cache is first given a batch size
/// above 0, which never happens in a small structure.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Cache<A: Allocator>(OnceCell<Box<Lists<A>>>);

struct Lists<A: Allocator> {
    bytes_per_batch: Cell<u16>,
    open: [Cell<Link>; CLASSES],
    /// How many more blocks fit in the open batch. It is zero until the first is freed.
    room: [Cell<u16>; CLASSES],
    spares: [Cell<Link>; CLASSES],
    allocator: PhantomData<fn() -> A>,
}

// SAFETY: it owns its blocks, which any thread may use or free.
unsafe impl<A: Allocator> Send for Lists<A> {}

type Overflows = [Overflow<Free, SHARED_BATCHES>; CLASSES];

/// The domain's overflows, one for each class. They are allocated when a second thread
/// first uses the pool, and the pointer is null until then.
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Shared<A: Allocator>(AtomicPtr<Overflows>, PhantomData<fn() -> A>);

/// Calls `each` on the blocks of a batch.
///
/// # Safety
///
/// The caller owns `batch`, whose blocks `give` linked, and does not use it again.
unsafe fn unchain(mut batch: Link, mut each: impl FnMut(NonNull<u8>)) {
    while let Some(block) = batch {
        // SAFETY: the caller passed us ownership of the block, and `give` wrote its link.
        batch = unsafe { (*block.as_ptr()).next };
        each(block.cast());
    }
}

impl<A: Allocator> Lists<A> {
    fn pop_spare(&self, class: usize) -> Link {
        let spare = self.spares[class].get()?;
        // SAFETY: the cache owns the block, and `make_room` wrote this link.
        self.spares[class].set(unsafe { (*spare.as_ptr()).next_spare });
        Some(spare)
    }

    /// # Safety
    ///
    /// The caller gives up `chain`, whose batches are full and of `class`.
    unsafe fn push_spares(&self, class: usize, chain: NonNull<Free>) {
        let mut rest = Some(chain);
        while let Some(batch) = rest {
            let spares = self.spares[class].replace(Some(batch));
            // SAFETY: the caller passed us ownership of the chain, and `make_room` wrote
            // this link in each full batch.
            rest = unsafe { (&raw mut (*batch.as_ptr()).next_spare).replace(spares) };
        }
    }

    /// Finds a full batch to replace the open one, which is empty.
    #[inline(never)]
    fn refill(&self, shared: &Shared<A>, class: usize) -> Link {
        if self.spares[class].get().is_none() {
            self.spares[class].set(shared.get()?[class].take());
        }
        let batch = self.pop_spare(class)?;
        self.room[class].set(0);
        Some(batch)
    }

    /// Moves the full open batch to the spares or the overflow, and starts an empty one.
    /// Returns false if neither has room, so the caller should free its block instead.
    #[inline(never)]
    fn make_room(&self, shared: &Shared<A>, class: usize) -> bool {
        let room = self.bytes_per_batch.get() / block_of(class).size() as u16;
        if room == 0 {
            return false;
        }
        if let Some(full) = self.open[class].get() {
            // SAFETY: the cache owns the block.
            unsafe { (*full.as_ptr()).next_spare = None };
            let overflow = shared.get().map(|shared| &shared[class]);
            let put = || overflow.is_some_and(|overflow| overflow.put(full));
            if self.spares[class].get().is_none() {
                self.spares[class].set(Some(full));
            } else if !put() {
                if A::FREES {
                    return false;
                }
                // SAFETY: `put` failed, so the cache still owns the block.
                unsafe { (*full.as_ptr()).next_spare = overflow.and_then(Overflow::take) };
                if !put() {
                    // SAFETY: the second `put` failed too, so the cache still owns `full`,
                    // and `take` made the rest of the chain ours. All of its batches are
                    // full and of `class`.
                    unsafe { self.push_spares(class, full) };
                }
            }
        }
        self.open[class].set(None);
        self.room[class].set(room);
        true
    }

    fn drain(&self, mut each: impl FnMut(NonNull<u8>, usize)) {
        for class in 0..CLASSES {
            self.room[class].set(0);
            while let Some(batch) = self.open[class].take().or_else(|| self.pop_spare(class)) {
                // SAFETY: the cache owned the batch, and no longer points to it.
                unsafe { unchain(Some(batch), |block| each(block, class)) };
            }
        }
    }

    fn free_all(&self) {
        if A::FREES {
            // SAFETY: the cache owned the block, which `A` gave for this class.
            self.drain(|block, class| unsafe { A::free(block, block_of(class)) });
        }
    }
}

impl<A: Allocator> Shared<A> {
    fn get(&self) -> Option<&Overflows> {
        // Acquire: pairs with the exchange in `share`.
        // SAFETY: the box lives as long as `self`.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    fn free_all(&self) {
        for (class, overflow) in self.get().filter(|_| A::FREES).into_iter().flatten().enumerate() {
            for _ in 0..SHARED_BATCHES {
                // SAFETY: `take` makes the batch ours, and `A` gave its blocks.
                unsafe { unchain(overflow.take(), |block| A::free(block, block_of(class))) };
            }
        }
    }
}

impl Pool for ThreadPool {}

impl Caching for ThreadPool {
    type Cache<A: Allocator> = Cache<A>;
    type Shared<A: Allocator> = Shared<A>;

    fn share<A: Allocator>(shared: &Shared<A>) {
        if ENABLED && shared.get().is_none() {
            let new = Box::into_raw(Box::new(std::array::from_fn(|_| Overflow::new())));
            // Release: pairs with the load in `get`.
            if shared.0.compare_exchange(ptr::null_mut(), new, Release, Relaxed).is_err() {
                // SAFETY: `new` was never shared.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }

    fn resize<A: Allocator>(cache: &Cache<A>, shared: &Shared<A>, bytes_per_batch: u16) {
        if ENABLED && (bytes_per_batch > 0 || cache.0.get().is_some()) {
            let lists = cache.0.get_or_init(Box::default);
            if lists.bytes_per_batch.replace(bytes_per_batch) > bytes_per_batch {
                Self::release(cache, shared);
            }
        }
    }

    #[inline]
    fn take<A: Allocator>(
        cache: &Cache<A>,
        shared: &Shared<A>,
        class: usize,
    ) -> Option<NonNull<u8>> {
        let cache = cache.0.get()?;
        let block = cache.open[class].get().or_else(|| cache.refill(shared, class))?;
        // SAFETY: the cache owns the block, and `give` wrote its link.
        let next = unsafe { (*block.as_ptr()).next };
        // The next allocation will read that block's link, which is probably no longer in
        // the processor's cache.
        prefetch(next.unwrap_or(block).as_ptr().cast());
        cache.open[class].set(next);
        cache.room[class].update(|room| room + 1);
        Some(block.cast())
    }

    #[inline]
    unsafe fn give<A: Allocator>(
        cache: &Cache<A>,
        shared: &Shared<A>,
        class: usize,
        block: NonNull<u8>,
    ) -> bool {
        let Some(cache) = cache.0.get() else { return false };
        let has_room = cache.room[class].get() > 0 || cache.make_room(shared, class);
        if has_room {
            let block = block.cast::<Free>();
            // SAFETY: the caller gives up the block, and every size class is large and
            // aligned enough for a `Free`.
            unsafe { (*block.as_ptr()).next = cache.open[class].replace(Some(block)) };
            cache.room[class].update(|room| room - 1);
        }
        has_room
    }

    fn drain<A: Allocator>(cache: &Cache<A>, each: impl FnMut(NonNull<u8>, usize)) {
        if let Some(lists) = cache.0.get() {
            lists.drain(each);
        }
    }

    fn release<A: Allocator>(cache: &Cache<A>, shared: &Shared<A>) {
        if let Some(lists) = cache.0.get() {
            lists.free_all();
        }
        shared.free_all();
    }
}

impl<A: Allocator> Default for Cache<A> {
    fn default() -> Self {
        Self(OnceCell::new())
    }
}

impl<A: Allocator> Default for Lists<A> {
    fn default() -> Self {
        Self {
            bytes_per_batch: Cell::new(0),
            open: [const { Cell::new(None) }; CLASSES],
            room: [const { Cell::new(0) }; CLASSES],
            spares: [const { Cell::new(None) }; CLASSES],
            allocator: PhantomData,
        }
    }
}

impl<A: Allocator> Drop for Lists<A> {
    fn drop(&mut self) {
        self.free_all();
    }
}

impl<A: Allocator> Default for Shared<A> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

impl<A: Allocator> Drop for Shared<A> {
    fn drop(&mut self) {
        let overflows = self.0.load(Relaxed);
        if !overflows.is_null() {
            self.free_all();
            // SAFETY: `share` stored a box, and nothing borrows it.
            drop(unsafe { Box::from_raw(overflows) });
        }
    }
}
