//! One insertion or removal, inside a transaction.
//!
//! | Edit | New nodes on the fast path | On the middle path |
//! |---|---|---|
//! | Overwrite, or insert or remove within a leaf | 0 | 1 |
//! | Insert into a full leaf | 2 | 3 |
//! | Remove a binary tree's leaf | 0 | 1 |
//!
//! The fast path treats a sealed leaf as the middle path does.

use htm_x86::{Abort, Tx};
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Link, Update};

use super::leaf::Leaf;
use super::search::{Slot, Spot, keys};
use super::spares::{Spare, Spares, Spent};
use super::{Edited, HtmSchema};
use crate::View;
use crate::raw::RawNode;

/// What an update is to do.
#[derive(Clone, Copy)]
pub(super) struct Change<K, V, M> {
    pub(super) key: K,
    /// `None` removes the key.
    pub(super) value: Option<V>,
    /// The data of the node above the halves of a full leaf.
    pub(super) fork: M,
}

/// What a transaction did, and so what is left to do once it has committed.
pub(super) struct Edit<S: HtmSchema> {
    pub(super) outcome: Edited<S::Value>,
    pub(super) added: i64,
    pub(super) spent: Spent,
    pub(super) unlinked: [Option<RawNode<S>>; 3],
}

/// An edit in the making. All the nodes that it is given are pinned, and are from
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

    #[inline(always)]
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
    #[inline(always)]
    pub(super) unsafe fn apply(
        mut self,
        spot: Spot<S>,
        Change { key, value, fork }: Change<S::Key, S::Value, S::Meta>,
    ) -> Result<Option<Edit<S>>, Abort> {
        // SAFETY: by the caller's promise.
        let mut leaf = unsafe { Leaf::new(self.tx, spot.leaf) };
        let (len, position) = (leaf.keys().len(), leaf.keys().binary_search(&key));
        let mut outcome = Edited::plainly(position.ok().map(|index| leaf.values()[index]));
        let added = i64::from(value.is_some()) - i64::from(position.is_ok());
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

        if !is_in_place {
            leaf = self.new_leaf(Spare::Copy, &leaf, 0);
            self.unlinked[0] = Some(spot.leaf);
        }
        let mut top = leaf.raw();
        // SAFETY: the leaf is a new copy, or may be edited (rule 1). Its degree stays
        // within the capacity, and the index is from its own keys.
        unsafe {
            match value {
                None => {
                    leaf.remove(index);
                    outcome.shrunk_to = spot.above.map(|_| len - 1);
                }
                Some(value) if position.is_ok() => leaf.overwrite(index, value),
                Some(value) if !outcome.has_forked => leaf.insert(index, key, value),
                Some(value) => top = self.fork(leaf, index, (key, value), fork),
            }
        }
        if top != spot.leaf {
            let parent = self.link(spot.slot.node)?;
            // SAFETY: the search read the leaf from this slot, and `top` is new.
            unsafe { self.install(&[parent], spot.slot, spot.leaf, top) }?;
        }
        Ok(Some(self.finish(outcome, added)))
    }

    #[inline(always)]
    fn finish(self, outcome: Edited<S::Value>, added: i64) -> Edit<S> {
        Edit { outcome, added, spent: self.spent, unlinked: self.unlinked }
    }

    /// Shares a full leaf's entries, and one more that belongs at `index`, evenly
    /// between it and a new sibling. Gives their new parent.
    ///
    /// # Safety
    ///
    /// The leaf is full and may be edited, and `index` is at most its degree.
    unsafe fn fork(
        &mut self,
        mut leaf: Leaf<'x, 't, S>,
        index: usize,
        (key, value): (S::Key, S::Value),
        meta: S::Meta,
    ) -> RawNode<S> {
        let half = Self::CAPACITY.div_ceil(2);
        let goes_left = index < half;
        let kept = half - usize::from(goes_left);
        let mut sibling = self.new_leaf(Spare::Sibling, &leaf, kept);
        // SAFETY: by the caller's promise, and the half that grows has room.
        unsafe {
            leaf.set_len(kept);
            if goes_left {
                leaf.insert(index, key, value);
            } else {
                sibling.insert(index - kept, key, value);
            }
        }
        self.new_fork(meta, [leaf.raw(), sibling.raw()], sibling.keys()[0])
    }

    /// Puts the sibling of a binary tree's leaf in the place of their parent, which
    /// was found at `above`.
    fn prune(&mut self, above: Slot<S>, slot: Slot<S>, leaf: RawNode<S>) -> Result<(), Abort> {
        let parent = slot.node;
        if parent.degree() != 2 {
            return Err(Abort::Escalate);
        } else if above.child(self.view) != parent {
            // A fallback that rotates may have moved it since a search outside.
            return Err(Abort::Retry);
        }
        let (first, second) = (self.link(above.node)?, self.link(parent)?.finalizing());
        let sibling = Slot { node: parent, index: 1 - slot.index }.child(self.view);
        self.unlinked = [Some(leaf), Some(parent), (!self.is_fast).then_some(sibling)];
        let (top, links): (_, &[_]) = if self.is_fast {
            // Rule 5.
            (sibling, &[first, second])
        } else if sibling.is_leaf() && sibling.degree() <= Self::CAPACITY {
            // SAFETY: it is a leaf, and is pinned.
            let sibling = unsafe { Leaf::new(self.tx, sibling) };
            (self.new_leaf(Spare::Copy, &sibling, 0).raw(), &[first, second])
        } else if !sibling.is_leaf() && sibling.degree() == 2 {
            let third = self.link(sibling)?.finalizing();
            let children = [0, 1].map(|index| Slot { node: sibling, index }.child(self.view));
            // SAFETY: it is internal, and is pinned.
            let separator = unsafe { keys(&sibling) }[0];
            (self.new_fork(sibling.meta(), children, separator), &[first, second, third])
        } else {
            return Err(Abort::Escalate);
        };
        // SAFETY: the slot was just seen to hold the parent. An old `top` is as rule 5 says.
        unsafe { self.install(links, above, parent, top) }
    }

    /// The LLX of an internal node.
    #[inline(always)]
    fn link(&self, node: RawNode<S>) -> Result<Link<'x>, Abort> {
        // SAFETY: the node is internal, and the view's pin protects it.
        let llx = self.view.pinned().llx_in(self.tx, unsafe { node.record() }, || ());
        llx.snapshot().map(|(link, ())| link).ok_or(Abort::Retry)
    }

    /// The SCX that replaces `old` with `top`.
    ///
    /// # Safety
    ///
    /// This transaction has read `old` from `slot`, and made `links`: one to the slot's
    /// node, and a finalizing one to each internal node that goes. `top` is complete,
    /// and on the middle path it is not shared.
    #[inline(always)]
    unsafe fn install(
        &self,
        links: &[Link<'_>],
        slot: Slot<S>,
        old: RawNode<S>,
        top: RawNode<S>,
    ) -> Result<(), Abort> {
        // SAFETY: by the caller's promise. The tree's nodes are freed only by
        // retirement, and the view's pin spans the transaction.
        let is_installed = unsafe {
            // Rule 8.
            if !self.is_fast {
                top.succeed(old);
            }
            let field = slot.node.child_slot(slot.index).as_ref();
            let (old, new) = (old.as_ptr(), top.as_ptr());
            debug_assert!(field.load(Acquire) == old);
            self.view.pinned().scx_in(self.tx, Update { links, field, old, new })
        };
        is_installed.then_some(()).ok_or(Abort::Retry)
    }

    #[inline(always)]
    fn begin(&mut self, spare: Spare, degree: usize, meta: S::Meta) -> RawNode<S> {
        self.spent[spare as usize] = true;
        self.spares.expect("`apply` has checked").begin(spare, degree, meta)
    }

    /// A new leaf like `model`, with its entries from `start` on.
    #[inline]
    fn new_leaf(&mut self, spare: Spare, model: &Leaf<'_, '_, S>, start: usize) -> Leaf<'x, 't, S> {
        let (model, count) = (model.raw(), model.keys()[start..].len());
        let leaf = self.begin(spare, count, model.meta());
        // SAFETY: the model has these entries, which are words, and the new leaf has
        // that degree. It is not shared, so an abort need not undo the writes.
        unsafe {
            leaf.keys().copy_from(model.keys().skip(start), count);
            leaf.values().copy_from(model.values().skip(start), count);
            Leaf::new(self.tx, leaf)
        }
    }

    #[inline]
    fn new_fork(&mut self, meta: S::Meta, children: [RawNode<S>; 2], key: S::Key) -> RawNode<S> {
        let node = self.begin(Spare::Fork, 2, meta);
        // SAFETY: the node has these slots, and is not shared.
        unsafe {
            node.keys().start().cast().write(key);
            for (index, child) in children.into_iter().enumerate() {
                node.child_slot(index).write(AtomicPtr::new(child.as_ptr()));
            }
        }
        node
    }
}
