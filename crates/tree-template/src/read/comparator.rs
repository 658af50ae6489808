//! The order of a tree's keys.

use std::cmp::Ordering;
use std::sync::Arc;

use equivalent::Comparable;
use llx_node::{hint_for_pair, is_same_type};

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
    /// implementation for `Q = K` must have this method, and keys must be at least two words
    /// long. It must return the same function every time.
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
        if const { size_of::<K>() > size_of::<&[u8]>() } && is_same_type::<K, Q>() {
            hint_for_pair()
        } else {
            None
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
}
