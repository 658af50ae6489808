//! Arrays of keys and of values. The type, and for a value the format, decides whether an item is
//! stored in its slot (*inline*) or in a box that the slot points to.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{MaybeUninit, needs_drop};
use std::ptr::{self, NonNull};
use std::slice;

use crate::format::Format;
use crate::types::is_primitive;

/// Larger keys are boxed, since cloning them with each node would cost more.
const MAX_INLINE_KEY: usize = 32;

/// How items of one type are stored. An inline item never has a destructor.
///
/// # Safety
///
/// `is_inline` always gives the same answer, and `slot` is not overridden.
pub unsafe trait Column {
    /// A key or a value.
    type Item;

    /// Whether copying a slot never runs user code.
    const IS_BITWISE: bool;

    /// Whether a slot holds the item itself.
    fn is_inline() -> bool;

    /// The layout of one slot: an item, or a pointer to one.
    #[inline]
    fn slot() -> Layout {
        if Self::is_inline() { Layout::new::<Self::Item>() } else { Layout::new::<*const ()>() }
    }
}

/// The column of keys. An inline key is cloned when its node is copied, so it can be of any small
/// type that has no destructor.
#[derive(Debug)]
pub struct KeyColumn<K>(PhantomData<K>);

// SAFETY: the answer depends only on the type.
unsafe impl<K> Column for KeyColumn<K> {
    type Item = K;
    const IS_BITWISE: bool = false;

    #[inline]
    fn is_inline() -> bool {
        const { !needs_drop::<K>() && size_of::<K>() <= MAX_INLINE_KEY && align_of::<K>() <= 16 }
    }
}

/// The column of values. Values need not be `Clone`, so an inline one is copied bitwise while the
/// original is still readable. That is sound only for types known to have no interior mutability:
/// those that are [always inline](is_always_inline), and a `Copy` type if the format asks for it.
#[derive(Debug)]
pub struct ValueColumn<F>(PhantomData<F>);

// SAFETY: the answer depends only on the type, and on the format's answer, which is fixed.
unsafe impl<F: Format> Column for ValueColumn<F> {
    type Item = F::Value;
    const IS_BITWISE: bool = true;

    #[inline]
    fn is_inline() -> bool {
        is_always_inline::<F::Value>() || F::wants_inline_values()
    }
}

/// Whether values of this type are inline in every format: primitives, and zero-sized types with
/// no destructor. Unlike other inline values they have no padding, so their bytes can be compared.
#[inline]
pub fn is_always_inline<V>() -> bool {
    (const { size_of::<V>() == 0 && !needs_drop::<V>() && align_of::<V>() <= 16 })
        || is_primitive::<V>()
}

/// A pointer to the first of some consecutive slots.
///
/// The unsafe methods all require that the slots they name lie in one live
/// allocation, and that those they read are initialised.
#[allow(missing_debug_implementations, reason = "it is only a pointer")]
pub struct Slots<C>(NonNull<u8>, PhantomData<fn(C) -> C>);

llx_sync::always_copy!([C] Slots<C>);

impl<C: Column> Slots<C> {
    /// The slots that start at `first`.
    #[inline]
    pub fn at(first: NonNull<u8>) -> Self {
        Self(first, PhantomData)
    }

    /// Presents one item as a column of one slot, to copy from. If items are inline, the slot is
    /// the item itself. If they are boxed, a slot holds a pointer, so the slot is the variable
    /// that `pointer` borrows, which must stay where it is while the result is used.
    #[inline]
    pub fn for_item(pointer: &NonNull<C::Item>) -> Self {
        Self::at(if C::is_inline() { pointer.cast() } else { NonNull::from(pointer).cast() })
    }

    /// The address of the first slot.
    #[inline]
    pub fn start(self) -> NonNull<u8> {
        self.0
    }

    /// The slots after the first `count`.
    ///
    /// # Safety
    ///
    /// There are at least `count` slots.
    #[inline]
    pub unsafe fn skip(self, count: usize) -> Self {
        // SAFETY: `count` slots exist, so the result is within or just past the allocation.
        Self::at(unsafe { self.0.add(count * C::slot().size()) })
    }

    /// Where the item in slot `index` is: in the slot, or in its box.
    ///
    /// # Safety
    ///
    /// That slot exists and is initialised.
    #[inline]
    pub unsafe fn item(self, index: usize) -> NonNull<C::Item> {
        // SAFETY: the slot exists, and unless the item is inline it holds a pointer.
        unsafe {
            let slot = self.skip(index).0;
            if C::is_inline() { slot.cast() } else { slot.cast().read() }
        }
    }

    /// Copies `count` slots bitwise, which must be sound for inline items.
    ///
    /// # Safety
    ///
    /// `source` has that many initialised slots, and `self` that many unshared ones.
    #[inline]
    pub unsafe fn copy_from(self, source: Self, count: usize) {
        let bytes = count * C::slot().size();
        // SAFETY: both runs exist, and they cannot overlap since the target is unshared.
        unsafe { ptr::copy_nonoverlapping(source.0.as_ptr(), self.0.as_ptr(), bytes) }
    }
}

impl<K: Clone> Slots<KeyColumn<K>> {
    /// Clones `count` inline keys, or copies the pointers to boxed ones.
    ///
    /// # Safety
    ///
    /// As for [`copy_from`](Self::copy_from).
    #[inline]
    pub unsafe fn clone_from(self, source: Self, count: usize) {
        // SAFETY: both runs exist, and the target is unshared. If a clone panics, the
        // keys already written need no drop.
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
