//! The mode of a view that rebalances while others edit leaves in place (HTM rule 4).

use htm_x86::{Htm, Paths};
use scx_core::Update;

use crate::read::Mode;
use crate::schema::Schema;
use crate::store::{LocalOf, Primitives, RawNode, Time, Tree, Version};

/// Seals each leaf that its view gives access to, and tries each SCX in a transaction.
///
/// The tree is pinned for `'t`, its leaves have seals, and the paths are its own.
pub(super) struct Rebalancing<'t, S: Schema, H: Htm> {
    pub(super) tree: &'t Tree<S>,
    pub(super) paths: &'t Paths<H>,
}

// SAFETY: the pin keeps the nodes allocated, and a sealed leaf is never edited (HTM rule 1).
// Any thread may use the paths, and the tree if it could get at the view.
unsafe impl<S: Schema, H: Htm> Mode<S> for Rebalancing<'_, S, H>
where
    Paths<H>: Sync,
{
    unsafe fn child(&self, parent: RawNode<S>, index: usize) -> RawNode<S> {
        // SAFETY: the parent has this child, and was reached under the pin.
        let child = unsafe { self.tree.child(parent, index, Time::PRESENT) };
        child.seal();
        child
    }

    /// The update's caller can read its new leaves afterwards, so they are sealed too.
    unsafe fn before_publishing(&self, created: &[RawNode<S>]) {
        created.iter().for_each(|node| node.seal());
    }

    unsafe fn scx(
        &self,
        primitives: &Primitives<'_, S>,
        local: &mut LocalOf<'_, S>,
        update: Update<'_, Version>,
    ) -> bool {
        // SAFETY: `scx_on` asks for what `scx` does, and for the tree's own paths.
        unsafe { primitives.scx_on(self.paths, local, update) }
    }
}
