//! How a user's own key type opts in to the fast search.

use std::cmp::{Ordering, Reverse};

use equivalent::Comparable;
use llx_node::{Column, Computed, KeyColumn};

use super::comparator::Comparator;
use sealed::{Integer, Kind, Parts, Shape};

/// A key that says which integer or which bytes its order starts with. A map whose comparator is
/// [`ByPrefix`] searches by those, and calls `Ord` only where they tie.
///
/// If the prefixes of two keys differ, the keys must be ordered as their prefixes are. A prefix
/// that breaks this rule gives wrong answers, but never undefined behaviour, and a map's `check`
/// reports it.
///
/// ```
/// use tree_template::{OrderPrefix, Prefix};
///
/// #[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
/// struct Event {
///     time: u64,
///     source: String,
/// }
///
/// impl OrderPrefix for Event {
///     fn order_prefix(&self) -> impl Prefix<'_> {
///         self.time
///     }
/// }
/// ```
///
/// [`Prefix`] lists what can be returned. A probe of another type than the key, such as a `str`,
/// must implement this trait too. It gets the fast search if its prefix is of the same kind as
/// the key's and, for an integer, of the same type.
pub trait OrderPrefix {
    /// What comes first in this key's order. It is called often, so it should be cheap.
    fn order_prefix(&self) -> impl Prefix<'_>;
}

/// What [`OrderPrefix::order_prefix`] can return. The trait is sealed.
///
/// | Kind | Types | Ordered |
/// |---|---|---|
/// | An integer | Any integer, a `Reverse` of one, or a pair of those of up to 128 bits in all | By `Ord` |
/// | Borrowed bytes | `&str`, `&[u8]`, or a reference to any other `AsRef<[u8]>` | As byte strings |
/// | Computed bytes | `[u8; N]` and [`PrefixBytes`] | As byte strings |
pub trait Prefix<'k>: Parts<'k> {}

impl<'k, P: Parts<'k>> Prefix<'k> for P {}

/// A [`Prefix`] of computed bytes, which is made by `collect` and allocates nothing.
///
/// It takes only the first few dozen bytes from its iterator. Keys that share all of those are
/// told apart by `Ord`.
///
/// ```
/// use tree_template::{OrderPrefix, Prefix, PrefixBytes};
///
/// /// Its `Ord` ignores case.
/// struct Name(String);
///
/// impl OrderPrefix for Name {
///     fn order_prefix(&self) -> impl Prefix<'_> {
///         self.0.bytes().map(|byte| byte.to_ascii_lowercase()).collect::<PrefixBytes>()
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct PrefixBytes(Computed);

impl FromIterator<u8> for PrefixBytes {
    #[inline]
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        Self(Computed::new(bytes))
    }
}

/// The [`Comparator`] for keys that implement [`OrderPrefix`]. The order is their own `Ord`, as
/// with [`Natural`](crate::Natural). It speeds up the (a,b)-tree and the B-slack trees, but not
/// the binary trees.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct ByPrefix;

/// The kind of the prefixes of a `T`.
#[inline]
fn kind_of<T: OrderPrefix + ?Sized>() -> Kind {
    // The type of the prefix has no name, so it is inferred from the method.
    #[inline]
    fn returned<'k, T: ?Sized + 'k, P: Prefix<'k>>(_: fn(&'k T) -> P) -> Kind {
        P::KIND
    }
    returned(T::order_prefix)
}

/// The kind of prefix that keys and probes both have. `None` if theirs cannot be compared.
#[inline]
fn common_kind<K: OrderPrefix, Q: OrderPrefix + ?Sized>() -> Option<Kind> {
    Some(kind_of::<K>()).filter(|kind| *kind == kind_of::<Q>())
}

/// Whether searches compare ordinals. A key that is stored in the node gives its integer at no
/// cost. A boxed key's integer is instead turned into bytes, so that the node's digest keeps it at
/// hand.
#[inline]
fn has_ordinals<K: OrderPrefix, Q: OrderPrefix + ?Sized>() -> bool {
    KeyColumn::<K>::is_inline() && matches!(common_kind::<K, Q>(), Some(Kind::Integer(_)))
}

impl<K: Ord + OrderPrefix, Q: Comparable<K> + OrderPrefix + ?Sized> Comparator<K, Q> for ByPrefix {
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
        (common_kind::<K, Q>() == Some(Kind::Borrowed))
            .then_some(|probe| probe.order_prefix().borrowed())
    }

    #[inline]
    fn computed_bytes(&self) -> Option<fn(&Q) -> Computed> {
        let is_computed = common_kind::<K, Q>().is_some_and(|kind| kind != Kind::Borrowed)
            && !has_ordinals::<K, Q>();
        is_computed.then_some(|probe| probe.order_prefix().computed())
    }

    #[inline]
    fn probe_ordinal(&self, probe: &Q) -> Option<u128> {
        has_ordinals::<K, Q>().then(|| probe.order_prefix().ordinal())
    }

    #[inline]
    fn key_ordinal(&self, key: &K) -> u128 {
        key.order_prefix().ordinal()
    }
}

mod sealed {
    use llx_node::Computed;

    /// Tells integer types apart. The first mask has the top bit of each of the type's fields. The
    /// second has the bits that are flipped to make an ordinal, such as a sign bit.
    pub type Shape = (u128, u128);

    #[derive(Debug, PartialEq)]
    pub enum Kind {
        /// With the [`Integer::SHAPE`], since ordinals of different types do not compare.
        Integer(Shape),
        Borrowed,
        Computed,
    }

    /// A prefix overrides the one method that its `KIND` names.
    pub trait Parts<'k>: Sized {
        const KIND: Kind;

        /// An unsigned number that is ordered as the integer is.
        #[inline]
        fn ordinal(self) -> u128 {
            0
        }

        #[inline]
        fn borrowed(self) -> &'k [u8] {
            &[]
        }

        #[inline]
        fn computed(self) -> Computed {
            Computed::new(self.ordinal().to_be_bytes())
        }
    }

    /// A prefix whose ordinal fits in `BITS` bits.
    pub trait Integer: Parts<'static> {
        const BITS: u32;
        const SHAPE: Shape;
    }
}

impl<'k, T: AsRef<[u8]> + ?Sized> Parts<'k> for &'k T {
    const KIND: Kind = Kind::Borrowed;

    #[inline]
    fn borrowed(self) -> &'k [u8] {
        self.as_ref()
    }
}

impl Parts<'_> for PrefixBytes {
    const KIND: Kind = Kind::Computed;

    #[inline]
    fn computed(self) -> Computed {
        self.0
    }
}

impl<const N: usize> Parts<'_> for [u8; N] {
    const KIND: Kind = Kind::Computed;

    #[inline]
    fn computed(self) -> Computed {
        Computed::new(self)
    }
}

impl<I: Integer> Parts<'_> for Reverse<I> {
    const KIND: Kind = Kind::Integer(<Self as Integer>::SHAPE);

    #[inline]
    fn ordinal(self) -> u128 {
        self.0.ordinal() ^ u128::MAX >> (u128::BITS - I::BITS)
    }
}

impl<I: Integer> Integer for Reverse<I> {
    const BITS: u32 = I::BITS;
    const SHAPE: Shape = (I::SHAPE.0, I::SHAPE.1 ^ u128::MAX >> (u128::BITS - I::BITS));
}

impl<A: Integer, B: Integer> Parts<'_> for (A, B) {
    const KIND: Kind = Kind::Integer(<Self as Integer>::SHAPE);

    #[inline]
    fn ordinal(self) -> u128 {
        self.0.ordinal() << B::BITS | self.1.ordinal()
    }
}

impl<A: Integer, B: Integer> Integer for (A, B) {
    const BITS: u32 = A::BITS + B::BITS;
    const SHAPE: Shape = {
        assert!(Self::BITS <= u128::BITS, "a prefix has at most 128 bits");
        (A::SHAPE.0 << B::BITS | B::SHAPE.0, A::SHAPE.1 << B::BITS | B::SHAPE.1)
    };
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Parts<'_> for $integer {
            const KIND: Kind = Kind::Integer(<Self as Integer>::SHAPE);

            #[inline]
            fn ordinal(self) -> u128 {
                self.abs_diff(Self::MIN) as u128
            }
        }

        impl Integer for $integer {
            const BITS: u32 = Self::BITS;
            const SHAPE: Shape = (1 << (Self::BITS - 1), Self::MIN.abs_diff(0) as u128);
        }

        impl OrderPrefix for $integer {
            #[inline]
            fn order_prefix(&self) -> impl Prefix<'_> {
                *self
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);

macro_rules! strings {
    ($($string:ty),*) => {$(
        impl OrderPrefix for $string {
            #[inline]
            fn order_prefix(&self) -> impl Prefix<'_> {
                self
            }
        }
    )*};
}

strings!(str, String, [u8], Vec<u8>);
