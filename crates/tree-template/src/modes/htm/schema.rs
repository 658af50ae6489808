//! The back end, keys and values of a tree that uses transactions.

use std::fmt::Debug;

use debra::Debra;
use scx_core::Reused;

use crate::backend::{Backend, Bool, Lending, Parts};
use crate::schema::Schema;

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

/// DEBRA, with leaves that have room to be edited in place.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Editable;

impl Parts for Editable {
    type Reclaimer = Debra;
    type Flavour = Reused;
    type HasEditableLeaves = Bool<true>;
    type DatesRecords = Bool<false>;
}
impl Backend for Editable {}
impl Lending for Editable {}

/// Shorthand for the schema of an [`HtmTree`].
#[doc(hidden)]
pub trait HtmSchema: Schema<Key: Word, Value: Word, Backend = Editable> {}

impl<S: Schema<Key: Word, Value: Word, Backend = Editable>> HtmSchema for S {}
