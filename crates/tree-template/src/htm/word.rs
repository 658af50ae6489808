//! The keys and values that a transaction can handle.

use std::fmt::Debug;

/// An integer of at most 64 bits. The trait is sealed. Needs the `htm` feature.
///
/// Such a type is stored in the nodes themselves, and comparing or copying it runs
/// no code that could abort a transaction.
pub trait Word: Sealed + Copy + Ord + Default + Debug + Send + Sync + 'static {}

/// The sealed part of [`Word`].
pub trait Sealed {}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl Sealed for $word {}
        impl Word for $word {}
    )*};
}

words!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
