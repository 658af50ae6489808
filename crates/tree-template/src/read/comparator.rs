//! The order of a tree's keys.

use std::cmp::Ordering;
use std::sync::Arc;

use equivalent::Comparable;
use llx_node::{Column, Computed, Hint, KeyColumn, hint_for_array, hint_for_pair, is_same_type};

/// A total order on keys of type `K`, and a way to find a probe of type `Q`
/// among them.
///
/// Any `Fn(&K, &K) -> Ordering` is one, and so is an `Arc<dyn Comparator<K> + Send + Sync>`, for
/// choosing at run time. An order that is not consistent gives wrong answers, but never undefined
/// behaviour.
///
/// ```
/// use std::cmp::Ordering;
/// use tree_template::Comparator;
///
/// struct IgnoreCase;
///
/// impl<Q: AsRef<str> + ?Sized> Comparator<String, Q> for IgnoreCase {
///     fn compare(&self, key: &String, probe: &Q) -> Ordering {
///         let lower = |byte: u8| byte.to_ascii_lowercase();
///         key.bytes().map(lower).cmp(probe.as_ref().bytes().map(lower))
///     }
/// }
///
/// assert!(IgnoreCase.compare(&"PEAR".to_owned(), "pear").is_eq());
/// ```
pub trait Comparator<K, Q: ?Sized = K> {
    /// How `key` stands to `probe`: `Less` if the key comes first.
    fn compare(&self, key: &K, probe: &Q) -> Ordering;

    /// Whether [`compare`](Self::compare) always agrees with `K`'s own [`Ord`].
    /// If so, searches among integers and byte strings can skip calling it.
    #[inline]
    fn is_natural(&self) -> bool {
        false
    }

    /// A way to get the bytes that come first in this order, for composite keys.
    ///
    /// Whenever a key's bytes and a probe's differ, [`compare`](Self::compare)
    /// must agree with their order. A multiway tree then keeps a digest of those
    /// bytes in each node, and calls `compare` only where they tie. For that, the
    /// implementation for `Q = K` must have this method, and keys must have a destructor or
    /// be at least two words long. It must return the same function every time.
    ///
    /// For keys in their own `Ord`, [`OrderPrefix`](crate::OrderPrefix) does the same in fewer
    /// lines, and also takes integers and computed bytes.
    ///
    /// ```
    /// use std::cmp::Ordering;
    /// use tree_template::Comparator;
    ///
    /// struct Versioned {
    ///     name: Vec<u8>,
    ///     sequence: u64,
    /// }
    ///
    /// struct NewestFirst;
    ///
    /// impl Comparator<Versioned> for NewestFirst {
    ///     fn compare(&self, key: &Versioned, probe: &Versioned) -> Ordering {
    ///         key.name.cmp(&probe.name).then(probe.sequence.cmp(&key.sequence))
    ///     }
    ///
    ///     fn leading_bytes(&self) -> Option<fn(&Versioned) -> &[u8]> {
    ///         Some(|key| &key.name)
    ///     }
    /// }
    ///
    /// let key = Versioned { name: b"pear".to_vec(), sequence: 7 };
    /// assert_eq!(NewestFirst.leading_bytes().unwrap()(&key), b"pear");
    /// ```
    #[inline]
    fn leading_bytes(&self) -> Option<fn(&Q) -> &[u8]> {
        None
    }

    /// As [`leading_bytes`](Self::leading_bytes), for bytes that are computed from the key and not
    /// borrowed from it.
    #[doc(hidden)]
    #[inline]
    fn computed_bytes(&self) -> Option<fn(&Q) -> Computed> {
        None
    }

    /// The *ordinal* of `probe`, if it has one: an integer by which it is ordered first. Whenever a
    /// probe's ordinal differs from a key's, [`compare`](Self::compare) must agree with their
    /// order.
    #[doc(hidden)]
    #[inline]
    fn probe_ordinal(&self, _probe: &Q) -> Option<u128> {
        None
    }

    /// The ordinal of a key. It is used only if the probe has one.
    #[doc(hidden)]
    #[inline]
    fn key_ordinal(&self, _key: &K) -> u128 {
        0
    }
}

/// The function that gives the bytes which come first in `comparator`'s order.
#[inline]
pub(crate) fn hint_of<K, Q: ?Sized>(comparator: &impl Comparator<K, Q>) -> Option<Hint<Q>> {
    let borrowed = comparator.leading_bytes().map(Hint::Borrowed);
    borrowed.or_else(|| comparator.computed_bytes().map(Hint::Computed))
}

/// The order of two keys by the bytes or the number that `comparator` says their order starts
/// with. It is `Equal` if the comparator gives neither.
#[doc(hidden)]
pub fn compare_prefixes<K>(comparator: &impl Comparator<K>, a: &K, b: &K) -> Ordering {
    match hint_of(comparator) {
        Some(hint) => hint.bytes(a).cmp(&hint.bytes(b)),
        None => comparator.probe_ordinal(a).cmp(&comparator.probe_ordinal(b)),
    }
}

/// The default [`Comparator`]: the keys' own [`Ord`].
///
/// It takes any probe that is [`Comparable`] with the key, which includes all
/// that the key can be [borrowed](std::borrow::Borrow) as.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Natural;

impl<K: Ord, Q: Comparable<K> + ?Sized> Comparator<K, Q> for Natural {
    #[inline]
    fn compare(&self, key: &K, probe: &Q) -> Ordering {
        probe.compare(key).reverse()
    }

    #[inline]
    fn is_natural(&self) -> bool {
        true
    }

    #[inline]
    fn leading_bytes(&self) -> Option<fn(&Q) -> &[u8]> {
        if const { size_of::<K>() <= size_of::<&[u8]>() } || !is_same_type::<K, Q>() {
            None
        } else if const { align_of::<K>() == 1 } {
            // An array that is stored in the node is compared there, with no digest.
            hint_for_array().filter(|_| !KeyColumn::<K>::is_inline())
        } else {
            hint_for_pair()
        }
    }
}

impl<K, F: Fn(&K, &K) -> Ordering> Comparator<K> for F {
    #[inline]
    fn compare(&self, key: &K, probe: &K) -> Ordering {
        self(key, probe)
    }
}

impl<K> Comparator<K> for Arc<dyn Comparator<K> + Send + Sync + '_> {
    #[inline]
    fn compare(&self, key: &K, probe: &K) -> Ordering {
        (**self).compare(key, probe)
    }

    #[inline]
    fn is_natural(&self) -> bool {
        (**self).is_natural()
    }

    #[inline]
    fn leading_bytes(&self) -> Option<fn(&K) -> &[u8]> {
        (**self).leading_bytes()
    }

    #[inline]
    fn computed_bytes(&self) -> Option<fn(&K) -> Computed> {
        (**self).computed_bytes()
    }
}
