//! Iterators over a set.

use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;

use tree_template::{Comparator, Debra, Direction, Lending, Natural};

use super::Set;
use crate::Balance;
use crate::map::{self, Remaining};

/// The keys of a view, with the guarantees of [`map::Iter`].
pub type Iter<'g, K, T, C = Natural, R = Debra> = map::Keys<'g, K, (), T, C, R>;

/// The owned keys of a set, in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K, T: Balance, R: Lending = Debra>(pub(super) map::IntoIter<K, (), T, R>);

impl<K, T: Balance, R: Lending> Iterator for IntoIter<K, T, R> {
    type Item = K;

    fn next(&mut self) -> Option<K> {
        self.0.next().map(|(key, ())| key)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, T: Balance, R: Lending> DoubleEndedIterator for IntoIter<K, T, R> {
    fn next_back(&mut self) -> Option<K> {
        self.0.next_back().map(|(key, ())| key)
    }
}

impl<K, T: Balance, R: Lending> ExactSizeIterator for IntoIter<K, T, R> {}
impl<K, T: Balance, R: Lending> FusedIterator for IntoIter<K, T, R> {}

impl<K, T: Balance, R: Lending> fmt::Debug for IntoIter<K, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The cloned keys of a range, with the guarantees of [`map::OwnedRange`].
#[must_use = "iterators are lazy"]
pub struct OwnedRange<K, T: Balance, C = Natural, R: Lending = Debra> {
    pub(super) set: Arc<Set<K, T, C, R>>,
    pub(super) remaining: Remaining<K>,
}

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> Iterator for OwnedRange<K, T, C, R> {
    type Item = K;

    fn next(&mut self) -> Option<K> {
        self.remaining.step(&self.set.0, Direction::Forward).map(|(key, ())| key)
    }
}

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> DoubleEndedIterator
    for OwnedRange<K, T, C, R>
{
    fn next_back(&mut self) -> Option<K> {
        self.remaining.step(&self.set.0, Direction::Backward).map(|(key, ())| key)
    }
}

impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending> FusedIterator for OwnedRange<K, T, C, R> {}

impl<K: Clone, T: Balance, C, R: Lending> Clone for OwnedRange<K, T, C, R> {
    fn clone(&self) -> Self {
        Self { set: Arc::clone(&self.set), remaining: self.remaining.clone() }
    }
}

impl<K: fmt::Debug, T: Balance, C, R: Lending> fmt::Debug for OwnedRange<K, T, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedRange").field(&self.remaining).finish()
    }
}
