//! Words seen as small `Copy` values.

use std::marker::PhantomData;

use crate::raw::Entries;
use crate::{Error, Words, request};

/// A small value that can live in a word.
///
/// Values are compared by their words, so `0.0` differs from `-0.0`, and a NaN
/// equals itself. A new array's words are 0, which is each provided type's
/// default.
///
/// ```
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// struct Point(u16, u16);
///
/// impl llx_kcas::Value for Point {
///     fn to_word(self) -> u64 {
///         u64::from(self.0) << 16 | u64::from(self.1)
///     }
///
///     fn from_word(word: u64) -> Option<Self> {
///         Some(Point((word >> 16).try_into().ok()?, word as u16))
///     }
/// }
///
/// let words = llx_kcas::Words::new(1);
/// words.typed().store(0, Point(3, 4))?;
/// assert_eq!(words.typed().load(0), Ok(Point(3, 4)));
/// # Ok::<(), llx_kcas::Error>(())
/// ```
pub trait Value: Copy {
    /// The value's word. If it is above [`Words::MAX_VALUE`], the operation fails with
    /// [`Error::TooWide`].
    fn to_word(self) -> u64;

    /// The value whose word is exactly `word`, if there is one.
    fn from_word(word: u64) -> Option<Self>;
}

macro_rules! values {
    ($($type:ty as $bits:ty: $to_bits:expr, $from_bits:expr;)*) => {$(
        impl Value for $type {
            #[inline]
            fn to_word(self) -> u64 {
                let bits: $bits = $to_bits(self);
                bits.into()
            }

            #[inline]
            fn from_word(word: u64) -> Option<Self> {
                <$bits>::try_from(word).ok().and_then($from_bits)
            }
        }
    )*};
}

values! {
    u8 as u8: u8::from, Some;
    u16 as u16: u16::from, Some;
    u32 as u32: u32::from, Some;
    i8 as u8: i8::cast_unsigned, |bits| Some(bits.cast_signed());
    i16 as u16: i16::cast_unsigned, |bits| Some(bits.cast_signed());
    i32 as u32: i32::cast_unsigned, |bits| Some(bits.cast_signed());
    f32 as u32: f32::to_bits, |bits| Some(f32::from_bits(bits));
    char as u32: u32::from, char::from_u32;
    bool as u8: u8::from, |bits| (bits < 2).then_some(bits == 1);
}

/// A view of [`Words`] as values of type `T`, from [`Words::typed`].
///
/// Its methods are those of [`Words`], with the same guarantees and errors.
/// Views of different types may share an array, so a read can also fail with
/// [`Error::WrongType`].
///
/// ```
/// let words = llx_kcas::Words::new(2);
/// let balances = words.typed::<i32>();
/// assert!(balances.compare_exchange(&[(0, 0, -5), (1, 0, 5)])?);
/// assert_eq!(balances.load_array([0, 1])?, [-5, 5]);
/// # Ok::<(), llx_kcas::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Typed<'w, T> {
    words: &'w Words,
    value: PhantomData<fn(T) -> T>,
}

impl Words {
    /// A view of the words as values of type `T`.
    pub fn typed<T: Value>(&self) -> Typed<'_, T> {
        Typed { words: self, value: PhantomData }
    }
}

impl<T: Value> Typed<'_, T> {
    /// Reads a value, like [`Words::get`].
    pub fn load(&self, index: usize) -> Result<T, Error> {
        decode(index, self.words.get(index)?)
    }

    /// Writes a value, like [`Words::store`].
    pub fn store(&self, index: usize, value: T) -> Result<(), Error> {
        self.words.store(index, value.to_word())
    }

    /// Compares and replaces several values atomically, like [`Words::compare_exchange`].
    pub fn compare_exchange(&self, entries: &[(usize, T, T)]) -> Result<bool, Error> {
        request::check_count(entries.len())?;
        self.words.compare_exchange(&entries.iter().copied().map(encode).collect::<Entries>())
    }

    /// Double-compare single-swap, like [`Words::dcss`].
    pub fn dcss(&self, guard: (usize, T), swap: (usize, T, T)) -> Result<bool, Error> {
        self.words.dcss((guard.0, guard.1.to_word()), encode(swap))
    }

    /// Reads several values as of one instant, like [`Words::load_array`].
    pub fn load_array<const N: usize>(&self, indices: [usize; N]) -> Result<[T; N], Error> {
        let words = self.words.load_array(indices)?;
        let values = std::array::from_fn(|position| decode(indices[position], words[position]));
        match values.iter().find_map(|value| value.err()) {
            Some(error) => Err(error),
            None => Ok(values.map(|value| value.expect("none is an error"))),
        }
    }
}

fn encode<T: Value>((index, expected, new): (usize, T, T)) -> (usize, u64, u64) {
    (index, expected.to_word(), new.to_word())
}

fn decode<T: Value>(index: usize, value: u64) -> Result<T, Error> {
    T::from_word(value).ok_or(Error::WrongType { index, value })
}
