//! Searching a node through its digest.

use std::cmp::Ordering;
use std::ops::Range;

use super::counting::count_below;
use crate::digest::Digest;
use crate::format::{Format, has_digest};
use crate::head::{Head, PaddedProbe};
use crate::hint::{Bytes, Hint};
use crate::node::RawNode;
use crate::strings::as_bytes;

/// The bytes that a search's probe is ordered by.
#[allow(missing_debug_implementations, reason = "it lives only within a search")]
pub struct ByteProbe<'q> {
    /// Empty if the bytes were computed. `padded` then holds all of them.
    borrowed: &'q [u8],
    padded: PaddedProbe,
    /// Whether the bytes came from a hint. If so, a key with the same bytes may still differ from
    /// the probe. If not, the bytes are the whole probe.
    is_hinted: bool,
}

/// The keys of a node that its digest cannot tell from a probe.
#[derive(Debug)]
pub struct Ties {
    /// The keys before these are below the probe, and those after them above.
    pub indices: Range<usize>,
    /// Whether these are equal to it. If not, the caller must compare them.
    pub are_equal: bool,
}

impl<'q> ByteProbe<'q> {
    /// The bytes of `probe`: itself, if it and the keys are byte strings in their natural
    /// order, and otherwise what `hint` gives, if there is one.
    #[inline]
    pub fn new<F: Format, Q: ?Sized>(
        probe: &'q Q,
        is_natural: bool,
        hint: Option<Hint<Q>>,
    ) -> Option<Self> {
        let (bytes, is_hinted) = match as_bytes(probe) {
            Some(bytes) if is_natural && has_digest::<F>(false) => (Bytes::Borrowed(bytes), false),
            _ => (hint?.bytes(probe), true),
        };
        let borrowed = if let Bytes::Borrowed(bytes) = bytes { bytes } else { &[] };
        Some(Self { borrowed, padded: PaddedProbe::new(&bytes), is_hinted })
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        self.padded.whole().unwrap_or(self.borrowed)
    }

    /// Narrows down where the probe is among `node`'s keys. `hint` returns the tree's hint. It is
    /// a closure because the hint is needed only if the probe does not match the node's prefix,
    /// or the prefix is too long for the digest to store.
    ///
    /// # Safety
    ///
    /// The node is complete, and its keys are readable.
    // Inlined, so that the probe stays in registers from level to level.
    #[inline(always)]
    pub unsafe fn ties<F: Format>(
        &self,
        node: RawNode<F>,
        hint: impl FnOnce() -> Option<Hint<F::Key>>,
    ) -> Ties {
        let count = node.key_count();
        let none_at = |index: usize| Ties { indices: index..index, are_equal: false };
        if node.is_hinted() != self.is_hinted || !has_digest::<F>(self.is_hinted) {
            return Ties { indices: 0..count, are_equal: false };
        }
        // SAFETY: the node has a digest, and the caller keeps it readable during this call.
        let digest = unsafe { Digest::of(node) };
        let head = match self.padded.head_after(digest.prefix) {
            Some(head) => head,
            None => {
                match compare_prefix(&digest, self.bytes(), hint().filter(|_| self.is_hinted)) {
                    Ordering::Less => return none_at(0),
                    Ordering::Greater => return none_at(count),
                    Ordering::Equal => Head::of(self.bytes(), digest.prefix.len()),
                }
            }
        };
        let heads = digest.heads;
        // The probe is above every key. That is common, because keys are often inserted in
        // ascending order, and it then saves the search below at every level.
        if heads.last().is_none_or(|&last| last < head) {
            return none_at(count);
        }
        let low = count_below(heads.len(), F::max_keys(true).max(F::max_keys(false)), |at| {
            heads[at] < head
        });
        let tied = heads[low..].iter().take_while(|&&other| other == head).count();
        Ties { indices: low..low + tied, are_equal: !self.is_hinted && head.is_whole() }
    }
}

/// Compares the probe with the node's prefix when `PaddedProbe::head_after` found no head. That is
/// rare, so it is kept out of the search loop.
#[inline(never)]
fn compare_prefix<F: Format>(
    digest: &Digest<'_, F>,
    bytes: &[u8],
    hint: Option<Hint<F::Key>>,
) -> Ordering {
    digest.compare_prefix(bytes, hint)
}
