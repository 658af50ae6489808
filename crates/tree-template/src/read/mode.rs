//! The hooks by which a special mode changes what a view does.
//!
//! An ordinary view relies on a pin, and on leaves that never change. A *mode* is a way to run a
//! tree without one of those: `modes::bounded` has no pins, and `modes::htm` edits leaves in
//! place. A mode's views call these hooks to make up for that. For every other back end,
//! `View::MAY_HAVE_MODE` is false, and the calls compile away.

use scx_core::{Link, Update};

use crate::schema::Schema;
use crate::store::{LocalOf, Primitives, RawNode, Version};

/// # Safety
///
/// For as long as its view lives, every node that the view has reached or installed stays
/// allocated and unchanged, with its boxes, as the node rules promise of a pin. Any thread
/// that shares the tree may call these methods.
pub(crate) unsafe trait Mode<S: Schema> {
    /// Reads the present child of `parent` at `index`.
    ///
    /// # Safety
    ///
    /// `parent` was reached through this mode's view, is internal, and has this child.
    unsafe fn child(&self, parent: RawNode<S>, index: usize) -> RawNode<S>;

    /// Whether the view is *cut off*: it can no longer protect the nodes that it reaches, so
    /// [`child`](Self::child) returns an empty leaf as a placeholder (bounded rule 4). Nothing
    /// that was read may then be relied on, and every update fails.
    fn is_cut_off(&self) -> bool {
        false
    }

    /// Called as an update begins. If it returns false, the update fails with `Retry`.
    fn admits_update(&self) -> bool {
        true
    }

    /// Called when an update has read all of `node`'s children, in the LLX that returned `link`.
    /// If it returns false, the update must not use the children, and fails with `Retry`.
    ///
    /// # Safety
    ///
    /// `node` is internal, and was reached through this mode's view.
    unsafe fn admits_children(&self, node: RawNode<S>, link: Link<'_>) -> bool {
        let _ = (node, link);
        true
    }

    /// Called with an update's new nodes, before any other thread can see them.
    ///
    /// # Safety
    ///
    /// The nodes are complete.
    unsafe fn before_publishing(&self, created: &[RawNode<S>]);

    /// Performs an update's SCX.
    ///
    /// # Safety
    ///
    /// As for `scx_core::Pinned::scx`.
    unsafe fn scx(
        &self,
        primitives: &Primitives<'_, S>,
        local: &mut LocalOf<'_, S>,
        update: Update<'_, Version>,
    ) -> bool {
        // SAFETY: the caller guarantees what `Pinned::scx` requires.
        unsafe { primitives.scx(local, update) }
    }
}
