//! Arrays of keys and of values, whose items are inline or boxed by type.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{MaybeUninit, needs_drop};
use std::ptr::{self, NonNull};
use std::slice;

const MAX_INLINE_KEY: usize = 32;

/// Whether `T` is `U`, lifetimes aside. It folds to a constant.
#[inline(always)]
pub(crate) fn is<T: ?Sized, U: ?Sized>() -> bool {
    typeid::of::<T>() == typeid::of::<U>()
}

/// How items of one type are stored. An inline item never has a destructor.
pub(crate) trait Column {
    type Item;

    fn is_inline() -> bool;

    /// The layout of one slot: an item, or a pointer to one.
    #[inline(always)]
    fn slot() -> Layout {
        if Self::is_inline() {
            Layout::new::<Self::Item>()
        } else {
            Layout::new::<NonNull<Self::Item>>()
        }
    }
}

/// Inline keys are cloned from node to node, so any small type will do.
pub(crate) struct KeyColumn<K>(PhantomData<K>);

impl<K> Column for KeyColumn<K> {
    type Item = K;

    #[inline(always)]
    fn is_inline() -> bool {
        const { !needs_drop::<K>() && size_of::<K>() <= MAX_INLINE_KEY && align_of::<K>() <= 16 }
    }
}

/// Inline values are copied bitwise while the original is still readable. That
/// is sound only for types known to have no interior mutability. They have no
/// padding either, so their bytes can be compared.
pub(crate) struct ValueColumn<V>(PhantomData<V>);

impl<V> Column for ValueColumn<V> {
    type Item = V;

    #[inline(always)]
    fn is_inline() -> bool {
        (const { size_of::<V>() == 0 && !needs_drop::<V>() && align_of::<V>() <= 16 })
            || is_primitive::<V>()
    }
}

/// Whether `T` is a number, a `bool` or a `char`. Such a type has no padding and no
/// interior mutability, and cloning it copies its bytes.
#[inline(always)]
pub(crate) fn is_primitive<T>() -> bool {
    match const { if needs_drop::<T>() { usize::MAX } else { size_of::<T>() } } {
        1 => is::<T, u8>() || is::<T, i8>() || is::<T, bool>(),
        2 => is::<T, u16>() || is::<T, i16>(),
        4 => {
            is::<T, u32>() || is::<T, i32>() || is::<T, f32>() || is::<T, char>() || is_size::<T>()
        }
        8 => is::<T, u64>() || is::<T, i64>() || is::<T, f64>() || is_size::<T>(),
        16 => is::<T, u128>() || is::<T, i128>(),
        _ => false,
    }
}

#[inline(always)]
fn is_size<T>() -> bool {
    is::<T, usize>() || is::<T, isize>()
}

/// A pointer to the first of some consecutive slots.
///
/// The unsafe methods all require that the slots they name lie in one live
/// allocation, and that those they read are initialised.
pub(crate) struct Slots<C>(NonNull<u8>, PhantomData<fn(C) -> C>);

impl<C> Clone for Slots<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Slots<C> {}

impl<C: Column> Slots<C> {
    #[inline(always)]
    pub(crate) fn at(first: NonNull<u8>) -> Self {
        Self(first, PhantomData)
    }

    /// The one slot for the item that `pointer` points to: the item itself if
    /// it is inline, and otherwise the pointer.
    #[inline(always)]
    pub(crate) fn for_item(pointer: &NonNull<C::Item>) -> Self {
        Self::at(if C::is_inline() { pointer.cast() } else { NonNull::from(pointer).cast() })
    }

    #[inline(always)]
    pub(crate) fn start(self) -> NonNull<u8> {
        self.0
    }

    /// # Safety
    ///
    /// There are at least `count` slots.
    #[inline(always)]
    pub(crate) unsafe fn skip(self, count: usize) -> Self {
        // SAFETY: by the caller's promise.
        Self::at(unsafe { self.0.add(count * C::slot().size()) })
    }

    /// Where the item in slot `index` is: in the slot, or in its box.
    ///
    /// # Safety
    ///
    /// That slot exists and is initialised.
    #[inline(always)]
    pub(crate) unsafe fn item(self, index: usize) -> NonNull<C::Item> {
        // SAFETY: by the caller's promise.
        unsafe {
            let slot = self.skip(index).0;
            if C::is_inline() { slot.cast() } else { slot.cast().read() }
        }
    }

    /// Moves the item out of slot `index`, and frees its box.
    ///
    /// # Safety
    ///
    /// The slot owns its item, the caller owns the slot, and neither is used again.
    pub(crate) unsafe fn take(self, index: usize) -> C::Item {
        // SAFETY: by the caller's promise.
        unsafe {
            let item = self.item(index);
            if C::is_inline() { item.read() } else { *Box::from_raw(item.as_ptr()) }
        }
    }

    /// Copies `count` slots bitwise, which must be sound for inline items.
    ///
    /// # Safety
    ///
    /// `source` has that many initialised slots, and `self` that many unshared ones.
    #[inline(always)]
    pub(crate) unsafe fn copy_from(self, source: Self, count: usize) {
        let bytes = count * C::slot().size();
        // SAFETY: by the caller's promise.
        unsafe { ptr::copy_nonoverlapping(source.0.as_ptr(), self.0.as_ptr(), bytes) }
    }
}

impl<K: Clone> Slots<KeyColumn<K>> {
    /// Clones `count` inline keys, or copies the pointers to boxed ones.
    ///
    /// # Safety
    ///
    /// As [`copy_from`](Self::copy_from).
    #[inline(always)]
    pub(crate) unsafe fn clone_from(self, source: Self, count: usize) {
        // SAFETY: by the caller's promise. If a clone panics, the keys already
        // written need no drop.
        unsafe {
            if KeyColumn::<K>::is_inline() && !is_primitive::<K>() {
                let target =
                    slice::from_raw_parts_mut(self.0.cast::<MaybeUninit<K>>().as_ptr(), count);
                let source: &[K] = slice::from_raw_parts(source.0.cast().as_ptr(), count);
                for (slot, key) in target.iter_mut().zip(source) {
                    slot.write(key.clone());
                }
            } else {
                self.copy_from(source, count);
            }
        }
    }
}
