//! A value that is too large for a machine word, but is still `Copy`.

use super::Contender;

/// 32 bytes that stand for a `u64`, so that a map of them can be a
/// [`Subject`](super::Subject).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LargeValue([u64; 4]);

impl LargeValue {
    /// The value that stands for `number`.
    #[inline]
    pub fn new(number: u64) -> Self {
        // The exclusive or of 1, 2 and 3 is zero.
        Self([number, 1, 2, 3])
    }

    /// The number that it stands for. This reads all 32 bytes.
    #[inline]
    pub fn number(&self) -> u64 {
        self.0.iter().fold(0, |number, word| number ^ word)
    }
}

/// `bbtree` from `u64` to [`LargeValue`], in a build with the peers.
// Not inlined, so that its trials are compiled here and not in the caller.
#[inline(never)]
pub fn bbtree_with_large_values() -> Option<Contender> {
    #[cfg(feature = "peers")]
    return Some(super::to_beat::with_large_values());
    #[cfg(not(feature = "peers"))]
    None
}
