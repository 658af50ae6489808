//! Memory for the nodes that one transaction may build (HTM rule 6).

use std::alloc::Layout;
use std::ptr::NonNull;

use debra::Local;

use super::schema::HtmSchema;
use crate::store::{RawNode, Tree};

const PAGE: usize = 4096;

/// What a block is for.
#[derive(Clone, Copy)]
pub(super) enum Spare {
    /// A copy of a leaf.
    Copy,
    /// The upper half of a full leaf.
    Sibling,
    /// An internal node with two children.
    Fork,
}

/// A flag for each [`Spare`].
pub(super) type Spent = [bool; 3];

/// A block for each [`Spare`]. Dropping it gives back those that are not spent.
pub(super) struct Spares<'g, S: HtmSchema> {
    local: Local<'g>,
    blocks: [NonNull<u8>; 3],
    spent: Spent,
    schema: std::marker::PhantomData<S>,
}

impl<'g, S: HtmSchema> Spares<'g, S> {
    #[inline]
    fn layouts() -> [Layout; 3] {
        let leaf = RawNode::<S>::layout_for(true, false, RawNode::<S>::LEAF_CAPACITY);
        [leaf, leaf, RawNode::<S>::layout_for(false, false, 2)]
    }

    pub(super) fn new(tree: &'g Tree<S>) -> Self {
        let mut local = tree.domain.garbage().local();
        let blocks = Self::layouts().map(|layout| {
            let block = local.allocate(layout);
            // A page fault aborts a transaction, and is then never served.
            for offset in (0..layout.size()).step_by(PAGE).chain([layout.size() - 1]) {
                // SAFETY: the block is ours, and has this byte.
                unsafe { block.add(offset).write_volatile(0) };
            }
            block
        });
        Self { local, blocks, spent: Spent::default(), schema: std::marker::PhantomData }
    }

    /// Writes a new header to a block, as [`RawNode::allocate`] does.
    ///
    /// # Panics
    ///
    /// If the block is not for a node of this degree.
    #[inline]
    pub(super) fn begin(&self, spare: Spare, degree: usize, meta: S::Meta) -> RawNode<S> {
        let block = |layout| {
            assert!(layout == Self::layouts()[spare as usize], "a spare does not fit its node");
            self.blocks[spare as usize]
        };
        // SAFETY: the block has the layout. Its node is used only in the transaction, unless
        // that commits and the block goes to the tree.
        unsafe { RawNode::allocate(!matches!(spare, Spare::Fork), false, degree, meta, block) }
    }

    /// Leaves to the tree the blocks that a committed transaction has linked.
    pub(super) fn spend(mut self, spent: Spent) {
        self.spent = spent;
    }
}

impl<S: HtmSchema> Drop for Spares<'_, S> {
    #[inline]
    fn drop(&mut self) {
        for (spare, layout) in Self::layouts().into_iter().enumerate() {
            if !self.spent[spare] {
                // SAFETY: the block came from `local`, and was never shared.
                unsafe { self.local.deallocate(self.blocks[spare], layout) };
            }
        }
    }
}
