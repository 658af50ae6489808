//! The standard types that are ordered by their bytes, or first by some bytes.

use std::cmp::Reverse;
use std::mem::transmute_copy;
use std::sync::Arc;

use crate::types::{is_byte_array, is_one_of, is_same_type};

/// `item`, if it is a `U`.
///
/// # Safety
///
/// The caller takes nothing from the result that outlives `item`. The lifetimes
/// in `U` are not checked.
#[inline]
unsafe fn cast<T: ?Sized, U: ?Sized>(item: &T) -> Option<&U> {
    // SAFETY: the types differ in lifetimes at most.
    is_same_type::<T, U>().then(|| unsafe { transmute_copy::<&T, &U>(&item) })
}

macro_rules! byte_strings {
    ($($string:ty),*; $($unsized:ty),*) => {
        /// Whether `T` is ordered by its bytes.
        #[inline]
        pub fn is_byte_string<T: ?Sized>() -> bool {
            is_one_of!(T: $($string,)* $($unsized),*)
        }

        /// The bytes of `item`, if it is of such a type.
        #[inline]
        pub(crate) fn as_bytes<T: ?Sized>(item: &T) -> Option<&[u8]> {
            byte_strings!(@try item, |string| string; $($string,)* $($unsized),*);
            None
        }

        /// The hint for a `T` that is a pair of a byte string and a sequence
        /// number, a time or another such string.
        #[inline]
        pub fn hint_for_pair<T: ?Sized>() -> Option<fn(&T) -> &[u8]> {
            fn first<T: ?Sized>(item: &T) -> &[u8] {
                byte_strings!(@try item, |pair| pair.0; $(
                    ($string, u64), ($string, Reverse<u64>), ($string, i64), ($string, $string)
                ),*);
                &[]
            }
            let is_pair = is_one_of!(T: $(
                ($string, u64), ($string, Reverse<u64>), ($string, i64), ($string, $string)
            ),*);
            is_pair.then_some(first::<T>)
        }
    };
    (@try $item:ident, |$found:ident| $string:expr; $($type:ty),*) => {$(
        // SAFETY: the bytes are borrowed for no longer than the item.
        if let Some($found) = unsafe { cast::<_, $type>($item) } {
            return $string.as_bytes().into();
        }
    )*};
}

byte_strings!(String, &str, Box<str>, Arc<str>, Vec<u8>, &[u8], Box<[u8]>, Arc<[u8]>; str, [u8]);

/// The hint for a `T` that is a `[u8; N]`, for `N` up to 64.
#[inline]
pub fn hint_for_array<T: ?Sized>() -> Option<fn(&T) -> &[u8]> {
    // SAFETY: the function is returned only if `T` is an array of bytes.
    is_byte_array(typeid::of::<T>()).then_some(|array| unsafe {
        std::slice::from_raw_parts(std::ptr::from_ref(array).cast(), size_of_val(array))
    })
}

/// Gives the byte types the same method as the string types.
trait AsBytes {
    fn as_bytes(&self) -> &[u8];
}

impl AsBytes for [u8] {
    #[inline]
    fn as_bytes(&self) -> &[u8] {
        self
    }
}
