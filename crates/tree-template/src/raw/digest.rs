//! A summary of a node's byte-string keys, so that a search seldom has to follow
//! the pointers to them.
//!
//! It has the prefix that the keys share, and for each key a *head*: its next
//! seven bytes, padded with zeros, and then its remaining length, capped at
//! eight. Heads are ordered like their keys. Keys with equal heads are equal if
//! that length is below eight.
//!
//! Only the speed and the answers of searches depend on a digest's contents.

use std::cmp::Ordering;
use std::mem::{MaybeUninit, transmute_copy};
use std::ptr::NonNull;
use std::slice;
use std::sync::Arc;

use super::{RawNode, is};
use crate::Schema;

const HEAD_BYTES: usize = size_of::<u64>();
/// The rest of a longer prefix is read from the node's first key.
const INLINE_PREFIX: usize = 30;
/// A node that has lost more keys than this may have a longer prefix now.
const MAX_KEYS_LOST: usize = 2;

macro_rules! byte_strings {
    ($($string:ty),*) => {
        /// Whether `T` is a standard type that is ordered by its bytes.
        #[inline(always)]
        fn is_bytes<T: ?Sized>() -> bool {
            $(is::<T, $string>())||*
        }

        /// The bytes of `item`, if it is of such a type.
        #[inline(always)]
        pub(crate) fn as_bytes<T: ?Sized>(item: &T) -> Option<&[u8]> {
            $(if is::<T, $string>() {
                // SAFETY: `T` is this type, but for a lifetime that outlives `item`.
                return Some(unsafe { transmute_copy::<&T, &$string>(&item) }.as_bytes());
            })*
            None
        }
    };
}

byte_strings!(String, str, &str, Box<str>, Arc<str>, Vec<u8>, [u8], &[u8], Box<[u8]>, Arc<[u8]>);

/// Gives the byte types the same method as the string types.
trait AsBytes {
    fn as_bytes(&self) -> &[u8];
}

impl AsBytes for [u8] {
    #[inline(always)]
    fn as_bytes(&self) -> &[u8] {
        self
    }
}

/// Whether nodes of this schema could have a digest. It spares the compiler the
/// code for other keys.
pub(crate) const fn may_have_digest<S: Schema>() -> bool {
    S::MAX_DEGREE > 2 && size_of::<S::Key>() >= size_of::<&[u8]>()
}

/// Whether they do.
#[inline(always)]
pub(crate) fn has_digest<S: Schema>() -> bool {
    if const { may_have_digest::<S>() } { is_bytes::<S::Key>() } else { false }
}

/// The start of a digest. The heads follow it.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub(crate) struct Prefix {
    len: u16,
    start: [u8; INLINE_PREFIX],
}

impl Prefix {
    fn common(a: &[u8], b: &[u8]) -> Self {
        let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
        let mut prefix = Self { len: shared.try_into().unwrap_or(u16::MAX), ..Self::default() };
        let inline = shared.min(INLINE_PREFIX);
        prefix.start[..inline].copy_from_slice(&a[..inline]);
        prefix
    }

    /// The head of `key`, if it starts with this prefix. Otherwise some number.
    #[inline(always)]
    pub(crate) fn head(&self, key: &[u8]) -> u64 {
        let rest = key.get(self.len.into()..).unwrap_or_default();
        let bytes = if let Some(next) = rest.first_chunk() {
            u64::from_be_bytes(*next) & !0xff
        } else if let Some(last) = key.last_chunk() {
            u64::from_be_bytes(*last).unbounded_shl(8 * (HEAD_BYTES - rest.len()) as u32)
        } else {
            rest.iter().rev().fold(0, |bytes, &byte| bytes >> 8 | u64::from(byte) << 56)
        };
        bytes | rest.len().min(HEAD_BYTES) as u64
    }
}

/// Whether a head holds all of its key after the prefix.
#[inline(always)]
pub(crate) fn is_whole(head: u64) -> bool {
    usize::from(head as u8) < HEAD_BYTES
}

/// The digest of a complete node that stays allocated for `'n`.
pub(crate) struct Digest<'n, S: Schema> {
    node: RawNode<S>,
    pub(crate) prefix: &'n Prefix,
    pub(crate) heads: &'n [u64],
}

impl<'n, S: Schema> Digest<'n, S> {
    /// # Safety
    ///
    /// The schema has digests. The node is complete, and it and its keys stay
    /// allocated for `'n`.
    #[inline(always)]
    pub(crate) unsafe fn of(node: RawNode<S>) -> Self {
        // SAFETY: by the caller's promise.
        unsafe {
            let prefix = node.prefix();
            let heads = slice::from_raw_parts(prefix.add(1).cast().as_ptr(), node.key_count());
            Self { node, prefix: prefix.as_ref(), heads }
        }
    }

    /// The bytes of key `index`.
    #[inline(always)]
    pub(crate) fn key(&self, index: usize) -> &[u8] {
        assert!(index < self.heads.len());
        // SAFETY: the key exists, and is readable for `'n`.
        unsafe { key_bytes(&self.node, index) }
    }

    /// `Equal` if `probe` starts with the prefix. Otherwise, how it stands to
    /// every key of the node.
    #[inline(always)]
    pub(crate) fn place(&self, probe: &[u8]) -> Ordering {
        let len = usize::from(self.prefix.len);
        if len == 0 {
            return Ordering::Equal;
        }
        // Under a custom order, the first key may lack the prefix.
        let long = || self.key(0).get(..len).unwrap_or_default();
        let prefix = self.prefix.start.get(..len).unwrap_or_else(long);
        probe[..len.min(probe.len())].cmp(prefix)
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
        if !has_digest::<S>() {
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

    /// Writes the node's digest, if the schema has them.
    ///
    /// # Safety
    ///
    /// The node is not shared. It has all its keys, which were noted in order.
    /// The model is complete, and both nodes' keys are readable.
    #[inline(always)]
    pub(crate) unsafe fn finish(self) {
        if const { may_have_digest::<S>() } && has_digest::<S>() {
            // SAFETY: the caller's promise, passed on.
            unsafe { self.write() }
        }
    }

    /// # Safety
    ///
    /// As [`finish`](Self::finish), and the schema has digests.
    unsafe fn write(self) {
        let Self { node, model, front, back } = self;
        let count = node.key_count();
        // SAFETY: by the caller's promise. Every index below is a key's.
        unsafe {
            let heads: &mut [MaybeUninit<u64>] =
                slice::from_raw_parts_mut(node.prefix().add(1).cast().as_ptr(), count);
            let key = |index: usize| key_bytes(&node, index);
            let old = Digest::of(model);
            let old_count = old.heads.len();
            let mut fresh = front..count - back;
            let prefix = if front + back >= old_count.saturating_sub(MAX_KEYS_LOST).max(2)
                && fresh.clone().all(|index| old.place(key(index)).is_eq())
            {
                heads[..front].write_copy_of_slice(&old.heads[..front]);
                heads[count - back..].write_copy_of_slice(&old.heads[old_count - back..]);
                *old.prefix
            } else {
                fresh = 0..count;
                let common = |last: usize| Prefix::common(key(0), key(last));
                count.checked_sub(1).map_or_else(Prefix::default, common)
            };
            for index in fresh {
                heads[index].write(prefix.head(key(index)));
            }
            node.prefix().write(prefix);
        }
    }
}

/// # Safety
///
/// The node has this key, which stays readable while `node` is borrowed.
#[inline(always)]
unsafe fn key_bytes<S: Schema>(node: &RawNode<S>, index: usize) -> &[u8] {
    // SAFETY: by the caller's promise.
    as_bytes(unsafe { node.keys().item(index).as_ref() }).unwrap_or_default()
}
