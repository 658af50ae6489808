//! The iterators, and the pinned view that lets them borrow keys.

use std::fmt;
use std::iter::FusedIterator;

use crate::Multiset;
use crate::raw::{Cursor, Guard, OwningCursor};

/// A view of a [`Multiset`] from which keys can be borrowed. They stay alive as long as the
/// view does, even if they are removed. It does not stop updates.
///
/// ```compile_fail,E0505
/// let words = llx_multiset::Multiset::<String>::new();
/// let pinned = words.pin();
/// let first = pinned.iter().next();
/// drop(pinned);
/// println!("{first:?}");
/// ```
pub struct Pinned<'m, K>(pub(crate) Guard<'m, K>);

impl<K> Pinned<'_, K> {
    /// Each distinct key, in order, with its count. It has the guarantees of
    /// [`Multiset::iter`].
    pub fn iter(&self) -> Entries<'_, K> {
        Entries(self.0.cursor())
    }
}

impl<K: fmt::Debug> fmt::Debug for Pinned<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<'p, K> IntoIterator for &'p Pinned<'_, K> {
    type Item = (&'p K, u64);
    type IntoIter = Entries<'p, K>;

    fn into_iter(self) -> Entries<'p, K> {
        self.iter()
    }
}

/// Borrowed keys and their counts, from [`Pinned::iter`].
#[must_use = "iterators are lazy"]
pub struct Entries<'p, K>(Cursor<'p, K>);

impl<'p, K> Iterator for Entries<'p, K> {
    type Item = (&'p K, u64);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

/// Cloned keys and their counts, from [`Multiset::iter`].
#[must_use = "iterators are lazy"]
pub struct Iter<'m, K>(pub(crate) OwningCursor<'m, K>);

impl<K: Clone> Iterator for Iter<'_, K> {
    type Item = (K, u64);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, count)| (key.clone(), count))
    }
}

impl<'m, K: Clone> IntoIterator for &'m Multiset<K> {
    type Item = (K, u64);
    type IntoIter = Iter<'m, K>;

    fn into_iter(self) -> Iter<'m, K> {
        self.iter()
    }
}

/// The keys of a [`Multiset`] and their counts, moved out in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K>(Multiset<K>);

impl<K> Iterator for IntoIter<K> {
    type Item = (K, u64);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.list.pop_first().map(|(key, count)| (*key, count))
    }
}

impl<K> IntoIterator for Multiset<K> {
    type Item = (K, u64);
    type IntoIter = IntoIter<K>;

    fn into_iter(self) -> IntoIter<K> {
        IntoIter(self)
    }
}

impl<K> FusedIterator for Entries<'_, K> {}
impl<K: Clone> FusedIterator for Iter<'_, K> {}
impl<K> FusedIterator for IntoIter<K> {}

llx_sync::opaque_debug!([K] Entries<'_, K>);

llx_sync::opaque_debug!([K] Iter<'_, K>);

impl<K: fmt::Debug> fmt::Debug for IntoIter<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IntoIter").field(&self.0).finish()
    }
}
