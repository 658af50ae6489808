//! Comparing standard keys as one integer each.
//!
//! A key's *ordinal* is a `u128` that is ordered as the keys are. Comparing two ordinals takes no
//! branch, whereas `Ord` branches on a pair or an array. Arrays of over sixteen bytes can differ
//! and yet have the same ordinal.

use std::any::TypeId;
use std::marker::PhantomData;
use std::mem::{needs_drop, offset_of};
use std::ptr;

use crate::types::{is_byte_array, is_same_type};

/// Where an integer of up to 64 bits is in a key.
#[derive(Clone, Copy)]
struct Field {
    offset: usize,
    /// In bytes. A field of size 0 reads as 0.
    size: usize,
    is_signed: bool,
}

impl Field {
    const NONE: Self = Self { offset: 0, size: 0, is_signed: false };

    /// The integer, with its sign bit flipped if it has one, so that it is ordered as unsigned.
    ///
    /// # Safety
    ///
    /// `key` points to a value that has this field.
    #[inline]
    unsafe fn read(self, key: *const u8) -> u64 {
        // SAFETY: an initialised integer of this size is at this offset.
        let bits = unsafe {
            let field = key.add(self.offset);
            match self.size {
                0 => return 0,
                1 => field.read().into(),
                2 => field.cast::<u16>().read().into(),
                4 => field.cast::<u32>().read().into(),
                _ => field.cast::<u64>().read(),
            }
        };
        bits ^ u64::from(self.is_signed) << (8 * self.size - 1)
    }
}

/// The fields that make up the high and the low 64 bits of an ordinal. `None` unless the type `id`
/// is an integer, or a pair of integers of up to 64 bits each.
// Inlined, so that the optimiser folds it to a constant.
#[inline(always)]
fn fields_of(id: TypeId) -> Option<[Field; 2]> {
    macro_rules! field {
        ($integer:ty, $offset:expr) => {
            Field { offset: $offset, size: size_of::<$integer>(), is_signed: <$integer>::MIN != 0 }
        };
    }
    macro_rules! try_types {
        ($($integer:ty)*) => { try_types!(@each [$($integer)*] $($integer)*) };
        (@each $all:tt $($first:ty)*) => { $(try_types!(@with $first $all);)* };
        (@with $first:ty [$($second:ty)*]) => {
            if id == TypeId::of::<$first>() {
                return Some([Field::NONE, field!($first, 0)]);
            }
            $(if id == TypeId::of::<($first, $second)>() {
                return Some(const {[
                    field!($first, offset_of!(($first, $second), 0)),
                    field!($second, offset_of!(($first, $second), 1)),
                ]});
            })*
        };
    }
    try_types!(u64 i64 u32 i32 usize isize u16 i16 u8 i8);
    let (high, low) = if cfg!(target_endian = "little") { (8, 0) } else { (0, 8) };
    if id == TypeId::of::<u128>() {
        Some([field!(u64, high), field!(u64, low)])
    } else {
        (id == TypeId::of::<i128>()).then_some([field!(i64, high), field!(u64, low)])
    }
}

/// The way to read the ordinal of a `K`, which is an integer, a pair of integers of up to 64
/// bits, or an array of bytes.
#[allow(missing_debug_implementations, reason = "it lives only within a search")]
pub struct Ordinals<K> {
    /// `None` for an array, whose ordinal is its first sixteen bytes.
    fields: Option<[Field; 2]>,
    key: PhantomData<fn(&K)>,
}

llx_sync::always_copy!([K] Ordinals<K>);

impl<K> Ordinals<K> {
    /// Whether keys with equal ordinals are equal.
    pub const ARE_EXACT: bool = size_of::<K>() <= size_of::<u128>();

    /// Whether `K` could have ordinals. Test it with `if const`, to save compiling the rest.
    pub const MAY_EXIST: bool = !needs_drop::<K>() && (Self::ARE_EXACT || align_of::<K>() == 1);

    /// `None` if `K` is not a type that has ordinals.
    #[inline]
    fn new() -> Option<Self> {
        let id = typeid::of::<K>();
        let fields = if const { Self::ARE_EXACT } { fields_of(id) } else { None };
        (fields.is_some() || const { align_of::<K>() == 1 } && is_byte_array(id))
            .then_some(Self { fields, key: PhantomData })
    }

    /// The way to read ordinals, together with the ordinal of `probe`. `None` unless `K` has
    /// ordinals and `Q` is `K`.
    #[inline]
    pub fn with_probe<Q: ?Sized>(probe: &Q) -> Option<(Self, u128)> {
        let ordinals = Self::new().filter(|_| is_same_type::<K, Q>())?;
        // SAFETY: `Q` is `K`, which has no lifetimes.
        Some((ordinals, ordinals.of(unsafe { &*ptr::from_ref(probe).cast() })))
    }

    /// The ordinal of `key`.
    #[inline]
    pub fn of(self, key: &K) -> u128 {
        let key = ptr::from_ref(key).cast::<u8>();
        if let Some([high, low]) = self.fields {
            // SAFETY: `new` found these fields in `K`.
            return unsafe { u128::from(high.read(key)) << 64 | u128::from(low.read(key)) };
        }
        let mut start = [0; size_of::<u128>()];
        // SAFETY: `K` is an array of bytes, and both arrays are at least this long.
        unsafe { key.copy_to(start.as_mut_ptr(), size_of::<K>().min(size_of::<u128>())) };
        u128::from_be_bytes(start)
    }
}

#[cfg(test)]
mod tests {
    use std::fmt::Debug;

    use super::*;

    fn agree_with_ord<K: Ord + Debug>(from_bits: impl Fn(u64, u64) -> K) {
        let edges = [7, 15, 31, 63].into_iter().flat_map(|bit| [1 << bit, (1 << bit) - 1]);
        let edges = Vec::from_iter(edges.chain([0, 1, u64::MAX]));
        let pairs = edges.iter().flat_map(|&high| edges.iter().map(move |&low| (high, low)));
        let keys = Vec::from_iter(pairs.map(|(high, low)| from_bits(high, low)));
        for probe in &keys {
            let (ordinals, ordinal) = Ordinals::<K>::with_probe(probe).expect("it has ordinals");
            for key in &keys {
                let order = ordinals.of(key).cmp(&ordinal);
                let is_tie = order.is_eq() && !Ordinals::<K>::ARE_EXACT;
                assert!(order == key.cmp(probe) || is_tie, "{key:?} and {probe:?}");
            }
        }
    }

    #[test]
    fn ordinals_are_ordered_like_their_keys() {
        macro_rules! check {
            ($($first:ty, $second:ty;)*) => {$(
                agree_with_ord(|bits, _| bits as $first);
                agree_with_ord(|high, low| (high as $first, low as $second));
            )*};
        }
        check!(u8, i64; i8, u16; u16, i32; i16, i8; u32, u32; i32, usize; u64, u64; i64, u8;);
        let wide = |high: u64, low: u64| u128::from(high) << 64 | u128::from(low);
        agree_with_ord(wide);
        agree_with_ord(|high, low| wide(high, low).cast_signed());
        agree_with_ord(|high, low| [high as u8, low as u8, (low >> 8) as u8]);
        agree_with_ord(|high, low| wide(high, low).to_be_bytes());
        agree_with_ord(|high, low| -> [u8; 24] {
            [high, 0, low].map(u64::to_be_bytes).as_flattened().try_into().unwrap()
        });
    }

    #[test]
    fn other_types_have_none() {
        assert!(Ordinals::<u64>::with_probe(&1_i64).is_none());
        assert!(Ordinals::<[i8; 4]>::with_probe(&[1_i8; 4]).is_none());
        assert!(Ordinals::<(u8, &u8)>::with_probe(&(1_u8, &1_u8)).is_none());
        assert!(Ordinals::<[u8; 2]>::with_probe(&[1_u8, 2][..]).is_none());
    }
}
