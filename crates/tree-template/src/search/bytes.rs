//! Searching through the digests of nodes.

use std::cmp::Ordering;
use std::ops::Range;

use crate::raw::{Digest, Head, Lead, Padded, as_bytes, has_digest};
use crate::{Comparator, Node, Schema};

/// The bytes that a probe is ordered by.
pub(super) struct Probe<'q> {
    bytes: &'q [u8],
    padded: Padded,
    /// Whether they only lead its order. If not, they are all of it.
    is_led: bool,
}

/// What a digest says of a probe.
pub(super) struct Ties {
    /// The keys before these are below the probe, and those after them above.
    pub(super) indices: Range<usize>,
    /// Whether these are equal to it. If not, they must be compared.
    pub(super) are_equal: bool,
}

impl<'q> Probe<'q> {
    /// `None` unless `comparator` orders keys and `probe` by some bytes.
    #[inline(always)]
    pub(super) fn new<S: Schema, Q: ?Sized>(
        probe: &'q Q,
        comparator: &impl Comparator<S::Key, Q>,
    ) -> Option<Self> {
        let (bytes, is_led) = if comparator.is_natural()
            && has_digest::<S>(false)
            && let Some(bytes) = as_bytes(probe)
        {
            (bytes, false)
        } else {
            (comparator.leading_bytes()?(probe), true)
        };
        Some(Self { bytes, padded: Padded::new(bytes), is_led })
    }

    /// Narrows down where the probe is among `node`'s keys.
    #[inline(always)]
    pub(super) fn ties<S: Schema>(&self, node: Node<'_, S>) -> Ties {
        let count = node.key_count();
        let none_at = |index: usize| Ties { indices: index..index, are_equal: false };
        if node.raw.is_led() != self.is_led || !has_digest::<S>(self.is_led) {
            return Ties { indices: 0..count, are_equal: false };
        }
        // SAFETY: the node has a digest. Being in a pinned tree, it is complete.
        let digest = unsafe { Digest::of(node.raw) };
        let head = match self.padded.head_after(digest.prefix) {
            Some(head) => head,
            None => match place(&digest, self.bytes, node.view.tree.lead().filter(|_| self.is_led))
            {
                Ordering::Less => return none_at(0),
                Ordering::Greater => return none_at(count),
                Ordering::Equal => Head::of(self.bytes, digest.prefix.len()),
            },
        };
        let heads = digest.heads;
        // Appending is common, and then this is all that each level needs.
        if heads.last().is_none_or(|&last| last < head) {
            return none_at(count);
        }
        let low = count_below(heads, S::MAX_DEGREE, head);
        let tied = heads[low..].iter().take_while(|&&other| other == head).count();
        Ties { indices: low..low + tied, are_equal: !self.is_led && head.is_whole() }
    }
}

#[inline(never)]
fn place<S: Schema>(digest: &Digest<'_, S>, bytes: &[u8], lead: Option<Lead<S::Key>>) -> Ordering {
    digest.place(bytes, lead)
}

/// How many of the sorted `heads` are below `bound`, which the last is not. There
/// are at most `max`. For unsorted heads, some number up to their count.
///
/// The steps depend only on `max`, so none mispredicts. Each makes up to three
/// comparisons that do not wait for one another.
#[inline(always)]
fn count_below(heads: &[Head], max: usize, bound: Head) -> usize {
    let Some(last) = heads.len().checked_sub(1) else { return 0 };
    let (mut below, mut width) = (0, max.next_power_of_two());
    while width > 1 {
        let ways = width.min(4);
        width /= ways;
        let is_passed = |way: usize| heads[(below + way * width - 1).min(last)] < bound;
        below += width * (1..ways).map(|way| usize::from(is_passed(way))).sum::<usize>();
    }
    below.min(heads.len())
}
