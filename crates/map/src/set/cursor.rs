//! A cursor that owns its view of a set.

use std::fmt;
use std::ops::Bound;

use tree_template::Direction::{Backward, Forward};
use tree_template::{Comparator, Lending};

use super::View;
use super::view::key;
use crate::Balance;
use crate::map::AnyView;

/// A position in a set that can move both ways, from [`View::into_cursor`]. It has the
/// guarantees of [`map::Cursor`](crate::map::Cursor), and `W` is the type of its view.
#[must_use = "a cursor does nothing until it is moved"]
pub struct Cursor<W: AnyView>(pub(super) W::WithWalk);

impl<'s, K, T: Balance, C: Comparator<K>, R: Lending, G> Cursor<View<'s, K, T, C, R, G>> {
    /// The current key. It stays readable even if it has been removed since.
    #[inline]
    pub fn entry(&self) -> Option<&K> {
        self.0.with(|walk| walk.entry().map(key))
    }

    /// Goes to the first key of a range that starts at `bound`, like [`View::lower_bound`].
    pub fn seek<Q: ?Sized>(&mut self, bound: Bound<&Q>) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.with_mut(|walk| walk.seek(Forward, bound).map(key))
    }

    /// Goes to the last key of a range that ends at `bound`, like [`View::upper_bound`].
    pub fn seek_back<Q: ?Sized>(&mut self, bound: Bound<&Q>) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.with_mut(|walk| walk.seek(Backward, bound).map(key))
    }

    /// Goes to the next key. After the last comes no key, and then the first.
    #[inline]
    pub fn move_next(&mut self) -> Option<&K> {
        self.0.with_mut(|walk| walk.step(Forward).map(key))
    }

    /// Goes to the previous key. Before the first comes no key, and then the last.
    #[inline]
    pub fn move_prev(&mut self) -> Option<&K> {
        self.0.with_mut(|walk| walk.step(Backward).map(key))
    }

    /// The view, for reading other keys and for writing. The cursor's next move sees
    /// what is written.
    #[inline]
    pub fn view(&self) -> &View<'s, K, T, C, R, G> {
        self.0.holder()
    }
}

impl<K: fmt::Debug, T: Balance, C: Comparator<K>, R: Lending, G> fmt::Debug
    for Cursor<View<'_, K, T, C, R, G>>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cursor").field(&self.entry()).finish()
    }
}
