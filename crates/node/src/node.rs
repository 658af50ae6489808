//! The layout of a node: one allocation, sized for what it holds.
//!
//! ```text
//! leaf:      header | digest | keys[degree]     | values[degree]
//! internal:  header | digest | keys[degree - 1] | children[degree] | record
//! or:        header | pivots | keys, padded     | children[degree] | record
//! ```
//!
//! The *degree* is the number of entries or children. Only some nodes have a digest or pivots: see
//! the modules of those names. The *record* is the word on which updates of the node's children
//! synchronise. They write to it, so it comes last, away from the cache lines that every search
//! reads.
//!
//! Only trees that use hardware transactions edit leaves in place. If such a tree is not binary,
//! each leaf has a *seal* where the digest would be: a flag that, once set, says that the leaf
//! will never be edited in place again.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

use llx_sync::atomic::Ordering::{Acquire, SeqCst};
use llx_sync::atomic::{AtomicBool, AtomicPtr};

use crate::column::{Column, KeyColumn, Slots, ValueColumn};
use crate::format::{Format, GROUP, has_digest, has_pivots, may_have_digest};
use crate::head::{Head, Prefix};

const CACHE_LINE: usize = 64;
/// The most cache lines of one node to prefetch. More would overflow the processor's queue of
/// outstanding misses.
const MAX_PREFETCHED_LINES: usize = 12;
/// The most lines that `prefetch_rest` adds, once the first ones have begun to arrive.
const MAX_PREFETCHED_REST: usize = 16;

/// Its alignment is enough for the digest and the child pointers.
#[repr(C, align(8))]
struct Header<F: Format> {
    version: F::Version,
    /// The degree, less one if the node is internal: what a search needs first.
    key_count: u16,
    is_leaf: bool,
    /// Whether the digest is made from the bytes that the tree's hint gives.
    is_hinted: bool,
    meta: F::Meta,
}

/// A pointer to a node. Child slots hold it as a pointer to the node's first field.
///
/// Its safe methods rely on the node being allocated, with its header written. Both ways
/// of getting one are unsafe, and make the caller promise that.
#[allow(missing_debug_implementations, reason = "it is only a pointer")]
pub struct RawNode<F: Format>(NonNull<u8>, PhantomData<fn(F) -> F>);

llx_sync::always_copy!([F: Format] RawNode<F>);

impl<F: Format> PartialEq for RawNode<F> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

/// Reads one field of a node's header. It makes no reference to the whole header, because another
/// thread's edit in place may be changing the count of keys.
macro_rules! header {
    ($node:ident.$field:ident) => {
        // SAFETY: a `RawNode` is used only while its node is allocated and has a header.
        unsafe { (*$node.0.cast::<Header<F>>().as_ptr()).$field }
    };
}

#[inline]
fn align_up(offset: usize, align: usize) -> usize {
    (offset + align - 1) & !(align - 1)
}

/// Where the parts of a node are.
impl<F: Format> RawNode<F> {
    /// Whether leaves have a seal.
    pub const HAS_SEAL: bool = F::IS_EDITABLE && F::MAX_DEGREE > 2;

    /// How many entries an editable leaf has room for, so that its layout stays the same as it is
    /// edited. It is 0 if leaves are not editable: each is then sized for its own entries.
    pub const LEAF_CAPACITY: usize = match (F::IS_EDITABLE, F::MAX_DEGREE) {
        (false, _) => 0,
        (true, 2) => 1,
        (true, max) => max,
    };

    /// How many slots a leaf of this degree has.
    #[inline]
    fn slots_for(degree: usize) -> usize {
        if Self::HAS_SEAL { Self::LEAF_CAPACITY } else { degree.max(Self::LEAF_CAPACITY) }
    }

    #[inline]
    fn keys_offset(is_leaf: bool, keys: usize, is_hinted: bool) -> usize {
        if has_pivots::<F>() && !is_leaf {
            return size_of::<Header<F>>() + GROUP * size_of::<F::Key>();
        }
        let digest = size_of::<Prefix>() + keys * size_of::<Head>();
        let seal = usize::from(Self::HAS_SEAL) * size_of::<AtomicBool>();
        let between = if has_digest::<F>(is_hinted) { digest } else { seal };
        align_up(size_of::<Header<F>>() + between, KeyColumn::<F::Key>::slot().align())
    }

    #[inline]
    fn after_keys(is_leaf: bool, keys: usize, is_hinted: bool, next: Layout) -> usize {
        let size = keys * KeyColumn::<F::Key>::slot().size();
        align_up(Self::keys_offset(is_leaf, keys, is_hinted) + size, next.align())
    }

    #[inline]
    fn values_offset(degree: usize, is_hinted: bool) -> usize {
        Self::after_keys(true, Self::slots_for(degree), is_hinted, ValueColumn::<F>::slot())
    }

    #[inline]
    fn children_offset(degree: usize, is_hinted: bool) -> usize {
        let keys = if F::MAX_DEGREE == 2 {
            // In a binary tree, a constant offset takes a load off the search path.
            1
        } else if has_pivots::<F>() {
            ((degree - 1) / GROUP + 1) * GROUP
        } else {
            degree - 1
        };
        Self::after_keys(false, keys, is_hinted, Layout::new::<AtomicPtr<()>>())
    }

    #[inline]
    fn record_offset(degree: usize, is_hinted: bool) -> usize {
        let end = Self::children_offset(degree, is_hinted) + degree * size_of::<AtomicPtr<()>>();
        align_up(end, align_of::<F::Record>())
    }

    /// The size and alignment of a node. An internal one has a degree of at least 1.
    #[inline]
    pub fn layout_for(is_leaf: bool, is_hinted: bool, degree: usize) -> Layout {
        let (key, value) = (KeyColumn::<F::Key>::slot(), ValueColumn::<F>::slot());
        let size = if is_leaf {
            Self::values_offset(degree, is_hinted) + Self::slots_for(degree) * value.size()
        } else {
            Self::record_offset(degree, is_hinted) + size_of::<F::Record>()
        };
        let align = align_of::<(Header<F>, F::Record)>().max(key.align()).max(value.align());
        Layout::from_size_align(size, align).expect("a node's size fits in memory")
    }
}

impl<F: Format> RawNode<F> {
    /// Makes a node in a block from `allocate`, and writes its header and record. The
    /// caller fills its slots before sharing it.
    ///
    /// # Safety
    ///
    /// `allocate` gives a block of the layout that it is asked for. No copy of the
    /// result is used once that block has been freed.
    ///
    /// # Panics
    ///
    /// If no node can have this degree.
    #[inline]
    pub unsafe fn allocate(
        is_leaf: bool,
        is_hinted: bool,
        degree: usize,
        meta: F::Meta,
        allocate: impl FnOnce(Layout) -> NonNull<u8>,
    ) -> Self {
        const {
            let legal = 2 <= F::MAX_DEGREE && F::MAX_DEGREE <= u16::MAX as usize;
            assert!(legal, "`Schema::MAX_DEGREE` must be from 2 to 65,535");
            let most = if F::MAX_DEGREE == 2 { 2 } else { u16::MAX as usize };
            let legal = F::MAX_DEGREE <= F::MAX_CHILDREN && F::MAX_CHILDREN <= most;
            assert!(legal, "`Schema::MAX_CHILDREN` must be from `MAX_DEGREE` to 65,535, or both 2");
        }
        assert!(
            degree <= if is_leaf { F::MAX_DEGREE } else { F::MAX_CHILDREN },
            "a node's degree is above `Schema::MAX_DEGREE` or `Schema::MAX_CHILDREN`"
        );
        assert!(is_leaf || degree > 0, "an internal node needs a child");
        let block = allocate(Self::layout_for(is_leaf, is_hinted, degree));
        let (node, key_count) = (Self(block, PhantomData), (degree - usize::from(!is_leaf)) as u16);
        let version = F::Version::default();
        // SAFETY: the block has the layout that these offsets come from.
        unsafe {
            block.cast().write(Header::<F> { version, key_count, is_leaf, is_hinted, meta });
            if has_digest::<F>(is_hinted) {
                node.after_header().cast().write(Prefix::default());
            }
            if Self::HAS_SEAL && is_leaf {
                node.after_header().cast().write(AtomicBool::new(false));
            }
            if !is_leaf {
                let record = block.add(Self::record_offset(degree, is_hinted));
                record.cast().write(F::Record::default());
            }
        }
        node
    }

    /// The inverse of [`as_ptr`](Self::as_ptr).
    ///
    /// # Safety
    ///
    /// `pointer` is from a node of this format. No copy of the result is used once that
    /// node has been freed.
    #[inline]
    pub unsafe fn from_ptr(pointer: *mut F::Version) -> Self {
        // SAFETY: a node's address is not null.
        Self(unsafe { NonNull::new_unchecked(pointer) }.cast(), PhantomData)
    }

    /// What a child slot holds for this node.
    #[inline]
    pub fn as_ptr(self) -> *mut F::Version {
        self.0.as_ptr().cast()
    }

    /// The allocation and its layout.
    #[inline]
    pub fn block(self) -> (NonNull<u8>, Layout) {
        (self.0, Self::layout_for(self.is_leaf(), self.is_hinted(), self.degree()))
    }

    /// Whether it holds entries rather than children.
    #[inline]
    pub fn is_leaf(self) -> bool {
        header!(self.is_leaf)
    }

    #[inline]
    pub(crate) fn is_hinted(self) -> bool {
        (const { may_have_digest::<F>() }) && header!(self.is_hinted)
    }

    /// How many entries or children it has.
    #[inline]
    pub fn degree(self) -> usize {
        self.key_count() + usize::from(!self.is_leaf())
    }

    /// How many keys it has: one for each entry, or one between each two children.
    #[inline]
    pub fn key_count(self) -> usize {
        header!(self.key_count).into()
    }

    /// Where [`key_count`](Self::key_count) is kept, for an edit in place.
    #[inline]
    pub fn key_count_slot(self) -> *mut u16 {
        self.0.as_ptr().wrapping_add(std::mem::offset_of!(Header<F>, key_count)).cast()
    }

    /// Its balancing data.
    #[inline]
    pub fn meta(self) -> F::Meta {
        header!(self.meta)
    }

    /// Where the digest, the pivots or the seal starts, if the node has one.
    #[inline]
    pub(crate) fn after_header(self) -> NonNull<u8> {
        // SAFETY: every node has a header.
        unsafe { self.0.add(size_of::<Header<F>>()) }
    }

    /// The slots of its keys.
    #[inline]
    pub fn keys(self) -> Slots<KeyColumn<F::Key>> {
        let offset = Self::keys_offset(self.is_leaf(), self.key_count(), self.is_hinted());
        // SAFETY: both kinds of node extend at least to this offset.
        Slots::at(unsafe { self.0.add(offset) })
    }

    /// Its keys as a slice, which is empty if they are boxed.
    ///
    /// # Safety
    ///
    /// The keys have been written, and stay allocated and unchanged for `'a`.
    #[inline]
    pub unsafe fn inline_keys<'a>(self) -> &'a [F::Key] {
        if !KeyColumn::<F::Key>::is_inline() {
            return &[];
        }
        // SAFETY: inline slots are an array of keys, which the caller keeps valid for `'a`.
        unsafe { slice::from_raw_parts(self.keys().start().cast().as_ptr(), self.key_count()) }
    }

    /// The slots of its values.
    ///
    /// # Safety
    ///
    /// The node is a leaf.
    #[inline]
    pub unsafe fn values(self) -> Slots<ValueColumn<F>> {
        // SAFETY: a leaf extends at least to this offset.
        Slots::at(unsafe { self.0.add(Self::values_offset(self.key_count(), self.is_hinted())) })
    }

    /// The slot that points to child `index`.
    ///
    /// # Safety
    ///
    /// The node is internal, and `index` is below its degree.
    #[inline]
    pub unsafe fn child_slot(self, index: usize) -> NonNull<AtomicPtr<F::Version>> {
        let offset = Self::children_offset(self.key_count() + 1, self.is_hinted());
        // SAFETY: an internal node has one slot for each child, from this offset.
        unsafe { self.0.add(offset).cast().add(index) }
    }

    /// As [`child_slot`](Self::child_slot) for an only child, without reading the degree.
    ///
    /// # Safety
    ///
    /// The node is internal, has one child, and is not hinted.
    #[inline]
    pub unsafe fn only_child_slot(self) -> NonNull<AtomicPtr<F::Version>> {
        // SAFETY: such a node has its slot at this offset.
        unsafe { self.0.add(Self::children_offset(1, false)).cast() }
    }

    /// Initialises the slot of child `index`.
    ///
    /// # Safety
    ///
    /// The node is internal and not shared, and `index` is below its degree.
    #[inline]
    pub unsafe fn init_child(self, index: usize, child: *mut F::Version) {
        // SAFETY: the slot exists, and no other thread can see it.
        unsafe { self.child_slot(index).write(AtomicPtr::new(child)) }
    }

    /// The field through which updates of this node's children synchronise.
    ///
    /// # Safety
    ///
    /// The node is internal, and stays allocated for `'a`.
    #[inline]
    pub unsafe fn record<'a>(self) -> &'a F::Record {
        let offset = Self::record_offset(self.key_count() + 1, self.is_hinted());
        // SAFETY: `allocate` wrote an internal node's record at this offset.
        unsafe { self.0.add(offset).cast().as_ref() }
    }

    #[inline]
    fn seal_flag(&self) -> Option<&AtomicBool> {
        // SAFETY: `allocate` wrote the seal of such a leaf after its header.
        (Self::HAS_SEAL && self.is_leaf()).then(|| unsafe { self.after_header().cast().as_ref() })
    }

    /// Forbids any further edit of this leaf in place. It does nothing to a node with no seal.
    #[inline]
    pub fn seal(self) {
        // Acquire: pairs with another thread's swap. SeqCst: no read of the leaf may
        // come before the write, which aborts any transaction that is editing it.
        if let Some(seal) = self.seal_flag().filter(|seal| !seal.load(Acquire)) {
            seal.swap(true, SeqCst);
        }
    }

    /// Whether [`seal`](Self::seal) has been called, on a leaf that has a seal.
    #[inline]
    pub fn is_sealed(self) -> bool {
        // Acquire: pairs with the swap in `seal`.
        self.seal_flag().is_some_and(|seal| seal.load(Acquire))
    }

    /// How many cache lines a full node with this one's kind of digest takes.
    #[inline]
    fn full_lines(self, is_leaf: bool) -> usize {
        let degree = if is_leaf { F::MAX_DEGREE } else { F::MAX_CHILDREN };
        Self::layout_for(is_leaf, self.is_hinted(), degree).size().div_ceil(CACHE_LINE)
    }

    /// Starts loading the child at `pointer` into the cache. Its size is not known until
    /// its header arrives, so this assumes a full leaf with the same kind of digest.
    #[inline]
    pub fn prefetch(self, pointer: *mut F::Version) {
        prefetch_lines(pointer.cast(), 0..self.full_lines(true).min(MAX_PREFETCHED_LINES));
    }

    /// Starts loading what [`prefetch`](Self::prefetch) left out of this node, so that a search
    /// does not wait for one line after another. It skips an internal node that has pivots, of
    /// which a search reads too few lines for that to pay.
    #[inline]
    pub fn prefetch_rest(self) {
        let done = self.full_lines(true).min(MAX_PREFETCHED_LINES);
        let rest = |is_leaf| done..self.full_lines(is_leaf).min(done + MAX_PREFETCHED_REST);
        if self.is_leaf() {
            prefetch_lines(self.0.as_ptr(), rest(true));
        } else if !has_pivots::<F>() {
            prefetch_lines(self.0.as_ptr(), rest(false));
        }
    }
}

#[inline]
fn prefetch_lines(start: *const u8, lines: Range<usize>) {
    for line in lines {
        llx_sync::prefetch(start.wrapping_add(line * CACHE_LINE));
    }
}
