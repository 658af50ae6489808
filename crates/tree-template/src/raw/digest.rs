//! A summary of a node's keys, so that a search seldom has to follow the pointers
//! to them.
//!
//! It is made from a byte string for each key: the key itself, if it is one, or
//! in a *led* node what the tree's [`Lead`] gives. It has the prefix that those
//! strings share, and the [`Head`] of each.
//!
//! Only the speed and the answers of searches depend on a digest's contents. A
//! lead is user code, which may panic or answer differently each time.

use std::cmp::Ordering;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::slice;

use super::RawNode;
use super::head::{Head, Prefix};
use super::strings::{Lead, as_bytes, is_bytes};
use crate::Schema;

/// A node that has lost more keys than this may have a longer prefix now.
const MAX_KEYS_LOST: usize = 2;

/// Whether nodes of this schema could have a digest. It spares the compiler the
/// code for other keys.
pub(crate) const fn may_have_digest<S: Schema>() -> bool {
    !RawNode::<S>::IS_EDITABLE && S::MAX_DEGREE > 2 && size_of::<S::Key>() >= size_of::<&[u8]>()
}

/// Whether a node that is led, or is not, has one.
#[inline(always)]
pub(crate) fn has_digest<S: Schema>(is_led: bool) -> bool {
    if const { may_have_digest::<S>() } { is_bytes::<S::Key>() || is_led } else { false }
}

/// The digest of a complete node that stays allocated for `'n`.
pub(crate) struct Digest<'n, S: Schema> {
    node: RawNode<S>,
    pub(crate) prefix: &'n Prefix,
    pub(crate) heads: &'n [Head],
}

impl<'n, S: Schema> Digest<'n, S> {
    /// # Safety
    ///
    /// The node has a digest and is complete. It and its keys stay allocated
    /// for `'n`.
    #[inline(always)]
    pub(crate) unsafe fn of(node: RawNode<S>) -> Self {
        // SAFETY: by the caller's promise.
        unsafe {
            let prefix = node.prefix();
            let heads = slice::from_raw_parts(prefix.add(1).cast().as_ptr(), node.key_count());
            Self { node, prefix: prefix.as_ref(), heads }
        }
    }

    /// `Equal` if `probe` starts with the prefix. Otherwise, how it stands to
    /// every key of the node. `lead` is the node's, if it is led.
    #[inline(always)]
    pub(crate) fn place(&self, probe: &[u8], lead: Option<Lead<S::Key>>) -> Ordering {
        let len = self.prefix.len();
        let long = || {
            assert!(!self.heads.is_empty());
            // SAFETY: the key exists, and is readable for `'n`.
            let first = unsafe { key_bytes(&self.node, 0, lead) };
            // Under an order that the bytes do not follow, it may be too short.
            first.get(..len).unwrap_or_default()
        };
        probe[..len.min(probe.len())].cmp(self.prefix.bytes().unwrap_or_else(long))
    }
}

/// A digest in the making. It notes which keys of a new node come from the node
/// that the update replaces. If most do, so does most of the digest, and only
/// the other keys are read.
pub(crate) struct Draft<S: Schema> {
    node: RawNode<S>,
    model: RawNode<S>,
    /// How many of the first keys are the model's first.
    front: usize,
    /// How many of the latest keys are as far from the end as in the model.
    back: usize,
}

impl<S: Schema> Draft<S> {
    #[inline(always)]
    pub(crate) fn new(node: RawNode<S>, model: RawNode<S>) -> Self {
        Self { node, model, front: 0, back: 0 }
    }

    /// For a node whose first `front` and last `back` keys are the model's. Its
    /// keys count as noted.
    #[inline(always)]
    pub(crate) fn sharing(node: RawNode<S>, model: RawNode<S>, front: usize, back: usize) -> Self {
        Self { node, model, front, back }
    }

    /// Notes that the node's next `count` keys, from index `at`, are neighbours
    /// in their source, where the first is `first`.
    ///
    /// # Safety
    ///
    /// The model is complete and allocated.
    #[inline(always)]
    pub(crate) unsafe fn note(&mut self, at: usize, count: usize, first: NonNull<S::Key>) {
        if !self.node.has_digest() {
            return;
        }
        let old_count = self.model.key_count();
        let is_at = |index: usize| {
            index < old_count
                && count <= old_count - index
                // SAFETY: the model has this key.
                && unsafe { self.model.keys().item(index) } == first
        };
        if at == self.front && is_at(at) {
            self.front += count;
        } else if is_at((at + old_count).wrapping_sub(self.node.key_count())) {
            self.back += count;
        } else {
            self.back = 0;
        }
    }

    /// Writes the node's digest, if it has one. `lead` is the tree's.
    ///
    /// # Safety
    ///
    /// The node is not shared. It has all its keys, which were noted in order or
    /// not at all. The model is complete, and both nodes' keys are readable.
    #[inline(always)]
    pub(crate) unsafe fn finish(self, lead: Option<Lead<S::Key>>) {
        if const { may_have_digest::<S>() } && self.node.has_digest() {
            // SAFETY: the caller's promise, passed on.
            unsafe { self.write(lead) }
        }
    }

    /// # Safety
    ///
    /// As [`finish`](Self::finish), and the node has a digest.
    unsafe fn write(self, lead: Option<Lead<S::Key>>) {
        let Self { node, model, front, back } = self;
        let (count, lead) = (node.key_count(), lead.filter(|_| node.is_led()));
        // SAFETY: by the caller's promise. Every index below is a key's.
        unsafe {
            let heads: &mut [MaybeUninit<Head>] =
                slice::from_raw_parts_mut(node.prefix().add(1).cast().as_ptr(), count);
            let key = |index: usize| key_bytes(&node, index, lead);
            let old_count = model.key_count();
            let mut fresh = front..count - back;
            let prefix = if front + back >= old_count.saturating_sub(MAX_KEYS_LOST).max(2)
                && model.is_led() == node.is_led()
                && let old = Digest::of(model)
                && fresh.clone().all(|index| old.place(key(index), lead).is_eq())
            {
                copy_heads(&mut heads[..front], &old.heads[..front]);
                copy_heads(&mut heads[count - back..], &old.heads[old_count - back..]);
                *old.prefix
            } else {
                fresh = 0..count;
                let common = |last: usize| Prefix::common(key(0), key(last));
                count.checked_sub(1).map_or_else(Prefix::default, common)
            };
            for index in fresh {
                heads[index].write(Head::of(key(index), prefix.len()));
            }
            node.prefix().write(prefix);
        }
    }
}

/// Initialises `target` from `source`, which must be as long.
#[inline(always)]
fn copy_heads(target: &mut [MaybeUninit<Head>], source: &[Head]) {
    // SAFETY: `MaybeUninit<Head>` has the layout of `Head`, and the slice is only read.
    target.copy_from_slice(unsafe { slice::from_raw_parts(source.as_ptr().cast(), source.len()) });
}

/// # Safety
///
/// The node has this key, which stays readable while `node` is borrowed.
#[inline(always)]
unsafe fn key_bytes<S: Schema>(
    node: &RawNode<S>,
    index: usize,
    lead: Option<Lead<S::Key>>,
) -> &[u8] {
    // SAFETY: by the caller's promise.
    let key = unsafe { node.keys().item(index).as_ref() };
    lead.map_or_else(|| as_bytes(key).unwrap_or_default(), |lead| lead(key))
}
