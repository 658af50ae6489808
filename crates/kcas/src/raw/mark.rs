//! What a word can hold, told apart by its two low bits.

const TAG_BITS: u32 = weakdesc::Handle::TAG_BITS;
const TAG_MASK: u64 = (1 << TAG_BITS) - 1;

pub(crate) const MAX_VALUE: u64 = u64::MAX >> TAG_BITS;

/// A word's content. Each variant but `Value` is a *mark*, and holds the name of a
/// descriptor.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Value(u64),
    Claim(u64),
    Lock(u64),
    Dcss(u64),
}

impl Content {
    #[inline]
    pub(crate) fn of(bits: u64) -> Self {
        match bits & TAG_MASK {
            0 => Self::Value(Self::unmarked(bits)),
            1 => Self::Claim(bits & !TAG_MASK),
            2 => Self::Lock(bits & !TAG_MASK),
            _ => Self::Dcss(bits & !TAG_MASK),
        }
    }

    /// The value in a word that holds no mark.
    #[inline]
    pub(crate) fn unmarked(bits: u64) -> u64 {
        bits >> TAG_BITS
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        match self {
            Self::Value(value) => value << TAG_BITS,
            Self::Claim(name) => name | 1,
            Self::Lock(name) => name | 2,
            Self::Dcss(name) => name | 3,
        }
    }
}
