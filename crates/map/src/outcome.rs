//! The arguments and results of conditional updates.

use std::{error, fmt};

use tree_template::NewEntry;

/// What [`compute`](crate::map::View::compute) should do with an entry.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Operation<V> {
    /// Give the key this value, whether or not it has one.
    Insert(V),
    /// Remove the key, if it is there.
    Remove,
    /// Change nothing.
    Keep,
}

/// A key's value just before and just after a [`compute`](crate::map::View::compute).
#[derive(Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Computed<'g, V> {
    /// The value that the closure saw in its last call.
    pub before: Option<&'g V>,
    /// The value that the key was left with.
    pub after: Option<&'g V>,
}

llx_sync::always_copy!([V] Computed<'_, V>);

/// The error of [`try_insert`](crate::map::View::try_insert),
/// [`insert_if`](crate::map::View::insert_if) and
/// [`replace_if`](crate::map::View::replace_if): the key has a value, which stays.
#[derive(Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Occupied<'g, V> {
    /// The value in the map.
    pub current: &'g V,
    /// The value that was not inserted.
    pub rejected: V,
}

impl<'g, V> Occupied<'g, V> {
    pub(crate) fn new<K>(current: &'g V, rejected: NewEntry<K, V>) -> Self {
        // Drop the key before returning. If its destructor panicked during the return,
        // Rust would leak the value being returned.
        let (key, rejected) = rejected.into_parts();
        drop(key);
        Self { current, rejected }
    }
}

impl<V> fmt::Display for Occupied<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the map")
    }
}

impl<V: fmt::Debug> error::Error for Occupied<'_, V> {}
