//! Comparing byte strings as integers.
//!
//! The strings of one node usually share a *prefix*. A string's *head* is the fifteen
//! bytes after that prefix, padded with zeros, and then the number of bytes that remain,
//! capped at sixteen. As integers, heads are ordered like their strings. Two strings with
//! equal heads are equal if that number is below sixteen.

use crate::hint::Computed;

const HEAD_BYTES: usize = size_of::<u128>();
/// The most bytes that a [`Prefix`] stores. A longer one has to be read from one of the strings.
const INLINE_PREFIX: usize = 30;
const PREFIX_BYTES: usize = size_of::<Prefix>();

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
#[repr(C, packed(8))]
pub(crate) struct Head(u128);

impl Head {
    /// `next` is the start of the `remaining` bytes, padded with zeros.
    #[inline]
    fn new(next: u128, remaining: usize) -> Self {
        Self(next & !0xff | remaining.min(HEAD_BYTES) as u128)
    }

    /// The head of what follows the first `skipped` bytes of `string`.
    #[inline]
    pub(crate) fn of(string: &[u8], skipped: usize) -> Self {
        let rest = string.get(skipped..).unwrap_or_default();
        let next = if let Some(next) = rest.first_chunk() {
            u128::from_be_bytes(*next)
        } else if let Some(last) = string.last_chunk() {
            u128::from_be_bytes(*last).unbounded_shl(8 * (HEAD_BYTES - rest.len()) as u32)
        } else {
            let mut next = [0; HEAD_BYTES];
            next[..rest.len()].copy_from_slice(rest);
            u128::from_be_bytes(next)
        };
        Self::new(next, rest.len())
    }

    /// How many of their first bytes two heads share.
    pub(crate) fn shared_bytes(self, other: Self) -> usize {
        (self.0 ^ other.0).leading_zeros() as usize / 8
    }

    /// Whether the head holds every byte of its string after the prefix, so that equal heads mean
    /// equal strings.
    #[inline]
    pub(crate) fn is_whole(self) -> bool {
        usize::from(self.0 as u8) < HEAD_BYTES
    }
}

/// The bytes that some strings all start with.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub(crate) struct Prefix {
    /// Padded with zeros.
    start: [u8; INLINE_PREFIX],
    len: u16,
}

impl Prefix {
    pub(crate) fn common(a: &[u8], b: &[u8]) -> Self {
        let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
        let mut prefix = Self { len: shared.try_into().unwrap_or(u16::MAX), ..Self::default() };
        let inline = shared.min(INLINE_PREFIX);
        prefix.start[..inline].copy_from_slice(&a[..inline]);
        prefix
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.into()
    }

    /// Its bytes, unless it is too long to hold them.
    #[inline]
    pub(crate) fn bytes(&self) -> Option<&[u8]> {
        self.start.get(..self.len())
    }
}

/// A string whose start has been copied and padded, so that a search can compare it
/// with one prefix after another with no branch on a length.
pub(crate) struct PaddedProbe {
    start: [u8; PREFIX_BYTES + HEAD_BYTES],
    len: usize,
}

impl PaddedProbe {
    #[inline]
    pub(crate) fn new(string: &[u8]) -> Self {
        let mut padded = Self { start: [0; PREFIX_BYTES + HEAD_BYTES], len: string.len() };
        let copied = string.len().min(padded.start.len());
        padded.start[..copied].copy_from_slice(&string[..copied]);
        padded
    }

    /// The string, if all of it was copied.
    #[inline]
    pub(crate) fn whole(&self) -> Option<&[u8]> {
        const { assert!(Computed::CAPACITY <= PREFIX_BYTES + HEAD_BYTES) };
        self.start.get(..self.len)
    }

    /// The head that follows `prefix`. `None` if the string does not start with the prefix, or if
    /// the prefix is longer than the bytes that a [`Prefix`] stores.
    #[inline]
    pub(crate) fn head_after(&self, prefix: &Prefix) -> Option<Head> {
        /// The slice that starts at `INLINE_PREFIX - n` is `n` bytes of ones and then zeros: a
        /// mask for a prefix of `n` bytes.
        static MASKS: [u8; INLINE_PREFIX + PREFIX_BYTES] = {
            let mut masks = [0; INLINE_PREFIX + PREFIX_BYTES];
            masks.split_at_mut(INLINE_PREFIX).0.copy_from_slice(&[0xff; INLINE_PREFIX]);
            masks
        };
        let mask = &MASKS[INLINE_PREFIX.checked_sub(prefix.len())?..];
        let word = |bytes: &[u8], at: usize| u64::from_ne_bytes(chunk(bytes, at));
        let differ = |at: usize| (word(&self.start, at) ^ word(&prefix.start, at)) & word(mask, at);
        let remaining = self.len.checked_sub(prefix.len())?;
        (differ(0) | differ(8) | differ(16) | differ(INLINE_PREFIX - 8) == 0)
            .then(|| Head::new(u128::from_be_bytes(chunk(&self.start, prefix.len())), remaining))
    }
}

#[inline]
fn chunk<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    *bytes[at..].first_chunk().expect("the padding covers every chunk")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strings() -> Vec<Vec<u8>> {
        let stems = [vec![0; 50], vec![7; 50]];
        let mut strings = Vec::new();
        for (stem, len) in stems.iter().flat_map(|stem| (0..50).map(move |len| (stem, len))) {
            strings.extend([&[][..], &[1], &[0xff, 0]].map(|end| [&stem[..len], end].concat()));
        }
        strings
    }

    #[test]
    fn heads_are_ordered_like_their_strings() {
        let strings = strings();
        for (a, b) in strings.iter().flat_map(|a| strings.iter().map(move |b| (a, b))) {
            let shared = Prefix::common(a, b).len();
            for skipped in [0, shared / 2, shared] {
                let (x, y) = (Head::of(a, skipped), Head::of(b, skipped));
                assert!(x.cmp(&y) == a.cmp(b) || x == y && !x.is_whole(), "{a:?} {b:?} {skipped}");
            }
        }
    }

    #[test]
    fn a_padded_string_has_the_same_heads() {
        let strings = strings();
        for (a, b) in strings.iter().flat_map(|a| strings.iter().map(move |b| (a, b))) {
            let fits = b.len() <= INLINE_PREFIX && a.starts_with(b);
            let head = PaddedProbe::new(a).head_after(&Prefix::common(b, b));
            assert!(head == fits.then(|| Head::of(a, b.len())), "{a:?} {b:?}");
        }
    }
}
