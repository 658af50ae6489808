//! Mutable fields: small values that share a word with the sequence number.

use std::fmt;
use std::marker::PhantomData;

/// A value that fits in a few bits.
pub trait FieldValue: Copy {
    /// How many bits it takes, from 1 to 16.
    const BITS: u32;

    /// The value's bits. Those above [`BITS`](Self::BITS) are dropped.
    fn to_bits(self) -> u16;

    /// The inverse of [`to_bits`](Self::to_bits). A field that was never set
    /// holds 0.
    fn from_bits(bits: u16) -> Self;
}

macro_rules! field_values {
    ($($type:ty: $bits:literal, $from_bits:expr;)*) => {$(
        impl FieldValue for $type {
            const BITS: u32 = $bits;

            #[inline]
            fn to_bits(self) -> u16 {
                self.into()
            }

            #[inline]
            fn from_bits(bits: u16) -> Self {
                $from_bits(bits)
            }
        }
    )*};
}

field_values! {
    bool: 1, |bits| bits != 0;
    u8: 8, |bits| bits as u8;
    u16: 16, |bits| bits;
}

/// The position of one mutable field within a descriptor's [`Mutables`].
///
/// ```
/// use weakdesc::{Field, Mutables};
///
/// const DONE: Field<bool> = Field::at(0);
/// const PROGRESS: Field<u8> = Field::after(DONE);
///
/// let fields = Mutables::ZERO.with(PROGRESS, 200);
/// assert_eq!((fields.get(DONE), fields.get(PROGRESS)), (false, 200));
/// ```
///
/// A constant that does not fit fails to compile:
///
/// ```compile_fail,E0080
/// const LATE: weakdesc::Field<u8> = weakdesc::Field::at(9);
/// ```
#[derive(Clone, Copy)]
pub struct Field<T> {
    offset: u32,
    value: PhantomData<fn(T) -> T>,
}

impl<T: FieldValue> Field<T> {
    /// The field whose lowest bit is number `offset`.
    ///
    /// # Panics
    ///
    /// If it is empty or does not fit in [`Mutables::BITS`].
    pub const fn at(offset: u32) -> Self {
        let fits = T::BITS > 0 && offset.saturating_add(T::BITS) <= Mutables::BITS;
        assert!(fits, "a mutable field must take at least one bit and lie within 16");
        Self { offset, value: PhantomData }
    }

    /// The field that follows `previous`.
    ///
    /// # Panics
    ///
    /// If the new field is empty or does not fit in [`Mutables::BITS`].
    pub const fn after<P: FieldValue>(previous: Field<P>) -> Self {
        Self::at(previous.offset + P::BITS)
    }

    #[inline]
    fn mask(self) -> u16 {
        u16::MAX >> (Mutables::BITS - T::BITS) << self.offset
    }
}

impl<T: FieldValue> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Field({}..{})", self.offset, self.offset + T::BITS)
    }
}

/// The values of all of a descriptor's mutable fields at one instant.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
pub struct Mutables(pub(crate) u16);

impl Mutables {
    /// How many bits the fields have between them.
    pub const BITS: u32 = u16::BITS;

    /// Every field with all its bits clear.
    pub const ZERO: Self = Self(0);

    /// The value of `field`.
    #[inline]
    pub fn get<T: FieldValue>(self, field: Field<T>) -> T {
        T::from_bits((self.0 & field.mask()) >> field.offset)
    }

    /// These values, but with `value` in `field`.
    #[inline]
    #[must_use]
    pub fn with<T: FieldValue>(self, field: Field<T>, value: T) -> Self {
        Self(self.0 & !field.mask() | value.to_bits() << field.offset & field.mask())
    }
}
