//! The methods that take over a set's view, and the iterators that own one.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use tree_template::{Comparator, Lending, Owning};

use super::{Cursor, View};
use crate::Balance;
use crate::access::Walk;
use crate::map::{AnyView, CanRead, owning_iterator};

/// # Iterators and cursors that can be stored
impl<K, T: Balance, C: Comparator<K>, R: Lending, G: CanRead<K, (), T, R>> View<'_, K, T, C, R, G> {
    /// As [`range`](Self::range), but the iterator owns the view and yields clones.
    /// So it can be returned from a function or kept in a struct, and it is `Send` if
    /// the view is.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// let tail = set.pin().into_range(2..);
    /// assert!(tail.eq([2, 3]));
    /// ```
    #[inline]
    pub fn into_range<Q: ?Sized, B: RangeBounds<Q>>(self, range: B) -> IntoRange<Self>
    where
        K: Borrow<Q> + Clone,
        C: Comparator<K, Q>,
    {
        IntoRange(self.0.with_scan(range))
    }

    /// As [`into_range`](Self::into_range), but it yields what `project` makes of each key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2, 3]);
    /// assert!(set.pin().into_range_with(2.., |key| key * 10).eq([20, 30]));
    /// ```
    #[inline]
    pub fn into_range_with<Q: ?Sized, B: RangeBounds<Q>, E, F: FnMut(&K) -> E>(
        self,
        range: B,
        project: F,
    ) -> IntoRangeWith<Self, F>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        IntoRangeWith(self.0.with_scan(range), project)
    }

    /// A [`Cursor`] that owns this view, and starts on no key.
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let set = AbTreeSet::from([1, 2]);
    /// let mut cursor = set.pin().into_cursor();
    /// assert_eq!(cursor.move_prev(), Some(&2));
    /// ```
    pub fn into_cursor(self) -> Cursor<Self> {
        Cursor(Owning::new(self, |view| &view.0.guard, |view, order, _| Walk::new(view, order)))
    }
}

/// The cloned keys of a range, from [`View::into_range`]. As with
/// [`map::IntoRange`](crate::map::IntoRange), `W` is the type of the view that it owns.
#[must_use = "iterators are lazy"]
pub struct IntoRange<W: AnyView>(W::WithScan);

/// What a function `F` makes of the keys of a range, from [`View::into_range_with`].
/// Otherwise it is like [`IntoRange`].
#[must_use = "iterators are lazy"]
pub struct IntoRangeWith<W: AnyView, F>(W::WithScan, F);

owning_iterator! {
    impl[K: Clone, T, C, R, G] IntoRange<View<'_, K, T, C, R, G>>
    where [T: Balance, C: Comparator<K>, R: Lending]
    yields K, by |key, _| key.clone()
}

owning_iterator! {
    impl[K, T, C, R, G, E, F] IntoRangeWith<View<'_, K, T, C, R, G>, F>
    where [T: Balance, C: Comparator<K>, R: Lending, F: FnMut(&K) -> E]
    yields E, by |key, _, project| project(key)
}

llx_sync::opaque_debug!([W: AnyView] IntoRange<W>);

llx_sync::opaque_debug!([W: AnyView, F] IntoRangeWith<W, F>);
