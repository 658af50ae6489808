//! Recognising particular types in generic code, which stands in for specialisation.

use std::any::TypeId;

/// Whether `T` is `U`, lifetimes aside. The optimiser folds it to a constant.
#[inline]
pub fn is_same_type<T: ?Sized, U: ?Sized>() -> bool {
    typeid::of::<T>() == typeid::of::<U>()
}

/// Whether the first type is one of the others.
macro_rules! is_one_of {
    ($type:ty: $($other:ty),*) => {
        $($crate::types::is_same_type::<$type, $other>())||*
    };
}

pub(crate) use is_one_of;

/// Whether `T` is a number, a `bool` or a `char`. Such a type has no padding and no
/// interior mutability, and cloning it copies its bytes.
#[inline]
pub(crate) fn is_primitive<T>() -> bool {
    // The constant lets the compiler skip most of the comparisons before optimising.
    match const { if std::mem::needs_drop::<T>() { usize::MAX } else { size_of::<T>() } } {
        1 => is_one_of!(T: u8, i8, bool),
        2 => is_one_of!(T: u16, i16),
        4 => is_one_of!(T: u32, i32, f32, char, usize, isize),
        8 => is_one_of!(T: u64, i64, f64, usize, isize),
        16 => is_one_of!(T: u128, i128),
        _ => false,
    }
}

/// Whether `T` is an integer of 32 or 64 bits.
#[inline]
pub(crate) fn is_word<T>() -> bool {
    matches!(size_of::<T>(), 4 | 8) && (is_one_of!(T: u64, u32, usize) || is_signed_word::<T>())
}

/// Whether a `T` for which [`is_word`] holds is signed.
#[inline]
pub(crate) fn is_signed_word<T>() -> bool {
    is_one_of!(T: i64, i32, isize)
}

/// Whether `id` is that of a `[u8; N]`, for `N` up to 64.
// Inlined, so that the optimiser folds it to a constant.
#[inline(always)]
pub(crate) fn is_byte_array(id: TypeId) -> bool {
    macro_rules! has_a_length_in {
        ($($eights:literal)*) => { $(has_a_length_in!(@ $eights: 1 2 3 4 5 6 7 8))||* };
        (@ $eights:literal: $($ones:literal)*) => {
            $(id == TypeId::of::<[u8; 8 * $eights + $ones]>())||*
        };
    }
    has_a_length_in!(0 1 2 3 4 5 6 7)
}
