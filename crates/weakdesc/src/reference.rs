//! The operations that any thread, owner or helper, can perform on a descriptor.

use std::fmt;
use std::marker::PhantomData;

use crate::slot::{Buffer, Slot};
use crate::{Descriptor, Field, FieldValue, Handle, Invalid, Mutables};

/// A weak reference to a descriptor: it does not stop the owner from reusing it.
///
/// Every method is atomic and lock-free. Reads of mutable fields are `SeqCst` loads, and
/// changes are `SeqCst` compare-and-swaps.
pub struct Ref<'t, D> {
    slot: Option<&'t Slot>,
    handle: Handle,
    descriptor: PhantomData<fn(D) -> D>,
}

impl<'t, D> Ref<'t, D> {
    #[inline]
    pub(crate) fn new(slot: Option<&'t Slot>, handle: Handle) -> Self {
        Self { slot, handle, descriptor: PhantomData }
    }

    /// The handle that identifies the descriptor.
    #[inline]
    pub fn handle(&self) -> Handle {
        self.handle
    }

    /// Copies the immutable fields. The copy is made on the stack if it has at
    /// most 256 words.
    pub fn read(&self) -> Result<D, Invalid>
    where
        D: Descriptor,
    {
        let mut words = Buffer::new();
        self.slot.ok_or(Invalid)?.copy(self.handle.sequence(), &mut words)?;
        Ok(D::decode(&words))
    }

    /// Reads all the mutable fields at once.
    #[inline]
    pub fn mutables(&self) -> Result<Mutables, Invalid> {
        self.slot.ok_or(Invalid)?.mutables(self.handle.sequence())
    }

    /// Reads one mutable field.
    #[inline]
    pub fn get<T: FieldValue>(&self, field: Field<T>) -> Result<T, Invalid> {
        self.mutables().map(|mutables| mutables.get(field))
    }

    /// Reads one mutable field, or gives `default` if the descriptor is invalid.
    ///
    /// This is for code that cannot simply stop helping. Choose a default that makes it act
    /// as it would on an operation that is over.
    #[inline]
    pub fn get_or<T: FieldValue>(&self, field: Field<T>, default: T) -> T {
        self.get(field).unwrap_or(default)
    }

    /// Writes one mutable field, and leaves the others as they are.
    #[inline]
    pub fn set<T: FieldValue>(&self, field: Field<T>, value: T) -> Result<(), Invalid> {
        self.update(|found| Some(found.with(field, value))).map(drop)
    }

    /// Writes `new` to `field` if it holds `expected`. Returns the value that
    /// it found, which is `expected` exactly if it wrote.
    #[inline]
    pub fn compare_exchange<T: FieldValue>(
        &self,
        field: Field<T>,
        expected: T,
        new: T,
    ) -> Result<T, Invalid> {
        self.update(|found| (found.with(field, expected) == found).then(|| found.with(field, new)))
            .map(|found| found.get(field))
    }

    /// Replaces all the mutable fields with the result of `change`, unless that is `None`.
    /// Returns the values from before the change. `change` runs again if another thread
    /// changes them first.
    #[inline]
    pub fn update(
        &self,
        change: impl FnMut(Mutables) -> Option<Mutables>,
    ) -> Result<Mutables, Invalid> {
        self.slot.ok_or(Invalid)?.update(self.handle.sequence(), change)
    }
}

llx_sync::always_copy!([D] Ref<'_, D>);

impl<D> fmt::Debug for Ref<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ref").field(&self.handle).finish()
    }
}
