//! Iterators over a view, and over an owned map.

use std::fmt;
use std::iter::FusedIterator;

use tree_template::Direction::{Backward, Forward};
use tree_template::{Comparator, Debra, IntoEntries, Lending, Natural};

use crate::Balance;
use crate::access::Scan;
use crate::layout::Layout;

macro_rules! scanning_iterator {
    ($(#[$doc:meta])* $name:ident yields $item:ty, by $project:expr) => {
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct $name<'g, K, V, T: Balance, C = Natural, R: Lending = Debra>(
            pub(crate) Scan<'g, Layout<K, V, T, R>, C>,
        );

        impl<'g, K, V, T: Balance, C: Comparator<K>, R: Lending> Iterator for $name<'g, K, V, T, C, R> {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next().map($project)
            }

            #[inline]
            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }

            #[inline]
            fn fold<B, F: FnMut(B, $item) -> B>(mut self, start: B, mut f: F) -> B {
                self.0.fold_leaves(Forward, start, |result, leaf| {
                    leaf.map($project).fold(result, &mut f)
                })
            }

            #[inline]
            fn nth(&mut self, n: usize) -> Option<$item> {
                self.0.nth(n).map($project)
            }

            fn count(mut self) -> usize {
                self.0.fold_leaves(Forward, 0, |count, leaf| count + leaf.len())
            }

            fn last(mut self) -> Option<$item> {
                self.next_back()
            }
        }

        impl<'g, K, V, T: Balance, C: Comparator<K>, R: Lending> DoubleEndedIterator
            for $name<'g, K, V, T, C, R>
        {
            #[inline]
            fn next_back(&mut self) -> Option<$item> {
                self.0.next_back().map($project)
            }

            #[inline]
            fn rfold<B, F: FnMut(B, $item) -> B>(mut self, start: B, mut f: F) -> B {
                self.0.fold_leaves(Backward, start, |result, leaf| {
                    leaf.map($project).rfold(result, &mut f)
                })
            }
        }

        impl<K, V, T: Balance, C: Comparator<K>, R: Lending> FusedIterator for $name<'_, K, V, T, C, R> {}

        impl<K, V, T: Balance, C, R: Lending> Clone for $name<'_, K, V, T, C, R> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<'g, K, V, T: Balance, C: Comparator<K>, R: Lending> fmt::Debug for $name<'g, K, V, T, C, R>
        where
            $item: fmt::Debug,
        {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_list().entries(self.clone()).finish()
            }
        }
    };
}

scanning_iterator! {
    /// The entries of a view, in order.
    ///
    /// Over a snapshot it shows one instant. Over a pinned view it never
    /// restarts or waits: it yields keys in strict order, within its bounds,
    /// and among them every key that is present from its creation to its end.
    /// It may or may not show an update made in that time.
    Iter yields (&'g K, &'g V), by |entry| entry
}

scanning_iterator! {
    /// The keys of a view, with the guarantees of [`Iter`].
    Keys yields &'g K, by |(key, _)| key
}

scanning_iterator! {
    /// The values of a view, with the guarantees of [`Iter`].
    Values yields &'g V, by |(_, value)| value
}

/// The owned entries of a map, in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K, V, T: Balance, R: Lending = Debra>(
    pub(super) IntoEntries<Layout<K, V, T, R>>,
);

impl<K, V, T: Balance, R: Lending> Iterator for IntoIter<K, V, T, R> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, V, T: Balance, R: Lending> DoubleEndedIterator for IntoIter<K, V, T, R> {
    fn next_back(&mut self) -> Option<(K, V)> {
        self.0.next_back()
    }
}

impl<K, V, T: Balance, R: Lending> ExactSizeIterator for IntoIter<K, V, T, R> {}
impl<K, V, T: Balance, R: Lending> FusedIterator for IntoIter<K, V, T, R> {}

impl<K, V, T: Balance, R: Lending> fmt::Debug for IntoIter<K, V, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").field("len", &self.len()).finish_non_exhaustive()
    }
}
