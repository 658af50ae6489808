//! A cursor that owns its view.

use std::fmt;
use std::ops::Bound;

use tree_template::Direction::{Backward, Forward};
use tree_template::{Comparator, Lending};

use super::{AnyView, View};
use crate::Balance;

/// A position in a map that can move both ways, from [`View::into_cursor`]. It is on
/// an entry or on none, and lends that entry without cloning it.
///
/// `W` is the type of the view that it owns. So it can be kept in a struct, and it is
/// `Send` if the view is. It [holds back garbage](crate::guide#what-a-long-lived-view-costs) until
/// it is dropped, and without bound if it keeps moving over a pinned view while others write.
///
/// ```
/// # use llx_abtree::{AbTree, AbTreeMap, OwnedPinned};
/// use llx_abtree::map::Cursor;
/// use std::ops::Bound::Included;
///
/// let map = std::sync::Arc::new(AbTreeMap::from([(10, 'a'), (20, 'b'), (30, 'c')]));
/// let mut cursor: Cursor<OwnedPinned<'static, u32, char, AbTree>> = map.pin_arc().into_cursor();
/// assert_eq!(cursor.seek(Included(&15)), Some((&20, &'b')));
///
/// cursor.view().remove(&20);
/// assert_eq!(cursor.entry(), Some((&20, &'b')));
/// assert_eq!(cursor.move_next(), Some((&30, &'c')));
/// assert_eq!(cursor.move_prev(), Some((&10, &'a')));
/// ```
///
/// On a snapshot it shows one instant. On a pinned view a seek is linearizable, and a
/// run of moves in one direction has the guarantees of [`Iter`](super::Iter): it
/// passes keys in strict order, and skips none that is present throughout the run.
///
/// A move takes constant time, amortised over a run. After a write to the nearby keys
/// it makes one search. If a comparison panics, the cursor is left on no entry.
#[must_use = "a cursor does nothing until it is moved"]
pub struct Cursor<W: AnyView>(pub(super) W::WithWalk);

impl<'m, K, V, T, C, R, G> Cursor<View<'m, K, V, T, C, R, G>>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
{
    /// The current entry. It stays readable even if it has been removed since.
    #[inline]
    pub fn entry(&self) -> Option<(&K, &V)> {
        self.0.with(|walk| walk.entry())
    }

    /// Goes to the first entry of a range that starts at `bound`, like [`View::lower_bound`].
    pub fn seek<Q: ?Sized>(&mut self, bound: Bound<&Q>) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        self.0.with_mut(|walk| walk.seek(Forward, bound))
    }

    /// Goes to the last entry of a range that ends at `bound`, like [`View::upper_bound`].
    pub fn seek_back<Q: ?Sized>(&mut self, bound: Bound<&Q>) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        self.0.with_mut(|walk| walk.seek(Backward, bound))
    }

    /// Goes to the next entry. After the last comes no entry, and then the first.
    #[inline]
    pub fn move_next(&mut self) -> Option<(&K, &V)> {
        self.0.with_mut(|walk| walk.step(Forward))
    }

    /// Goes to the previous entry. Before the first comes no entry, and then the last.
    #[inline]
    pub fn move_prev(&mut self) -> Option<(&K, &V)> {
        self.0.with_mut(|walk| walk.step(Backward))
    }

    /// The view, for reading other keys and for writing. The cursor's next move sees
    /// what is written.
    #[inline]
    pub fn view(&self) -> &View<'m, K, V, T, C, R, G> {
        self.0.holder()
    }
}

impl<K: fmt::Debug, V: fmt::Debug, T, C, R, G> fmt::Debug for Cursor<View<'_, K, V, T, C, R, G>>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cursor").field(&self.entry()).finish()
    }
}
