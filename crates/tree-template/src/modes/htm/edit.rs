//! One insertion or removal, inside a transaction.
//!
//! | Edit | New nodes on the fast path | On the middle path |
//! |---|---|---|
//! | Overwrite, or insert or remove within a leaf | 0 | 1 |
//! | Insert into a full leaf | 2 | 3 |
//! | Remove a binary tree's leaf | 0 | 1 |
//!
//! The fast path treats a sealed leaf as the middle path does.

use std::ops::Range;
use std::ptr::NonNull;

use htm_x86::{Abort, Tx};
use llx_node::{LeafChange, Slots};
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Link, Update};

use super::leaf::Leaf;
use super::schema::HtmSchema;
use super::search::{ChildSlot, SearchEnd};
use super::spares::{Spare, Spares, Spent};
use crate::read::View;
use crate::store::{NodeFormat, RawNode, mark_as_replacing};

/// What an update is to do.
#[derive(Clone, Copy)]
pub(super) struct Change<K, V, M> {
    pub(super) key: K,
    /// `None` removes the key.
    pub(super) value: Option<V>,
    /// The balancing data for the new parent of the two halves, if a full leaf splits.
    pub(super) fork: M,
}

/// What an update did.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Edited<V> {
    /// The value that the key had.
    pub before: Option<V>,
    /// Whether a transaction split a leaf.
    pub has_forked: bool,
    /// The degree of the leaf that a transaction removed an entry from, if that leaf
    /// is still there and is not the root.
    pub shrunk_to: Option<usize>,
}

impl<V> Edited<V> {
    /// The outcome of an update that leaves nothing to rebalance.
    pub(super) fn plainly(before: Option<V>) -> Self {
        Self { before, has_forked: false, shrunk_to: None }
    }
}

/// What a transaction did, and so what is left to do once it has committed.
pub(super) struct Edit<S: HtmSchema> {
    pub(super) outcome: Edited<S::Value>,
    pub(super) added: isize,
    pub(super) spent: Spent,
    pub(super) unlinked: [Option<RawNode<S>>; 3],
}

/// Makes one edit. All the nodes that it is given are pinned, and are from
/// its transaction's search.
pub(super) struct Editor<'x, 't, S: HtmSchema> {
    tx: &'x Tx<'t>,
    view: View<'x, S>,
    is_fast: bool,
    spares: Option<&'x Spares<'x, S>>,
    spent: Spent,
    unlinked: [Option<RawNode<S>>; 3],
}

impl<'x, 't, S: HtmSchema> Editor<'x, 't, S> {
    const CAPACITY: usize = RawNode::<S>::LEAF_CAPACITY;

    #[inline]
    pub(super) fn new(
        tx: &'x Tx<'t>,
        view: View<'x, S>,
        is_fast: bool,
        spares: Option<&'x Spares<'x, S>>,
    ) -> Self {
        Self { tx, view, is_fast, spares, spent: Spent::default(), unlinked: [None; 3] }
    }

    /// Makes the change. Gives `None`, having written nothing, if it needs spares and
    /// has none.
    ///
    /// # Safety
    ///
    /// `spot` is from this transaction's search of the view's tree. The transaction
    /// is on that tree's fast path if `is_fast`, and else on its middle path. The
    /// spares are that tree's, and no committed transaction has spent them.
    #[inline]
    pub(super) unsafe fn apply(
        mut self,
        spot: SearchEnd<S>,
        Change { key, value, fork }: Change<S::Key, S::Value, S::Meta>,
    ) -> Result<Option<Edit<S>>, Abort> {
        // SAFETY: the search reached the leaf in this transaction, under the pin.
        let mut leaf = unsafe { Leaf::new(self.tx, spot.leaf) };
        let (len, position) = (leaf.keys().len(), leaf.keys().binary_search(&key));
        let mut outcome = Edited::plainly(position.ok().map(|index| leaf.values()[index]));
        let added = isize::from(value.is_some()) - isize::from(position.is_ok());
        let (Ok(index) | Err(index)) = position;
        if value.is_none() && position.is_err() {
            return Ok(Some(self.finish(outcome, 0)));
        } else if len > Self::CAPACITY {
            return Err(Abort::Escalate);
        }

        let is_in_place = self.is_fast && !spot.leaf.is_sealed();
        outcome.has_forked = added > 0 && len == Self::CAPACITY;
        if (outcome.has_forked || !is_in_place) && self.spares.is_none() {
            return Ok(None);
        }
        if let (2, None, Some(above)) = (S::MAX_DEGREE, value, spot.above) {
            self.prune(above, spot.slot, spot.leaf)?;
            return Ok(Some(self.finish(outcome, added)));
        }

        let change = LeafChange {
            leaf: spot.leaf,
            index,
            displaces: position.is_ok(),
            key: (added > 0).then(|| Slots::at(NonNull::from(&key).cast())),
            value: value.as_ref().map(|value| Slots::at(NonNull::from(value).cast())),
        };
        // A full leaf keeps the lower half of the entries that result.
        let total = len.wrapping_add_signed(added);
        let kept = if outcome.has_forked { total / 2 } else { total };
        // SAFETY: the change is at an index from the leaf's own keys. The leaf is edited only
        // if HTM rule 1 allows it, after its upper half is copied, and stays within capacity.
        let top = unsafe {
            let upper =
                outcome.has_forked.then(|| self.new_leaf(Spare::Sibling, &change, kept..total));
            let mut lower = spot.leaf;
            if is_in_place {
                if outcome.has_forked {
                    leaf.set_len(kept - usize::from(index < kept));
                }
                match value {
                    None => leaf.remove(index),
                    Some(value) if position.is_ok() => leaf.overwrite(index, value),
                    Some(value) if index < kept => leaf.insert(index, key, value),
                    Some(_) => {}
                }
            } else {
                lower = self.new_leaf(Spare::Copy, &change, 0..kept);
                self.unlinked[0] = Some(spot.leaf);
            }
            upper.map_or(lower, |upper| self.new_fork(fork, [lower, upper], upper.inline_keys()[0]))
        };
        outcome.shrunk_to = spot.above.filter(|_| value.is_none()).map(|_| total);
        if top != spot.leaf {
            let parent = self.link(spot.slot.node)?;
            // SAFETY: the search read the leaf from this slot, and `top` is new.
            unsafe { self.install(&[parent], spot.slot, spot.leaf, top) }?;
        }
        Ok(Some(self.finish(outcome, added)))
    }

    fn finish(self, outcome: Edited<S::Value>, added: isize) -> Edit<S> {
        Edit { outcome, added, spent: self.spent, unlinked: self.unlinked }
    }

    /// Puts the sibling of a binary tree's leaf in the place of their parent, which
    /// was found at `above`.
    fn prune(
        &mut self,
        above: ChildSlot<S>,
        slot: ChildSlot<S>,
        leaf: RawNode<S>,
    ) -> Result<(), Abort> {
        let parent = slot.node;
        if parent.degree() != 2 {
            return Err(Abort::Escalate);
        } else if above.child(self.view) != parent {
            // A fallback that rotates may have moved it since a search outside.
            return Err(Abort::Retry);
        }
        let (first, second) = (self.link(above.node)?, self.link(parent)?.finalizing());
        let sibling = ChildSlot { node: parent, index: 1 - slot.index }.child(self.view);
        self.unlinked = [Some(leaf), Some(parent), (!self.is_fast).then_some(sibling)];
        let (top, links): (_, &[_]) = if self.is_fast {
            // The fast path moves the sibling up without copying it (HTM rule 5).
            (sibling, &[first, second])
        } else if sibling.is_leaf() && sibling.degree() <= Self::CAPACITY {
            let same =
                LeafChange { leaf: sibling, index: 0, displaces: false, key: None, value: None };
            // SAFETY: it is a leaf that this transaction has reached, and nothing changes.
            (unsafe { self.new_leaf(Spare::Copy, &same, 0..sibling.degree()) }, &[first, second])
        } else if !sibling.is_leaf() && sibling.degree() == 2 {
            let third = self.link(sibling)?.finalizing();
            let children = [0, 1].map(|index| ChildSlot { node: sibling, index }.child(self.view));
            // SAFETY: it is internal, and is pinned.
            let separator = unsafe { sibling.inline_keys() }[0];
            (self.new_fork(sibling.meta(), children, separator), &[first, second, third])
        } else {
            return Err(Abort::Escalate);
        };
        // SAFETY: the slot was just seen to hold the parent. An old `top` is as HTM rule 5 says.
        unsafe { self.install(links, above, parent, top) }
    }

    /// The LLX of an internal node.
    #[inline]
    fn link(&self, node: RawNode<S>) -> Result<Link<'x>, Abort> {
        // SAFETY: the node is internal, and the view's pin protects it.
        let llx = self.view.primitives().llx_in(self.tx, unsafe { node.record() }, || ());
        llx.snapshot().map(|(link, ())| link).ok_or(Abort::Retry)
    }

    /// The SCX that replaces `old` with `top`.
    ///
    /// # Safety
    ///
    /// This transaction has read `old` from `slot`, and made `links`: one to the slot's
    /// node, and a finalizing one to each internal node that goes. `top` is complete,
    /// and on the middle path it is not shared.
    #[inline]
    unsafe fn install(
        &self,
        links: &[Link<'_>],
        slot: ChildSlot<S>,
        old: RawNode<S>,
        top: RawNode<S>,
    ) -> Result<(), Abort> {
        // SAFETY: `old` was read from the slot, and `links` has the slot's node and every
        // internal node that is removed. The tree's nodes are freed only by retirement, and the
        // view's pin spans the transaction.
        let is_installed = unsafe {
            // The fast path keeps no versions (HTM rule 8).
            if !self.is_fast {
                mark_as_replacing(top, old, false);
            }
            let field = slot.node.child_slot(slot.index).as_ref();
            let (old, new) = (old.as_ptr(), top.as_ptr());
            debug_assert!(field.load(Acquire) == old);
            self.view.primitives().scx_in(self.tx, Update { links, field, old, new })
        };
        is_installed.then_some(()).ok_or(Abort::Retry)
    }

    #[inline]
    fn begin(&mut self, spare: Spare, degree: usize, meta: S::Meta) -> RawNode<S> {
        self.spent[spare as usize] = true;
        self.spares.expect("`apply` has checked").begin(spare, degree, meta)
    }

    /// A new leaf with `part` of the entries that result from `change`.
    ///
    /// # Safety
    ///
    /// The change applies to its leaf, which this transaction has reached, and that many
    /// entries result.
    #[inline]
    unsafe fn new_leaf(
        &mut self,
        spare: Spare,
        change: &LeafChange<NodeFormat<S>>,
        part: Range<usize>,
    ) -> RawNode<S> {
        let leaf = self.begin(spare, part.len(), change.leaf.meta());
        // SAFETY: the new leaf has the part's length. It is not shared, so an abort need
        // not undo the writes.
        unsafe { change.fill(leaf, part.start, None) };
        leaf
    }

    #[inline]
    fn new_fork(&mut self, meta: S::Meta, children: [RawNode<S>; 2], key: S::Key) -> RawNode<S> {
        let node = self.begin(Spare::Fork, 2, meta);
        // SAFETY: the node has these slots, and is not shared.
        unsafe {
            node.keys().start().cast().write(key);
            for (index, child) in children.into_iter().enumerate() {
                node.init_child(index, child.as_ptr());
            }
        }
        node
    }
}
