//! The owner of a tree's nodes.

use std::marker::PhantomData;
use std::mem::transmute_copy;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, ptr};

use debra::{Local, Retired};
use llx_node::boxes::BoxRef;
use llx_node::{Column, DigestBuilder, Format, Hint, KeyColumn, ValueColumn, may_have_digest};
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Acquire, Relaxed};

use super::birth::{born, set_born};
use super::clock::{Clock, Time, Version};
use super::into_entries::IntoEntries;
use super::node::{NodeFormat, RawNode, ReclaimerOf};
use super::right_of_way::RightOfWay;
use crate::backend::Parts;
use crate::schema::Schema;

type FlavourOf<S> = <<S as Schema>::Backend as Parts>::Flavour;
/// The tree's reclaimer, which also counts its entries, its SCX descriptors and its clock.
type DomainOf<S> = scx_core::Domain<ReclaimerOf<S>, FlavourOf<S>, Clock>;
/// LLX, SCX and VLX, for a thread whose nodes are protected.
pub(crate) type Primitives<'d, S> = scx_core::Pinned<'d, ReclaimerOf<S>, FlavourOf<S>, Clock>;
/// The calling thread's pool of memory and list of retired nodes.
pub(crate) type LocalOf<'d, S> = Local<'d, ReclaimerOf<S>>;

/// A lock-free, leaf-oriented tree.
///
/// Above the root sits a permanent node, the *anchor*, with one child, so that the
/// root is replaced like any other node. Dropping the tree drops every key and
/// value that it holds or has removed, without recursion.
pub struct Tree<S: Schema> {
    /// Allocated until the tree is dropped.
    pub(crate) anchor: RawNode<S>,
    pub(crate) domain: DomainOf<S>,
    /// The function of the comparator's `Hint::Borrowed`, and that of its `Hint::Computed`. Each
    /// is null until it is set, once. Nodes use the hint to build their digests, the summaries of
    /// their keys that speed up a search.
    hint: [AtomicPtr<()>; 2],
    pub(crate) right_of_way: RightOfWay,
    owns: PhantomData<(S::Key, S::Value)>,
}

// SAFETY: the tree owns its keys and values, and sending it sends them.
unsafe impl<S: Schema<Key: Send, Value: Send>> Send for Tree<S> {}
// SAFETY: threads that share the tree share its keys and values (`Sync`), and
// one may drop what another inserted (`Send`).
unsafe impl<S: Schema<Key: Send + Sync, Value: Send + Sync>> Sync for Tree<S> {}

// An update that panics changes nothing.
impl<S: Schema<Key: UnwindSafe, Value: UnwindSafe>> UnwindSafe for Tree<S> {}
impl<S: Schema<Key: RefUnwindSafe, Value: RefUnwindSafe>> RefUnwindSafe for Tree<S> {}

impl<S: Schema> Tree<S> {
    /// A tree whose root is an empty leaf. It and the anchor carry `meta`.
    ///
    /// # Panics
    ///
    /// If the backend is an [`InLeaf`](crate::InLeaf) for another type than the schema's value.
    pub fn new(meta: S::Meta) -> Self {
        S::Backend::assert_suits::<S::Value>();
        let mut domain =
            DomainOf::<S>::with_hook(S::MAX_OPENED.saturating_add(1), Clock::default());
        domain.garbage_mut().start_counting();
        if NodeFormat::<S>::IS_EDITABLE {
            // A hardware transaction cannot allocate, so an update takes spare nodes beforehand,
            // and seldom uses them.
            domain.garbage_mut().keep_full_pool();
        }
        if Self::AGES_VIEWS {
            // SAFETY: the domain is new, views keep the aging rules, and SCXs help through it.
            unsafe { domain.garbage_mut().enable_generations() };
        }
        let allocate = |layout| domain.garbage().heap().allocate(layout);
        // SAFETY: the heap gives the layout, and the tree frees each node once, when it
        // has been unlinked or by `drop`. The anchor has one child, and is not shared yet.
        let anchor = unsafe {
            let anchor = RawNode::<S>::allocate(false, false, 1, meta, allocate);
            anchor.init_child(0, RawNode::<S>::allocate(true, false, 0, meta, allocate).as_ptr());
            DigestBuilder::new(anchor, anchor, [0..0, 0..0]).finish(None);
            // The anchor is never old, and never limits a root's generation (aging rule 2).
            set_born(&[anchor], None, u64::MAX);
            anchor
        };
        Self {
            anchor,
            domain,
            hint: Default::default(),
            right_of_way: RightOfWay::default(),
            owns: PhantomData,
        }
    }

    /// The number of entries, summed from a bounded number of counters. It can be off
    /// by as many entries as are added or removed by updates that overlap the call.
    pub fn len(&self) -> usize {
        self.domain.garbage().entries()
    }

    /// Whether [`len`](Self::len) is 0, which it can be by mistake while updates run.
    /// For a certain answer, read the leaves, as the maps' `is_empty` does.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Drops the keys and values that updates have removed. It skips those that a live guard or
    /// snapshot may still reach, and those in a garbage list that another thread is using.
    pub fn flush(&self) {
        self.domain.garbage().flush();
    }

    /// Drops a few of the keys and values that this thread has removed, if any can be dropped
    /// yet.
    ///
    /// Dropping a guard does this, and updates never do. So call it between
    /// updates on a thread that only borrows other threads' guards.
    #[inline]
    pub fn collect(&self) {
        self.domain.garbage().collect();
    }

    /// The entries, from left to right.
    pub fn into_entries(self) -> IntoEntries<S> {
        let heap = self.domain.garbage().heap();
        // SAFETY: the heap gives the layout, and `drop` frees the empty leaf. We own the
        // tree, so the swap makes the old root ours.
        let entries = unsafe {
            let empty =
                RawNode::<S>::allocate(true, false, 0, self.anchor.meta(), |it| heap.allocate(it));
            let root = self.anchor.child_slot(0).as_ref().swap(empty.as_ptr(), Relaxed);
            IntoEntries::new(RawNode::from_ptr(root), self.len(), heap.clone())
        };
        // Dropping the tree runs the destructors of removed keys and values, which may panic. If
        // that happened in the implicit drop at the end, Rust would leak the return value.
        drop(self);
        entries
    }

    /// The function that gives the bytes of a key for a node's digest. `None` if the tree has no
    /// such function; its nodes then have digests only if the keys are byte strings.
    #[inline]
    pub(crate) fn hint(&self) -> Option<Hint<S::Key>> {
        if const { !may_have_digest::<NodeFormat<S>>() } {
            return None;
        }
        // Relaxed: a function pointer publishes no data. A thread that built a node with the hint
        // loaded it first, so a thread that has acquired that node cannot load null here.
        let load = |kind: usize| Some(self.hint[kind].load(Relaxed)).filter(|it| !it.is_null());
        // SAFETY: each is a function that `set_hint` took from the same variant.
        unsafe {
            let borrowed = load(0).map(|it| Hint::Borrowed(transmute_copy(&it)));
            borrowed.or_else(|| load(1).map(|it| Hint::Computed(transmute_copy(&it))))
        }
    }

    /// Stores `hint`, unless the tree has one already.
    #[inline]
    pub(crate) fn set_hint(&self, hint: Hint<S::Key>) {
        if self.hint().is_none() {
            let (kind, function) = match hint {
                Hint::Borrowed(function) => (0, function as *mut ()),
                Hint::Computed(function) => (1, function as *mut ()),
            };
            let _ = self.hint[kind].compare_exchange(ptr::null_mut(), function, Relaxed, Relaxed);
        }
    }

    /// The child of `parent` at `index`, as of `time`. Searches read child pointers through this
    /// method, because it stamps a child that has no stamp yet (clock rule 2).
    ///
    /// # Safety
    ///
    /// `parent` is an internal node of this tree, has this child, and was reached under a
    /// live pin. `time` is the present, or was taken under that pin. If views age, `parent` is not
    /// the anchor.
    #[inline]
    pub(crate) unsafe fn child(&self, parent: RawNode<S>, index: usize, time: Time) -> RawNode<S> {
        // SAFETY: the slot exists, and the pin protects the child too (node rule 3).
        unsafe {
            // Acquire: pairs with the SCX that wrote the slot.
            let newest = parent.child_slot(index).as_ref().load(Acquire);
            self.resolve(parent, newest, time)
        }
    }

    /// The version of `newest` that a reader at `time` sees.
    ///
    /// # Safety
    ///
    /// `newest` was loaded with `Acquire` from a slot of `parent`, a node of this tree, under a
    /// live pin that protects both. `time` is the present, or was taken under that pin.
    #[inline]
    pub(super) unsafe fn resolve(
        &self,
        parent: RawNode<S>,
        newest: *mut Version,
        time: Time,
    ) -> RawNode<S> {
        // SAFETY: the callees ask for the same.
        unsafe {
            let is_visible = Clock::is_visible(newest, time);
            RawNode::from_ptr(if is_visible {
                newest
            } else {
                self.look_back(parent, newest, time)
            })
        }
    }

    /// # Safety
    ///
    /// As for [`resolve`](Self::resolve).
    #[cold]
    #[inline(never)]
    unsafe fn look_back(
        &self,
        parent: RawNode<S>,
        newest: *mut Version,
        time: Time,
    ) -> *mut Version {
        // SAFETY: the parent is internal, and the pin protects it and the versions. Only trees with
        // pins have batches, so no other calls `help`.
        unsafe {
            let help = || _ = self.primitives().llx(parent.record(), || ());
            self.domain.hook().look_back(newest, time, &help)
        }
    }

    /// # Safety
    ///
    /// Every node that the result is used on, and that an SCX on those involves, is
    /// protected as by a pin.
    #[inline]
    pub(crate) unsafe fn primitives(&self) -> Primitives<'_, S> {
        // SAFETY: `assume_pinned` asks for that protection.
        unsafe { self.domain.assume_pinned() }
    }

    /// Does the bookkeeping of an update that has taken effect: retires what it removed,
    /// and counts the entries that it `added`. This runs no user code.
    ///
    /// # Safety
    ///
    /// `local` is this tree's. The caller's update has unlinked `nodes`, and has left
    /// `boxes` out of its new nodes.
    // Inlined, as `Edge::commit` is.
    #[inline(always)]
    pub(crate) unsafe fn retire_and_count(
        &self,
        local: &mut LocalOf<'_, S>,
        nodes: impl IntoIterator<Item = RawNode<S>>,
        boxes: impl IntoIterator<Item = BoxRef>,
        added: isize,
    ) {
        // SAFETY: no other update can retire these, and a removed node owns nothing (node
        // rules 2 and 4). By the tree's `Sync` bounds, any thread may drop keys and values.
        unsafe {
            for node in nodes {
                let (block, layout) = node.block();
                local.retire(Retired::memory(block, layout).born_in(born(node)));
            }
            for boxed in boxes {
                // Reading the box may miss the cache, and in the first generation is needless.
                let has_aged = Self::AGES_VIEWS && self.domain.garbage().generation() > 0;
                let born = if has_aged { *boxed.born() } else { 0 };
                let (start, dispose) = boxed.into_raw();
                local.retire(Retired::sized(start, dispose, boxed.bytes()).born_in(born));
            }
        }
        if added != 0 {
            local.count(added);
        }
    }

    /// Adds to the tree's length, for an update that retires nothing.
    #[cfg(feature = "htm")]
    #[inline]
    pub(crate) fn count(&self, added: isize) {
        if added != 0 {
            self.domain.garbage().count(added);
        }
    }
}

impl<S: Schema> Drop for Tree<S> {
    fn drop(&mut self) {
        // SAFETY: nothing borrows the tree, so its nodes are ours. Removed
        // nodes and boxes go with `domain`.
        unsafe {
            let root = RawNode::<S>::from_ptr(self.anchor.child_slot(0).as_ref().load(Relaxed));
            let (anchor, layout) = self.anchor.block();
            let heap = self.domain.garbage().heap();
            heap.deallocate(anchor, layout);
            // A lone leaf that owns no boxes needs no iterator, whose queue would allocate.
            if root.is_leaf()
                && KeyColumn::<S::Key>::is_inline()
                && ValueColumn::<NodeFormat<S>>::is_inline()
            {
                let (leaf, layout) = root.block();
                heap.deallocate(leaf, layout);
            } else {
                drop(IntoEntries::new(root, self.len(), heap.clone()));
            }
        }
    }
}

impl<S: Schema> fmt::Debug for Tree<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("len", &self.len()).finish_non_exhaustive()
    }
}
