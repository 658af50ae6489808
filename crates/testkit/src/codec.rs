//! How numbers become a map's keys and values.

use std::borrow::Borrow;
use std::marker::PhantomData;

use llx_map::{Comparator, Natural};

/// A choice of types for a map, with a translation to numbers that keeps the
/// order of the keys.
pub trait Codec: Copy + Send + Sync {
    /// The map's key.
    type Key: Clone + Borrow<Self::Probe> + Send + Sync;
    /// What look-ups pass for a key.
    type Probe: ?Sized;
    /// The map's value.
    type Value: Clone + Send + Sync;
    /// The map's comparator.
    type Order: Comparator<Self::Key>
        + Comparator<Self::Key, Self::Probe>
        + Clone
        + Default
        + Send
        + Sync;

    /// The key for `number`.
    fn key(self, number: u64) -> Self::Key;

    /// The value for `number`.
    fn value(self, number: u64) -> Self::Value;

    /// The inverse of [`key`](Self::key).
    fn key_number(self, key: &Self::Key) -> u64;

    /// The inverse of [`value`](Self::value).
    fn value_number(self, value: &Self::Value) -> u64;

    /// A key that is only searched for.
    fn probe(self, number: u64) -> Self::Key {
        self.key(number)
    }

    /// The comparator, unless it is the default one.
    fn order(self) -> Option<Self::Order> {
        None
    }
}

/// `u64` keys and values, which are stored inline. `C` gives the usual order.
#[derive(Debug)]
pub(crate) struct Plain<C = Natural>(PhantomData<C>);

impl<C> Plain<C> {
    pub(crate) fn new() -> Self {
        Self(PhantomData)
    }
}

impl<C> Clone for Plain<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Plain<C> {}

impl<C: Comparator<u64> + Clone + Default + Send + Sync> Codec for Plain<C> {
    type Key = u64;
    type Probe = u64;
    type Value = u64;
    type Order = C;

    fn key(self, number: u64) -> u64 {
        number
    }

    fn value(self, number: u64) -> u64 {
        number
    }

    fn key_number(self, key: &u64) -> u64 {
        *key
    }

    fn value_number(self, value: &u64) -> u64 {
        *value
    }
}

/// `u64` keys, and `Copy` values that have padding.
#[cfg(not(loom))]
#[derive(Clone, Copy, Debug)]
pub(crate) struct Padded;

#[cfg(not(loom))]
impl Codec for Padded {
    type Key = u64;
    type Probe = u64;
    type Value = (u8, u64);
    type Order = Natural;

    fn key(self, number: u64) -> u64 {
        number
    }

    fn value(self, number: u64) -> (u8, u64) {
        (number as u8, number >> 8)
    }

    fn key_number(self, key: &u64) -> u64 {
        *key
    }

    fn value_number(self, &(low, high): &(u8, u64)) -> u64 {
        high << 8 | u64::from(low)
    }
}
