//! Searching among byte-string keys through their nodes' digests.

use std::cmp::Ordering;

use super::integer::count_below;
use crate::raw::{Digest, as_bytes, has_digest, is_whole};
use crate::{Node, Schema};

/// A probe for keys that have digests.
#[derive(Clone, Copy)]
pub(super) struct Probe<'q>(&'q [u8]);

impl<'q> Probe<'q> {
    /// `None` unless the keys and the probe are all byte strings.
    #[inline(always)]
    pub(super) fn new<S: Schema, Q: ?Sized>(probe: &'q Q) -> Option<Self> {
        if has_digest::<S>() { as_bytes(probe).map(Self) } else { None }
    }

    /// How many of `node`'s keys are below the probe, or equal if `inclusive`.
    #[inline(always)]
    pub(super) fn rank<S: Schema>(self, node: Node<'_, S>, inclusive: bool) -> usize {
        let digest = digest(node);
        match digest.place(self.0) {
            Ordering::Less => return 0,
            Ordering::Greater => return digest.heads.len(),
            Ordering::Equal => {}
        }
        let head = digest.prefix.head(self.0);
        // Appending is common, and then this is all that each level needs.
        if digest.heads.last().is_none_or(|&last| last < head) {
            return digest.heads.len();
        }
        let mut low = count_below(digest.heads, S::MAX_DEGREE, head);
        if digest.heads.get(low) != Some(&head) {
            return low;
        }
        if is_whole(head) && !inclusive {
            return low;
        }
        let mut high = low + digest.heads[low..].iter().take_while(|&&other| other == head).count();
        if is_whole(head) {
            return high;
        }
        while low < high {
            let middle = low.midpoint(high);
            match digest.key(middle).cmp(self.0) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal if inclusive => low = middle + 1,
                _ => high = middle,
            }
        }
        low
    }

    /// Whether key `index` of `node` equals the probe.
    #[inline]
    pub(super) fn is_at<S: Schema>(self, node: Node<'_, S>, index: usize) -> bool {
        let digest = digest(node);
        let head = digest.prefix.head(self.0);
        digest.heads[index] == head
            && if is_whole(head) {
                digest.place(self.0).is_eq()
            } else {
                digest.key(index) == self.0
            }
    }
}

#[inline(always)]
fn digest<S: Schema>(node: Node<'_, S>) -> Digest<'_, S> {
    assert!(has_digest::<S>());
    // SAFETY: a node in a tree is complete, and this one is pinned.
    unsafe { Digest::of(node.raw) }
}
