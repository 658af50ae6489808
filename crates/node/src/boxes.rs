//! The boxes of keys and values that are not inline. Only this module allocates or frees one.
//!
//! Every box is a `repr(C)` struct that starts with an item, so a slot's pointer to that item is
//! also a pointer to the box. There are two kinds:
//!
//! - A *single* holds one key or one value.
//! - A *pair* holds a key and the value that was inserted with it, which saves an allocation.
//!
//! Each box also stores the *generation* in which it was born. This crate does not read that
//! number: `tree-template` uses it to tell which long-lived views can still reach the box.
//!
//! # Box rules
//!
//! 1. If [`has_pairs`] is true of a format, every key of a leaf is in a pair. Every other boxed
//!    key is in a single, and so is every separator.
//! 2. A pair is made with both its items. A value that replaces another is in a single, and the
//!    old value's room is never used again. So a value is in its key's pair exactly when it has
//!    the address of that pair's field, and the pair is then *intact*.
//! 3. An intact pair that leaves the tree is disposed of as a whole. After an overwrite, the pair's
//!    key and its value are each disposed of once, in either order and on any threads, and the
//!    second to finish frees the pair.

use std::alloc::{Layout, dealloc};
use std::mem::{needs_drop, offset_of};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::NonNull;

use llx_sync::OnDrop;
use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::AcqRel;

use crate::column::{Column, KeyColumn, Slots, ValueColumn};
use crate::format::Format;

/// A larger value is never in a pair, since an overwrite leaves its room there unused.
const MAX_PAIRED_VALUE: usize = 64;

#[repr(C)]
struct Single<T> {
    item: T,
    born: u64,
}

#[repr(C)]
struct Pair<K, V> {
    key: K,
    value: V,
    born: u64,
    /// Whether one of the two items has been disposed of (box rule 3).
    is_half_gone: AtomicBool,
}

/// Whether a `K` and a `V` share a pair, provided that the value is boxed. It is a `const fn` so
/// that callers can leave the code for pairs out at compile time. Items of size zero are never
/// paired.
pub const fn may_pair<K, V>() -> bool {
    let is_small = 0 < size_of::<V>() && size_of::<V>() <= MAX_PAIRED_VALUE;
    needs_drop::<K>() && size_of::<K>() > 0 && is_small
}

/// Whether the keys of this format's leaves are in pairs.
#[inline]
pub fn has_pairs<F: Format>() -> bool {
    (const { may_pair::<F::Key, F::Value>() }) && !ValueColumn::<F>::is_inline()
}

/// Moves `item` into a single.
#[inline]
pub fn new_single<T>(item: T) -> NonNull<T> {
    NonNull::from(Box::leak(Box::new(Single { item, born: 0 }))).cast()
}

/// Moves the item out of a single, and frees that.
///
/// # Safety
///
/// The caller owns the single, and does not use it again.
#[inline]
pub unsafe fn take_single<T>(item: NonNull<T>) -> T {
    // SAFETY: `new_single` made this box, and the caller gives it up.
    unsafe { Box::from_raw(item.cast::<Single<T>>().as_ptr()) }.item
}

/// Moves `key` and `value` into a pair, and returns where each is.
#[inline]
pub fn new_pair<K, V>(key: K, value: V) -> (NonNull<K>, NonNull<V>) {
    let pair = Box::new(Pair { key, value, born: 0, is_half_gone: AtomicBool::new(false) });
    let key = NonNull::from(Box::leak(pair)).cast();
    // SAFETY: the key is in a pair.
    (key, unsafe { value_beside(key) })
}

/// Moves both items out of the pair that starts with `key`, and frees that.
///
/// # Safety
///
/// The pair is intact. The caller owns it, and does not use it again.
#[inline]
pub unsafe fn take_pair<K, V>(key: NonNull<K>) -> (K, V) {
    // SAFETY: `new_pair` made this box, it has both its items, and the caller gives it up.
    let pair = unsafe { Box::from_raw(key.cast::<Pair<K, V>>().as_ptr()) };
    (pair.key, pair.value)
}

/// The room for a value in the pair that starts with `key`.
///
/// # Safety
///
/// There is such a pair, and it is allocated.
#[inline]
unsafe fn value_beside<K, V>(key: NonNull<K>) -> NonNull<V> {
    // SAFETY: the field is within the pair.
    unsafe { key.byte_add(offset_of!(Pair<K, V>, value)).cast() }
}

/// A box, or one item of a pair, with its type erased. A `BoxRef` owns nothing: it only tells the
/// box's owner how to dispose of it. Every box that is retired, or dropped in place, goes through
/// one.
#[derive(Clone, Copy, Debug)]
pub struct BoxRef {
    start: NonNull<u8>,
    dispose: unsafe fn(NonNull<u8>),
    born: *mut u64,
    /// The size of the box. For the value of a pair it is 0, since the box goes with the key.
    bytes: usize,
}

impl BoxRef {
    /// A box of type `B`, with its generation at the offset `born`.
    #[inline]
    fn new<B>(start: NonNull<u8>, born: usize, dispose: unsafe fn(NonNull<u8>)) -> Self {
        let born = start.as_ptr().wrapping_add(born).cast();
        Self { start, dispose, born, bytes: size_of::<B>() }
    }

    /// The single that holds `item`.
    #[inline]
    pub fn single<T>(item: NonNull<T>) -> Self {
        Self::new::<Single<T>>(item.cast(), offset_of!(Single<T>, born), drop_single::<T>)
    }

    /// The intact pair that starts with `key`.
    #[inline]
    pub fn pair<K, V>(key: NonNull<K>) -> Self {
        Self::new::<Pair<K, V>>(key.cast(), offset_of!(Pair<K, V>, born), drop_pair::<K, V>)
    }

    /// One item of the pair that starts with `key`: the key itself, or else the value.
    #[inline]
    fn half<K, V, const IS_KEY: bool>(key: NonNull<K>) -> Self {
        let pair = Self::pair::<K, V>(key);
        let bytes = if IS_KEY { pair.bytes } else { 0 };
        Self { dispose: drop_half::<K, V, IS_KEY>, bytes, ..pair }
    }

    /// The single of a separator, unless keys are inline.
    #[inline]
    pub fn separator<K>(key: NonNull<K>) -> Option<Self> {
        (!KeyColumn::<K>::is_inline()).then(|| Self::single(key))
    }

    /// Where the box keeps its generation of birth, which starts as 0.
    #[inline]
    pub fn born(self) -> *mut u64 {
        self.born
    }

    /// How much memory disposing of it gives back, apart from what its items own.
    #[inline]
    pub fn bytes(self) -> usize {
        self.bytes
    }

    /// The start of the box, and the function that disposes of the contents when given that
    /// address. Only the owner of the contents may call the function, once, when nothing refers to
    /// them any more.
    #[inline]
    pub fn into_raw(self) -> (NonNull<u8>, unsafe fn(NonNull<u8>)) {
        (self.start, self.dispose)
    }
}

/// A [`BoxRef`] that is disposed of when this is dropped.
#[derive(Debug)]
pub struct OwnedBox(BoxRef);

impl OwnedBox {
    /// Takes charge of `boxed`.
    ///
    /// # Safety
    ///
    /// The caller gives up the box. The result is dropped only when nothing refers to the box's
    /// items, and while what they borrow is alive.
    #[inline]
    pub unsafe fn new(boxed: BoxRef) -> Self {
        Self(boxed)
    }

    /// Stands for a box that another owner keeps. Dropping the result does nothing.
    #[inline]
    pub fn on_loan(boxed: BoxRef) -> Self {
        Self(BoxRef { dispose: |_| {}, ..boxed })
    }

    /// The box.
    #[inline]
    pub fn get(&self) -> BoxRef {
        self.0
    }
}

impl Drop for OwnedBox {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the caller of `new` gave us the box, or else the function does nothing.
        unsafe { (self.0.dispose)(self.0.start) }
    }
}

/// # Safety
///
/// As for [`take_single`].
unsafe fn drop_single<T>(start: NonNull<u8>) {
    // SAFETY: `new_single` made this box, and the caller gives it up.
    drop(unsafe { Box::from_raw(start.cast::<Single<T>>().as_ptr()) });
}

/// # Safety
///
/// As for [`take_pair`].
unsafe fn drop_pair<K, V>(start: NonNull<u8>) {
    let key = start.cast::<K>();
    // SAFETY: the pair is ours and has both items. Each is dropped once, before it is freed.
    unsafe {
        let _free = OnDrop(|| free_pair::<K, V>(key));
        // The value is not dropped during unwinding, where a second panic would abort.
        let outcome = catch_unwind(AssertUnwindSafe(|| key.drop_in_place()));
        value_beside::<K, V>(key).drop_in_place();
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }
}

/// Drops the key of a pair, or else its value.
///
/// # Safety
///
/// The caller owns that item, and does not use it again.
unsafe fn drop_half<K, V, const IS_KEY: bool>(start: NonNull<u8>) {
    let key = start.cast::<K>();
    // SAFETY: the item is ours, and keeps the pair allocated until it is released (box rule 3).
    unsafe {
        let _release = OnDrop(|| release_half::<K, V>(key));
        if IS_KEY { key.drop_in_place() } else { value_beside::<K, V>(key).drop_in_place() }
    }
}

/// Notes that one item of a pair has gone, and frees the pair if the other has too.
///
/// # Safety
///
/// The caller has dropped or moved that item, and does not use the pair again.
unsafe fn release_half<K, V>(key: NonNull<K>) {
    // SAFETY: the pair stays allocated until both items have been released (box rule 3).
    unsafe {
        // AcqRel: pairs with this swap for the other item, so that every use of the item that
        // went first happens before the pair is freed.
        if (*key.cast::<Pair<K, V>>().as_ptr()).is_half_gone.swap(true, AcqRel) {
            free_pair::<K, V>(key);
        }
    }
}

/// # Safety
///
/// Both items of the pair have been dropped or moved, and nothing uses it again.
unsafe fn free_pair<K, V>(key: NonNull<K>) {
    // SAFETY: `Box` got the pair from the global allocator, and its flag gives it a size.
    unsafe { dealloc(key.as_ptr().cast(), Layout::new::<Pair<K, V>>()) }
}

/// Where the key and the value of one entry are: in their slots, or in boxes.
#[allow(missing_debug_implementations, reason = "it is only pointers")]
pub struct StoredEntry<F: Format> {
    key: NonNull<F::Key>,
    value: NonNull<F::Value>,
    is_intact_pair: bool,
}

impl<F: Format> StoredEntry<F> {
    /// Entry `index` of these columns.
    ///
    /// # Safety
    ///
    /// Both slots exist and are initialised, as a leaf's would be. Their boxes are allocated.
    #[inline]
    pub unsafe fn at(
        keys: Slots<KeyColumn<F::Key>>,
        values: Slots<ValueColumn<F>>,
        index: usize,
    ) -> Self {
        // SAFETY: the slots are readable, and the key is in a pair if the format has those (box
        // rule 1).
        unsafe {
            let (key, value) = (keys.item(index), values.item(index));
            Self { key, value, is_intact_pair: has_pairs::<F>() && value == value_beside(key) }
        }
    }

    /// The box or the half of a pair that holds the value, unless the value is inline. An overwrite
    /// retires this.
    #[inline]
    pub fn value_box(&self) -> Option<BoxRef> {
        if has_pairs::<F>() && self.is_intact_pair {
            Some(BoxRef::half::<_, F::Value, false>(self.key))
        } else {
            (!ValueColumn::<F>::is_inline()).then(|| BoxRef::single(self.value))
        }
    }

    /// The boxes that hold the key and the value. An intact pair is listed once. A removal retires
    /// these.
    #[inline]
    pub fn boxes(&self) -> [Option<BoxRef>; 2] {
        if !has_pairs::<F>() {
            let is_boxed = !KeyColumn::<F::Key>::is_inline();
            [is_boxed.then(|| BoxRef::single(self.key)), self.value_box()]
        } else if self.is_intact_pair {
            [Some(BoxRef::pair::<_, F::Value>(self.key)), None]
        } else {
            [Some(BoxRef::half::<_, F::Value, true>(self.key)), self.value_box()]
        }
    }

    /// The size of its boxes.
    pub fn bytes(&self) -> usize {
        let key = if has_pairs::<F>() {
            size_of::<Pair<F::Key, F::Value>>()
        } else {
            single_bytes::<KeyColumn<F::Key>>()
        };
        key + if self.is_intact_pair { 0 } else { single_bytes::<ValueColumn<F>>() }
    }

    /// Moves the key and the value out, and gives up their boxes.
    ///
    /// # Safety
    ///
    /// The slots own the entry, the caller owns the slots, and neither is used again.
    #[inline]
    pub unsafe fn take(self) -> (F::Key, F::Value) {
        // SAFETY: the caller owns both items, which are boxed as box rules 1 and 2 say.
        unsafe {
            if !has_pairs::<F>() {
                (take::<KeyColumn<_>>(self.key), take::<ValueColumn<F>>(self.value))
            } else if self.is_intact_pair {
                take_pair(self.key)
            } else {
                let key = self.key.read();
                release_half::<_, F::Value>(self.key);
                (key, take_single(self.value))
            }
        }
    }
}

/// The size of a single for an item of this column, or 0 if its items are inline.
pub fn single_bytes<C: Column>() -> usize {
    if C::is_inline() { 0 } else { size_of::<Single<C::Item>>() }
}

/// # Safety
///
/// The caller gives up `item`, which is in a single unless the column is inline.
#[inline]
unsafe fn take<C: Column>(item: NonNull<C::Item>) -> C::Item {
    // SAFETY: the caller owns the item, and does not use it again.
    unsafe { if C::is_inline() { item.read() } else { take_single(item) } }
}
