//! Reading several nodes at one instant, by an LLX of each and then a VLX of all.

use std::fmt;

use scx_core::Link;
use smallvec::SmallVec;

use super::node::Node;
use super::view::View;
use crate::schema::Schema;

/// A witness of this many nodes does not allocate. It is enough for the paths to two
/// neighbouring leaves of any balanced tree that fits in memory.
const INLINE_LINKS: usize = 160;

/// Validates a read of several nodes: it checks that there was one instant at which all of them
/// had the children that were read.
///
/// [`observe`](Self::observe) each node before reading its children, and ask
/// whether the witness [`holds`](Self::holds) after the last read.
pub struct Witness<'g, S: Schema> {
    view: View<'g, S>,
    links: SmallVec<[Link<'g>; INLINE_LINKS]>,
    failed: bool,
}

impl<'g, S: Schema> Witness<'g, S> {
    /// A witness for nodes reached through `view`, with none observed yet. If the view is frozen
    /// its nodes cannot change, so the witness always holds.
    #[inline]
    pub fn new(view: View<'g, S>) -> Self {
        Self { view, links: SmallVec::new(), failed: false }
    }

    /// Starts watching `node`, and finishes any update that is changing it.
    /// Leaves need no watching: they change by being replaced in their parent.
    ///
    /// # Panics
    ///
    /// If `node` was reached through a view of another time than the witness's.
    #[inline]
    pub fn observe(&mut self, node: Node<'g, S>) {
        assert!(node.view.has_same_kind(self.view), "the node is from another view");
        if node.is_leaf() || self.view.is_frozen() {
            return;
        }
        // SAFETY: the node is internal, and pinned for `'g`.
        match node.view.primitives().llx(unsafe { node.raw.record() }, || ()).snapshot() {
            Some((link, ())) => self.links.push(link),
            None => self.failed = true,
        }
    }

    /// Whether every observed node is still in the tree, unchanged.
    #[inline]
    pub fn holds(&self) -> bool {
        let is_cut_off = self.view.mode().is_some_and(|mode| mode.is_cut_off());
        !is_cut_off && !self.failed && self.view.primitives().vlx(&self.links)
    }
}

impl<S: Schema> fmt::Debug for Witness<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Witness").field("nodes", &self.links.len()).finish_non_exhaustive()
    }
}
