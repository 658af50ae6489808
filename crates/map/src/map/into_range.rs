//! The methods that take over a view, and the iterators that own one.

use std::borrow::Borrow;
use std::ops::RangeBounds;

use tree_template::{Comparator, Lending, Owning};

use super::{AnyView, CanRead, Cursor, View};
use crate::Balance;
use crate::access::{Scan, Walk};

/// # Iterators and cursors that can be stored
impl<K, V, T, C, R, G> View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanRead<K, V, T, R>,
{
    /// As [`range`](Self::range), but the iterator owns the view and yields clones.
    /// So it can be returned from a function or kept in a struct, and it is `Send` if
    /// the view is.
    ///
    /// Until it is dropped, it [holds back](crate::guide#what-a-long-lived-view-costs) up to one
    /// old copy of the map, as its view would.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// fn tail(map: &AbTreeMap<u32, char>) -> impl DoubleEndedIterator<Item = (u32, char)> + Send {
    ///     map.pin_owned().into_range(2..)
    /// }
    ///
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// assert!(tail(&map).eq([(2, 'b'), (3, 'c')]));
    /// ```
    #[inline]
    pub fn into_range<Q: ?Sized, B: RangeBounds<Q>>(self, range: B) -> IntoRange<Self>
    where
        K: Borrow<Q> + Clone,
        V: Clone,
        C: Comparator<K, Q>,
    {
        IntoRange(self.with_scan(range))
    }

    /// As [`into_range`](Self::into_range), but it yields what `project` makes of each
    /// entry. Use it for values that are not `Clone`, or to clone only a part.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    /// let hits = AbTreeMap::from([(1, AtomicU64::new(5)), (2, AtomicU64::new(7))]);
    /// let counts = hits.pin().into_range_with(.., |_, count| count.load(Relaxed));
    /// assert!(counts.eq([5, 7]));
    /// ```
    #[inline]
    pub fn into_range_with<Q: ?Sized, B: RangeBounds<Q>, E, F: FnMut(&K, &V) -> E>(
        self,
        range: B,
        project: F,
    ) -> IntoRangeWith<Self, F>
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        IntoRangeWith(self.with_scan(range), project)
    }

    /// A [`Cursor`] that owns this view, and starts on no entry.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let map = AbTreeMap::from([(1, 'a'), (2, 'b')]);
    /// let mut cursor = map.pin().into_cursor();
    /// assert_eq!(cursor.move_next(), Some((&1, &'a')));
    /// ```
    pub fn into_cursor(self) -> Cursor<Self> {
        Cursor(Owning::new(self, |view| &view.guard, |view, order, _| Walk::new(view, order)))
    }

    #[inline]
    pub(crate) fn with_scan<Q: ?Sized>(
        self,
        range: impl RangeBounds<Q>,
    ) -> <Self as AnyView>::WithScan
    where
        C: Comparator<K, Q>,
    {
        let mut owning: <Self as AnyView>::WithScan =
            Owning::new(self, |view| &view.guard, |view, order, _| Scan::new(view, order));
        owning.with_mut(|scan| scan.narrow(range.start_bound(), range.end_bound()));
        owning
    }
}

/// The cloned entries of a range, from [`View::into_range`]. It has the guarantees
/// of [`Iter`](super::Iter).
///
/// `W` is the type of the view that it owns:
///
/// ```
/// # use llx_abtree::{AbTree, AbTreeMap, OwnedPinned};
/// use llx_abtree::map::IntoRange;
///
/// struct Scan {
///     entries: IntoRange<OwnedPinned<'static, u32, char, AbTree>>,
/// }
///
/// let map = std::sync::Arc::new(AbTreeMap::from([(1, 'a'), (2, 'b')]));
/// let mut scan = Scan { entries: map.pin_arc().into_range(..) };
/// assert_eq!(scan.entries.next_back(), Some((2, 'b')));
/// ```
#[must_use = "iterators are lazy"]
pub struct IntoRange<W: AnyView>(W::WithScan);

/// What a function `F` makes of the entries of a range, from
/// [`View::into_range_with`]. Otherwise it is like [`IntoRange`].
#[must_use = "iterators are lazy"]
pub struct IntoRangeWith<W: AnyView, F>(W::WithScan, F);

/// Implements the iterator traits for a struct whose first field is a scan with its
/// view. `$project` makes an item from the key, the value and the other fields.
macro_rules! owning_iterator {
    (
        impl[$($generics:tt)*] $name:ty where [$($bounds:tt)*]
        yields $item:ty, by |$key:pat_param, $value:pat_param $(, $field:ident)?| $project:expr
    ) => {
        impl<$($generics)*> Iterator for $name where $($bounds)* {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                let Self(owning $(, $field)?) = self;
                owning.with_mut(|scan| scan.next().map(|($key, $value)| $project))
            }

            #[inline]
            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.with(|scan| scan.size_hint())
            }

            #[inline]
            fn fold<B, Step: FnMut(B, $item) -> B>(mut self, start: B, mut step: Step) -> B {
                let Self(owning $(, $field)?) = &mut self;
                owning.with_mut(|scan| {
                    scan.fold_leaves(tree_template::Direction::Forward, start, |result, leaf| {
                        leaf.fold(result, |result, ($key, $value)| step(result, $project))
                    })
                })
            }
        }

        impl<$($generics)*> DoubleEndedIterator for $name where $($bounds)* {
            #[inline]
            fn next_back(&mut self) -> Option<$item> {
                let Self(owning $(, $field)?) = self;
                owning.with_mut(|scan| scan.next_back().map(|($key, $value)| $project))
            }

            #[inline]
            fn rfold<B, Step: FnMut(B, $item) -> B>(mut self, start: B, mut step: Step) -> B {
                let Self(owning $(, $field)?) = &mut self;
                owning.with_mut(|scan| {
                    scan.fold_leaves(tree_template::Direction::Backward, start, |result, leaf| {
                        leaf.rfold(result, |result, ($key, $value)| step(result, $project))
                    })
                })
            }
        }

        impl<$($generics)*> std::iter::FusedIterator for $name where $($bounds)* {}
    };
}

pub(crate) use owning_iterator;

owning_iterator! {
    impl[K: Clone, V: Clone, T, C, R, G] IntoRange<View<'_, K, V, T, C, R, G>>
    where [T: Balance, C: Comparator<K>, R: Lending]
    yields (K, V), by |key, value| (key.clone(), value.clone())
}

owning_iterator! {
    impl[K, V, T, C, R, G, E, F] IntoRangeWith<View<'_, K, V, T, C, R, G>, F>
    where [T: Balance, C: Comparator<K>, R: Lending, F: FnMut(&K, &V) -> E]
    yields E, by |key, value, project| project(key, value)
}

llx_sync::opaque_debug!([W: AnyView] IntoRange<W>);

llx_sync::opaque_debug!([W: AnyView, F] IntoRangeWith<W, F>);
