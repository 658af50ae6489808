//! Functions that give the bytes by which a key is ordered first.

use std::ops::Deref;

/// A function that gives the bytes by which a `T` is ordered first, such as the name in a
/// `(name, sequence)` key. Two items whose bytes differ are ordered as those bytes are. It comes
/// from a comparator.
#[allow(missing_debug_implementations, reason = "it is only a pointer")]
pub enum Hint<T: ?Sized> {
    /// The item holds the bytes.
    Borrowed(fn(&T) -> &[u8]),
    /// The bytes are worked out from the item.
    Computed(fn(&T) -> Computed),
}

llx_sync::always_copy!([T: ?Sized] Hint<T>);

impl<T: ?Sized> Hint<T> {
    /// The bytes of `item`.
    #[inline]
    pub fn bytes(self, item: &T) -> Bytes<'_> {
        match self {
            Self::Borrowed(borrow) => Bytes::Borrowed(borrow(item)),
            Self::Computed(compute) => Bytes::Computed(compute(item)),
        }
    }
}

/// The start of a computed byte string. Only the first `CAPACITY` bytes are kept. That never
/// reverses the order of two strings: it only makes more of them tie.
#[derive(Clone, Copy, Debug)]
pub struct Computed {
    start: [u8; Self::CAPACITY],
    len: u8,
}

impl Computed {
    /// How many bytes are kept.
    pub const CAPACITY: usize = 47;

    /// Keeps up to [`CAPACITY`](Self::CAPACITY) bytes from the start of `bytes`.
    #[inline]
    pub fn new(bytes: impl IntoIterator<Item = u8>) -> Self {
        let mut start = [0; Self::CAPACITY];
        let len = start.iter_mut().zip(bytes).map(|(slot, byte)| *slot = byte).count() as u8;
        Self { start, len }
    }
}

/// What a [`Hint`] gives.
#[derive(Debug)]
pub enum Bytes<'a> {
    /// From [`Hint::Borrowed`].
    Borrowed(&'a [u8]),
    /// From [`Hint::Computed`].
    Computed(Computed),
}

impl Deref for Bytes<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Computed(Computed { start, len }) => &start[..usize::from(*len)],
        }
    }
}
