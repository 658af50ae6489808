//! A summary of a node's keys, so that a search seldom has to follow the pointers
//! to them.
//!
//! A *digest* is made from a byte string for each key: the key itself, if it is one, or
//! else what the tree's [`Hint`] gives. It stores the prefix that those strings share, and for
//! each string its [`Head`]: the next fifteen bytes and a length, packed into an integer.
//!
//! A hint is user code, which may panic or answer differently each time. So memory safety
//! never depends on a digest's contents: only the answers of searches do.

use std::cmp::Ordering;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

use crate::format::{Format, has_digest, has_pivots, may_have_digest};
use crate::head::{Head, Prefix};
use crate::hint::{Bytes, Hint};
use crate::node::RawNode;
use crate::pivots::write_pivots;
use crate::strings::as_bytes;

/// A copy of a node reuses the node's prefix and heads if it lacks at most this many of the
/// node's keys. The keys that remain may share a longer prefix, but changing the prefix means
/// reading every key again.
const MAX_KEYS_LOST: usize = 2;

/// A hinted copy that lacks more keys still reuses the prefix, if a new one would be longer by
/// fewer bytes than this. Its heads then still tell most keys apart, and a hinted search has to
/// compare the key that it ends on anyway.
const MIN_BYTES_GAINED: usize = 4;

/// The digest of a complete node that stays allocated for `'n`.
pub(crate) struct Digest<'n, F: Format> {
    node: RawNode<F>,
    pub(crate) prefix: &'n Prefix,
    pub(crate) heads: &'n [Head],
}

impl<'n, F: Format> Digest<'n, F> {
    /// # Safety
    ///
    /// The node has a digest and is complete. It and its keys stay allocated for `'n`.
    #[inline]
    pub(crate) unsafe fn of(node: RawNode<F>) -> Self {
        let prefix = node.after_header().cast::<Prefix>();
        // SAFETY: a complete digest is a prefix, and then a head for each key.
        unsafe {
            let heads = slice::from_raw_parts(prefix.add(1).cast().as_ptr(), node.key_count());
            Self { node, prefix: prefix.as_ref(), heads }
        }
    }

    /// `Equal` if `probe` starts with the prefix. Otherwise, how it compares with
    /// every key of the node. `hint` is the tree's, if the node is hinted.
    #[inline]
    pub(crate) fn compare_prefix(&self, probe: &[u8], hint: Option<Hint<F::Key>>) -> Ordering {
        let len = self.prefix.len();
        let start = &probe[..len.min(probe.len())];
        if let Some(prefix) = self.prefix.bytes() {
            return start.cmp(prefix);
        }
        assert!(!self.heads.is_empty());
        // SAFETY: the node has a first key, which is readable for `'n`.
        let first = unsafe { key_bytes(&self.node, 0, hint) };
        // If the comparator's order disagrees with the bytes, the first key may be shorter than
        // the prefix.
        start.cmp(first.get(..len).unwrap_or_default())
    }
}

/// Writes the digest of a new node. Most of its keys usually come from one old node, the
/// *source*. Their heads are then copied, and only the other keys are read.
#[allow(missing_debug_implementations, reason = "it is only pointers")]
pub struct DigestBuilder<F: Format> {
    node: RawNode<F>,
    source: RawNode<F>,
    /// The source's keys that the node starts with.
    front: Range<usize>,
    /// The source's keys that the node ends with, so far.
    back: Range<usize>,
}

impl<F: Format> DigestBuilder<F> {
    /// A builder for `node`, which starts with the source's keys at `front`, and ends with those
    /// at `back`. If that is not known, pass `0..0` for both. Then either [`note`](Self::note)
    /// all the keys, so that the builder finds those ranges, or note none, so that it reads every
    /// key.
    #[inline]
    pub fn new(node: RawNode<F>, source: RawNode<F>, [front, back]: [Range<usize>; 2]) -> Self {
        Self { node, source, front, back }
    }

    /// Notes that the node's next `count` keys, from index `at`, were copied from
    /// consecutive slots, and that the first came from the address `first`.
    ///
    /// # Safety
    ///
    /// The source is complete.
    #[inline]
    pub unsafe fn note(&mut self, at: usize, count: usize, first: NonNull<F::Key>) {
        if !has_digest::<F>(self.node.is_hinted()) {
            return;
        }
        let old_count = self.source.key_count();
        let starts_at = |index: usize| {
            index < old_count
                && count <= old_count - index
                // SAFETY: the source has this key.
                && unsafe { self.source.keys().item(index) } == first
        };
        // The index at which these keys would start in the source, if as many keys followed them
        // there as in the new node.
        let from_end = (at + old_count).wrapping_sub(self.node.key_count());
        if at == self.front.end && starts_at(at) {
            self.front.end += count;
        } else if starts_at(from_end) {
            self.back = from_end - self.back.len()..from_end + count;
        } else {
            self.back = 0..0;
        }
    }

    /// Writes the node's digest or its pivots, if it has either. `hint` is the tree's.
    ///
    /// # Safety
    ///
    /// The node is not shared. It has all its keys, which are as `new` was told, or were
    /// all noted in order. The source is complete, and both nodes' keys are readable.
    #[inline]
    pub unsafe fn finish(self, hint: Option<Hint<F::Key>>) {
        if const { may_have_digest::<F>() } && has_digest::<F>(self.node.is_hinted()) {
            // SAFETY: `write` asks for the same, and for the digest that was just checked.
            unsafe { self.write(hint) }
        } else if has_pivots::<F>() && !self.node.is_leaf() {
            // SAFETY: the node has pivots, is not shared, and has all its keys.
            unsafe { write_pivots(self.node) }
        }
    }

    /// # Safety
    ///
    /// As for [`finish`](Self::finish), and the node has a digest.
    unsafe fn write(self, hint: Option<Hint<F::Key>>) {
        let Self { node, source, front, back } = self;
        let (count, hint) = (node.key_count(), hint.filter(|_| node.is_hinted()));
        let (slot, kept) = (node.after_header().cast::<Prefix>(), front.len() + back.len());
        // SAFETY: the node is unshared and has a head for each key, and every index below
        // is a key's. A source that is hinted as the node is has a digest too.
        unsafe {
            let heads: &mut [MaybeUninit<Head>] =
                slice::from_raw_parts_mut(slot.add(1).cast().as_ptr(), count);
            let key = |index: usize| key_bytes(&node, index, hint);
            let mut fresh = front.len()..count - back.len();
            let prefix = if kept >= 2
                && source.is_hinted() == node.is_hinted()
                && let old = Digest::of(source)
                && let [front, back] = [&old.heads[front], &old.heads[back]]
                && (kept + MAX_KEYS_LOST >= old.heads.len()
                    || node.is_hinted() && differ_early(front, back))
                && fresh.clone().all(|index| old.compare_prefix(&key(index), hint).is_eq())
            {
                copy_heads(&mut heads[..fresh.start], front);
                copy_heads(&mut heads[fresh.end..], back);
                *old.prefix
            } else {
                fresh = 0..count;
                let common = |last: usize| Prefix::common(&key(0), &key(last));
                count.checked_sub(1).map_or_else(Prefix::default, common)
            };
            for index in fresh {
                heads[index].write(Head::of(&key(index), prefix.len()));
            }
            slot.write(prefix);
        }
    }
}

/// Whether the first and the last of these heads share fewer than [`MIN_BYTES_GAINED`] leading
/// bytes. That is how much longer the prefix of their keys could be.
fn differ_early(front: &[Head], back: &[Head]) -> bool {
    let mut heads = front.iter().chain(back);
    heads.next().zip(heads.next_back()).is_some_and(|(a, &b)| a.shared_bytes(b) < MIN_BYTES_GAINED)
}

/// Initialises `target` from `source`, which must be as long.
#[inline]
fn copy_heads(target: &mut [MaybeUninit<Head>], source: &[Head]) {
    // SAFETY: `MaybeUninit<Head>` has the layout of `Head`, and the slice is only read.
    target.copy_from_slice(unsafe { slice::from_raw_parts(source.as_ptr().cast(), source.len()) });
}

/// # Safety
///
/// The node has this key, which stays readable while `node` is borrowed.
#[inline]
unsafe fn key_bytes<F: Format>(
    node: &RawNode<F>,
    index: usize,
    hint: Option<Hint<F::Key>>,
) -> Bytes<'_> {
    // SAFETY: the slot exists, and its key is readable for as long as the result lives.
    let key = unsafe { node.keys().item(index).as_ref() };
    hint.map_or_else(|| Bytes::Borrowed(as_bytes(key).unwrap_or_default()), |hint| hint.bytes(key))
}
