//! The layout of a node: one allocation, sized for what it holds.
//!
//! ```text
//! leaf:      header | digest | keys[degree]     | values[degree]
//! internal:  header | digest | keys[degree - 1] | children[degree] | record
//! ```
//!
//! A node has a digest only if its keys are byte strings or it is led. The
//! record comes last, away from the cache lines that every search reads.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ptr::NonNull;

use llx_sync::atomic::Ordering::Acquire;
use llx_sync::atomic::{AtomicBool, AtomicPtr};
use scx_core::Record;

use super::clock::{Clock, Version};
use super::digest::{has_digest, may_have_digest};
use super::head::{Head, Prefix};
use super::{Column, KeyColumn, Slots, ValueColumn};
use crate::Schema;

const CACHE_LINE: usize = 64;
/// More would overflow the processor's queue of outstanding misses.
const MAX_PREFETCHED_LINES: usize = 12;

#[repr(C)]
struct Header<M> {
    version: Version,
    /// The degree, less one if the node is internal: what a search needs first.
    keys: u16,
    is_leaf: bool,
    /// Whether its digest was made through the tree's lead.
    is_led: bool,
    meta: M,
}

type ChildSlot = AtomicPtr<Version>;

/// A pointer to a node.
///
/// Its safe methods rely on the node being allocated, with its header written.
/// Each type that holds a `RawNode` says why that is so.
pub(crate) struct RawNode<S: Schema>(NonNull<Header<S::Meta>>, PhantomData<fn(S) -> S>);

impl<S: Schema> Clone for RawNode<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Schema> Copy for RawNode<S> {}

impl<S: Schema> PartialEq for RawNode<S> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

/// Reads one field of a node's header, and no other: a transaction may be changing
/// the count of keys.
macro_rules! header {
    ($node:ident.$field:ident) => {
        // SAFETY: the node is allocated, by `RawNode`'s contract.
        unsafe { (*$node.0.as_ptr()).$field }
    };
}

#[inline(always)]
fn align_up(offset: usize, align: usize) -> usize {
    (offset + align - 1) & !(align - 1)
}

impl<S: Schema> RawNode<S> {
    #[inline(always)]
    fn keys_offset(keys: usize, is_led: bool) -> usize {
        let digest = size_of::<Prefix>() + keys * size_of::<Head>();
        let digest = if has_digest::<S>(is_led) { digest } else { Self::SEAL_SIZE };
        align_up(size_of::<Header<S::Meta>>() + digest, KeyColumn::<S::Key>::slot().align())
    }

    #[inline(always)]
    fn after_keys(keys: usize, is_led: bool, next: Layout) -> usize {
        let size = keys * KeyColumn::<S::Key>::slot().size();
        align_up(Self::keys_offset(keys, is_led) + size, next.align())
    }

    #[inline(always)]
    fn values_offset(degree: usize, is_led: bool) -> usize {
        Self::after_keys(Self::slots_for(degree), is_led, ValueColumn::<S::Value>::slot())
    }

    #[inline(always)]
    fn children_offset(degree: usize, is_led: bool) -> usize {
        // In a binary tree, a constant offset takes a load off the search path.
        let keys = if S::MAX_DEGREE == 2 { 1 } else { degree - 1 };
        Self::after_keys(keys, is_led, Layout::new::<ChildSlot>())
    }

    #[inline(always)]
    fn record_offset(degree: usize, is_led: bool) -> usize {
        let end = Self::children_offset(degree, is_led) + degree * size_of::<ChildSlot>();
        align_up(end, align_of::<Record>())
    }

    #[inline(always)]
    pub(crate) fn layout_for(is_leaf: bool, is_led: bool, degree: usize) -> Layout {
        let (key, value) = (KeyColumn::<S::Key>::slot(), ValueColumn::<S::Value>::slot());
        let size = if is_leaf {
            Self::values_offset(degree, is_led) + Self::slots_for(degree) * value.size()
        } else {
            Self::record_offset(degree, is_led) + size_of::<Record>()
        };
        // The header holds an atomic and a pointer, so it is aligned for the rest.
        let align = align_of::<Header<S::Meta>>().max(key.align()).max(value.align());
        Layout::from_size_align(size, align).expect("a node's size fits in memory")
    }

    /// Allocates a node and writes its header and record. The caller fills its
    /// slots before sharing it.
    ///
    /// # Panics
    ///
    /// If no node can have this degree.
    #[inline(always)]
    pub(crate) fn allocate(
        is_leaf: bool,
        is_led: bool,
        degree: usize,
        meta: S::Meta,
        allocate: impl FnOnce(Layout) -> NonNull<u8>,
    ) -> Self {
        const {
            let legal = 2 <= S::MAX_DEGREE && S::MAX_DEGREE <= u16::MAX as usize;
            assert!(legal, "`Schema::MAX_DEGREE` must be from 2 to 65,535");
        }
        assert!(degree <= S::MAX_DEGREE, "a node's degree is above `Schema::MAX_DEGREE`");
        assert!(is_leaf || degree > 0, "an internal node needs a child");
        let block = allocate(Self::layout_for(is_leaf, is_led, degree));
        let keys = (degree - usize::from(!is_leaf)) as u16;
        let header = Header { version: Version::inherited(), keys, is_leaf, is_led, meta };
        // SAFETY: the block has the layout that these offsets come from.
        unsafe {
            block.cast().write(header);
            if has_digest::<S>(is_led) {
                Self(block.cast(), PhantomData).prefix().write(Prefix::default());
            }
            if Self::HAS_SEAL && is_leaf {
                Self(block.cast(), PhantomData).after_header().cast().write(AtomicBool::new(false));
            }
            if !is_leaf {
                block.add(Self::record_offset(degree, is_led)).cast().write(Record::new());
            }
        }
        Self(block.cast(), PhantomData)
    }

    /// # Safety
    ///
    /// `pointer` is from a child slot of a node of this schema.
    #[inline(always)]
    pub(crate) unsafe fn from_ptr(pointer: *mut Version) -> Self {
        // SAFETY: child slots are never null.
        Self(unsafe { NonNull::new_unchecked(pointer) }.cast(), PhantomData)
    }

    #[inline(always)]
    pub(crate) fn as_ptr(self) -> *mut Version {
        self.0.as_ptr().cast()
    }

    /// The allocation and its layout.
    #[inline(always)]
    pub(crate) fn block(self) -> (NonNull<u8>, Layout) {
        (self.0.cast(), Self::layout_for(self.is_leaf(), self.is_led(), self.degree()))
    }

    #[inline(always)]
    pub(crate) fn is_leaf(self) -> bool {
        header!(self.is_leaf)
    }

    #[inline(always)]
    pub(crate) fn is_led(self) -> bool {
        (const { may_have_digest::<S>() }) && header!(self.is_led)
    }

    #[inline(always)]
    pub(super) fn has_digest(self) -> bool {
        has_digest::<S>(self.is_led())
    }

    #[inline(always)]
    pub(crate) fn degree(self) -> usize {
        self.key_count() + usize::from(!self.is_leaf())
    }

    #[inline(always)]
    pub(crate) fn key_count(self) -> usize {
        header!(self.keys).into()
    }

    #[inline(always)]
    pub(crate) fn meta(self) -> S::Meta {
        header!(self.meta)
    }

    /// # Safety
    ///
    /// `offset` is at most the node's size.
    #[inline(always)]
    unsafe fn at(self, offset: usize) -> NonNull<u8> {
        // SAFETY: by the caller's promise.
        unsafe { self.0.cast::<u8>().add(offset) }
    }

    #[inline(always)]
    pub(super) fn after_header(self) -> NonNull<u8> {
        // SAFETY: every node has a header.
        unsafe { self.at(size_of::<Header<S::Meta>>()) }
    }

    /// Where [`key_count`](Self::key_count) is kept.
    #[cfg(feature = "htm")]
    #[inline(always)]
    pub(crate) fn key_count_slot(self) -> *mut u16 {
        // SAFETY: the node is allocated, by this type's contract.
        unsafe { &raw mut (*self.0.as_ptr()).keys }
    }

    /// The start of the digest.
    ///
    /// # Safety
    ///
    /// The node has one.
    #[inline(always)]
    pub(super) unsafe fn prefix(self) -> NonNull<Prefix> {
        // SAFETY: by the caller's promise. The header holds a 64-bit atomic, so
        // its size is a multiple of the prefix's alignment.
        unsafe { self.at(size_of::<Header<S::Meta>>()).cast() }
    }

    #[inline(always)]
    pub(crate) fn keys(self) -> Slots<KeyColumn<S::Key>> {
        // SAFETY: both kinds of node extend at least to this offset.
        Slots::at(unsafe { self.at(Self::keys_offset(self.key_count(), self.is_led())) })
    }

    /// # Safety
    ///
    /// The node is a leaf.
    #[inline(always)]
    pub(crate) unsafe fn values(self) -> Slots<ValueColumn<S::Value>> {
        // SAFETY: a leaf extends at least to this offset.
        Slots::at(unsafe { self.at(Self::values_offset(self.key_count(), self.is_led())) })
    }

    /// # Safety
    ///
    /// The node is internal, and `index` is below its degree.
    #[inline(always)]
    pub(crate) unsafe fn child_slot(self, index: usize) -> NonNull<ChildSlot> {
        // SAFETY: by the caller's promise.
        unsafe {
            self.at(Self::children_offset(self.key_count() + 1, self.is_led())).cast().add(index)
        }
    }

    /// The child at `index` as of `time`. Every read of a shared child pointer
    /// that leads anywhere goes through here.
    ///
    /// # Safety
    ///
    /// As [`child_slot`](Self::child_slot). The node is in `clock`'s tree and
    /// under a live pin, and `time` is `PRESENT` or was taken under that pin.
    #[inline(always)]
    pub(crate) unsafe fn child(self, index: usize, clock: &Clock, time: u64) -> Self {
        // SAFETY: by the caller's promise, and rule 3.
        unsafe {
            // Acquire: pairs with the SCX that wrote the slot.
            let newest = self.child_slot(index).as_ref().load(Acquire);
            Self::from_ptr(clock.resolve(newest, time))
        }
    }

    /// # Safety
    ///
    /// The node is internal, and stays allocated for `'a`.
    #[inline(always)]
    pub(crate) unsafe fn record<'a>(self) -> &'a Record {
        // SAFETY: by the caller's promise; `allocate` wrote the record.
        unsafe { self.at(Self::record_offset(self.key_count() + 1, self.is_led())).cast().as_ref() }
    }

    /// Makes this the top node of an update that replaces `old`.
    ///
    /// # Safety
    ///
    /// The node has not been shared.
    #[inline(always)]
    pub(crate) unsafe fn succeed(self, old: Self) {
        // SAFETY: by the caller's promise.
        unsafe { self.as_ptr().write(Version::replacing(old.as_ptr())) }
    }

    /// Starts loading all of the node at `pointer`, without waiting to learn
    /// its size. It is expected to be led if this node is.
    #[inline(always)]
    pub(crate) fn prefetch(self, pointer: *mut Version) {
        let size = |is_leaf: bool| Self::layout_for(is_leaf, self.is_led(), S::MAX_DEGREE).size();
        let lines = size(true).max(size(false)).div_ceil(CACHE_LINE);
        for line in 0..lines.min(MAX_PREFETCHED_LINES) {
            llx_sync::prefetch(pointer.cast::<u8>().wrapping_add(line * CACHE_LINE));
        }
    }
}
