//! The descriptors of one data structure, and their creation.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use llx_sync::cell::Cell;
use llx_sync::{Claim, OnDrop, PerThread};

use crate::slot::Slot;
use crate::{Descriptor, Handle, Invalid, Mutables, Ref};

const MAX_CAPACITY: usize = 1 << 24;

/// One reusable descriptor of type `D` for each thread that creates any.
///
/// An unused table is three words and owns no memory. A thread's first
/// [`create`](Self::create) allocates its descriptor, which passes to a later
/// thread when it exits, and is freed with the table. An algorithm that needs
/// two descriptors at once uses two tables.
pub struct Table<D> {
    slots: PerThread<Slot, Owner>,
    capacity: usize,
    #[cfg(test)]
    sequence_bits: u32,
    descriptor: PhantomData<fn(D) -> D>,
}

/// The state of a slot that only its owner sees. It stays with the thread id, so the next
/// thread to get that id continues from the same sequence number.
#[derive(Default)]
struct Owner {
    sequence: Cell<u64>,
    /// Set while `Descriptor::encode` is running.
    encoding: Cell<bool>,
}

impl<D> Table<D> {
    /// A table whose descriptors have up to `capacity` words of immutable fields.
    ///
    /// # Panics
    ///
    /// If `capacity` is above 2²⁴.
    #[inline]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity <= MAX_CAPACITY, "a descriptor has at most {MAX_CAPACITY} words");
        Self {
            slots: PerThread::new(),
            capacity,
            #[cfg(test)]
            sequence_bits: Handle::SEQUENCE_BITS,
            descriptor: PhantomData,
        }
    }

    /// The same table with sequence numbers that wrap sooner.
    #[cfg(test)]
    pub(crate) fn with_sequence_bits(self, sequence_bits: u32) -> Self {
        Self { sequence_bits, ..self }
    }

    #[inline]
    fn sequence_after(&self, previous: u64) -> u64 {
        #[cfg(test)]
        let bits = self.sequence_bits;
        #[cfg(not(test))]
        let bits = Handle::SEQUENCE_BITS;
        if previous == (1 << bits) - 1 { 1 } else { previous + 1 }
    }

    /// How many words of immutable fields a descriptor can have.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Creates a descriptor, and invalidates the calling thread's previous one
    /// in this table. It costs a plain store for each word, and three more.
    ///
    /// Publish the handle with `Release` and load it with `Acquire`, or
    /// stronger. Otherwise a helper may find it invalid too early.
    ///
    /// # Panics
    ///
    /// If [`Descriptor::encode`] panics, writes more than the capacity, or calls
    /// `create` on this table. The thread then has no valid descriptor, and can
    /// create another. Also if [`MAX_THREADS`](crate::MAX_THREADS) other live
    /// threads are using tables.
    #[inline(always)]
    pub fn create(&self, view: D::View<'_>, mutables: Mutables) -> Owned<'_, D>
    where
        D: Descriptor,
    {
        let claim = self.slots.claim(|| (Slot::new(self.capacity), Owner::default()));
        let (slot, owner) = (claim.shared(), claim.private());
        // A nested `create` would publish words that this one goes on to overwrite.
        assert!(!owner.encoding.replace(true), "`encode` called `create` on its own table");
        let encoding = OnDrop(|| owner.encoding.set(false));
        let sequence = self.sequence_after(owner.sequence.get());
        owner.sequence.set(sequence);
        slot.rewrite(
            sequence,
            mutables,
            #[inline(always)]
            |out| D::encode(view, out),
        );
        drop(encoding);
        Owned { weak: Ref::new(Some(slot), Handle::new(claim.id(), sequence)), claim }
    }

    /// The descriptor that `handle` names, valid or not.
    ///
    /// A handle does not say which table issued it. One from another table is
    /// invalid here, or names an unrelated descriptor.
    #[inline]
    pub fn open(&self, handle: Handle) -> Ref<'_, D> {
        Ref::new(self.slots.get(handle.thread()), handle)
    }
}

impl<D> fmt::Debug for Table<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}

/// The creator's reference to a descriptor. It dereferences to a [`Ref`].
///
/// Keep it until the operation is over: while it lives, only this thread's next
/// [`Table::create`] invalidates the descriptor. Dropping it invalidates nothing, but
/// allows the descriptor to pass to another thread when this one exits.
pub struct Owned<'t, D> {
    weak: Ref<'t, D>,
    claim: Claim<'t, Slot, Owner>,
}

impl<D> Owned<'_, D> {
    /// Overwrites all the mutable fields with a `Release` store, which is cheaper than the
    /// compare-and-swap in [`Ref::set`]. Anything that helpers have written is lost, so use
    /// it only where they cannot have written a different value.
    #[inline]
    pub fn overwrite(&self, mutables: Mutables) -> Result<(), Invalid> {
        let sequence = self.handle().sequence();
        if self.claim.private().sequence.get() != sequence {
            return Err(Invalid);
        }
        self.claim.shared().store(sequence, mutables);
        Ok(())
    }
}

impl<'t, D> Deref for Owned<'t, D> {
    type Target = Ref<'t, D>;

    #[inline]
    fn deref(&self) -> &Ref<'t, D> {
        &self.weak
    }
}

impl<D> fmt::Debug for Owned<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Owned").field(&self.handle()).finish()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::wraparound::till::Deposit;

    #[test]
    fn the_last_sequence_number_works_and_is_followed_by_one() {
        let table = Table::<Deposit>::new(2);
        let create = || table.create((3, 4), Mutables::ZERO);
        create().claim.private().sequence.set((1 << 48) - 2);
        let last = create().handle();
        assert_eq!(last.sequence(), (1 << 48) - 1);
        assert!(table.open(Handle::from_bits(last.to_bits())).read().is_ok());
        assert_eq!(create().handle().sequence(), 1);
        assert!(table.open(last).read().is_err());
    }
}
