//! Telling whether an entry has changed between two reads.
//!
//! A conditional update must act only on the entry that its closure saw, but
//! should not ask again merely because a neighbour's update copied the leaf.
//!
//! A boxed key or value is recognised by its address, which a pin keeps from being
//! reused. An inline one moves with each copy of its leaf, so its bytes are
//! compared. The comparator cannot do that job: keys that it calls equal may
//! differ in a field that it ignores.
//!
//! The free functions know only the types, so they cannot tell that `InLeaf` has put a value in a
//! leaf, and compare it by address as if it were boxed. That is safe, since one address still means
//! one entry, but they do not recognise the value in a copy of its leaf. The methods of `View` know
//! the schema, and do recognise it.

use std::mem::MaybeUninit;
use std::{ptr, slice};

use llx_node::{Column, Format, KeyColumn, is_always_inline};

use super::view::View;
use crate::schema::Schema;
use crate::store::NodeFormat;

/// Whether two values that were read from one tree under one pin cannot be told
/// apart: they are the same box, or primitives with the same bits.
///
/// Under [`InLeaf`](crate::InLeaf), it is false of a value and its copy in another leaf, unless
/// they are primitives.
#[inline]
pub fn is_same_value<V>(a: &V, b: &V) -> bool {
    let bytes = |value: &V| {
        // SAFETY: called only for values that are always inline, which have no padding and no
        // interior mutability.
        unsafe { slice::from_raw_parts(ptr::from_ref(value).cast::<u8>(), size_of::<V>()) }
    };
    if is_always_inline::<V>() { bytes(a) == bytes(b) } else { ptr::eq(a, b) }
}

/// As [`is_same_value`], for whole entries with equal keys.
///
/// It is never true of entries that differ. It can be false of two copies of one
/// entry, if the key lives in the nodes and has padding or interior mutability, or if
/// [`InLeaf`](crate::InLeaf) stores the value.
#[inline]
pub fn is_same_entry<K, V>(a: (&K, &V), b: (&K, &V)) -> bool {
    is_same_value(a.1, b.1) && is_same_key::<K, V>(a.0, b.0)
}

/// As [`is_same_entry`], but it also sees past the padding in a key, unless the
/// key's `clone` fills that with different bytes each time.
#[doc(hidden)]
#[inline]
pub fn is_unchanged<K: Clone, V>(a: (&K, &V), b: (&K, &V)) -> bool {
    is_same_value(a.1, b.1)
        && (is_same_key::<K, V>(a.0, b.0) || KeyColumn::<K>::is_inline() && clone_alike(a.0, b.0))
}

impl<S: Schema> View<'_, S> {
    /// As [`is_same_value`], but it also recognises a value that `InLeaf` stores in another copy
    /// of its leaf. Leaves copy their values bitwise, padding included.
    #[doc(hidden)]
    #[inline]
    pub fn is_same_value(self, a: &S::Value, b: &S::Value) -> bool {
        // SAFETY: both pointers come from references.
        is_same_value(a, b)
            || NodeFormat::<S>::wants_inline_values() && unsafe { have_same_bytes(a, b) }
    }

    /// As [`is_unchanged`], with values compared as by [`Self::is_same_value`].
    #[doc(hidden)]
    #[inline]
    pub fn is_unchanged(self, a: (&S::Key, &S::Value), b: (&S::Key, &S::Value)) -> bool
    where
        S::Key: Clone,
    {
        if NodeFormat::<S>::wants_inline_values() {
            // Equal bytes in the values say nothing of the keys, so compare the keys by themselves,
            // as if the entries had no values.
            self.is_same_value(a.1, b.1) && is_unchanged((a.0, &()), (b.0, &()))
        } else {
            is_unchanged(a, b)
        }
    }
}

/// Compares the keys of two entries whose values are the same.
#[inline]
fn is_same_key<K, V>(a: &K, b: &K) -> bool {
    // An update never stores a new key with an old value. So two entries that share a value's box
    // have the same key. Boxes of zero-sized values all have one address, and prove nothing.
    let has_own_box = !is_always_inline::<V>() && size_of::<V>() > 0;
    if has_own_box || ptr::eq(a, b) {
        true
    } else if is_always_inline::<K>() {
        is_same_value(a, b)
    } else {
        // SAFETY: both pointers come from references.
        KeyColumn::<K>::is_inline() && unsafe { have_same_bytes::<K>(a, b) }
    }
}

/// Whether two inline keys have the same bytes when each is cloned over zeros.
///
/// A clone that is written field by field leaves the padding of its slot as it
/// found it, which in a leaf is whatever the memory last held.
#[cold]
fn clone_alike<K: Clone>(a: &K, b: &K) -> bool {
    // One copy of this code serves both keys, so that both get the same padding.
    #[inline(never)]
    fn write_clone<K: Clone>(slot: &mut MaybeUninit<K>, key: &K) {
        slot.write(key.clone());
    }

    // Inline keys have no destructor, so nothing leaks.
    let (mut first, mut second) =
        std::hint::black_box((MaybeUninit::zeroed(), MaybeUninit::zeroed()));
    write_clone(&mut first, a);
    write_clone(&mut second, b);
    // SAFETY: both pointers are to local variables.
    unsafe { have_same_bytes(first.as_ptr(), second.as_ptr()) }
}

/// Whether the memory at `a` and at `b` is the same, padding included. It is always
/// false on a processor for which [`load_byte`] has no instruction.
///
/// # Safety
///
/// Each points to `size_of::<K>()` allocated bytes, which need not be initialised.
unsafe fn have_same_bytes<K>(a: *const K, b: *const K) -> bool {
    // SAFETY: the offset is within both allocations.
    (0..size_of::<K>()).all(|offset| unsafe {
        let byte = |key: *const K| load_byte(key.cast::<u8>().add(offset));
        byte(a).is_some_and(|first| Some(first) == byte(b))
    })
}

/// The byte at `address`, or `None` on other processors than these.
///
/// Rust code may not read padding, nor race with a write to an atomic field. To
/// the compiler, this assembly just gives some initialised number, so both are
/// harmless. The number decides only whether a conditional update calls its closure again.
/// `CAN_COMPARE_COPIES`, in `backend`, lists the same processors.
///
/// # Safety
///
/// `address` is in a live allocation.
#[inline]
unsafe fn load_byte(address: *const u8) -> Option<u32> {
    #[allow(unused_macros, reason = "some processors have no use for it")]
    macro_rules! load {
        ($instruction:literal) => {{
            let byte: u32;
            // SAFETY: it reads one allocated byte, and writes only its output.
            unsafe {
                std::arch::asm!(
                    $instruction,
                    byte = lateout(reg) byte,
                    address = in(reg) address,
                    options(nostack, preserves_flags, readonly),
                );
            }
            Some(byte)
        }};
    }

    cfg_if::cfg_if! {
        if #[cfg(all(not(miri), any(target_arch = "x86", all(target_arch = "x86_64", target_pointer_width = "64"))))] {
            load!("movzx {byte:e}, byte ptr [{address}]")
        } else if #[cfg(all(not(miri), target_arch = "aarch64", target_pointer_width = "64"))] {
            load!("ldrb {byte:w}, [{address}]")
        } else if #[cfg(all(not(miri), target_arch = "arm"))] {
            load!("ldrb {byte}, [{address}]")
        } else {
            let _ = address;
            None
        }
    }
}
