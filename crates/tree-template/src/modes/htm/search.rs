//! Searching, inside a transaction or ahead of one.

use htm_x86::{Abort, Tx};

use super::schema::HtmSchema;
use crate::read::View;
use crate::store::{RawNode, Time};

/// A child pointer. Its node is internal, has this index, and is pinned.
pub(super) struct ChildSlot<S: HtmSchema> {
    pub(super) node: RawNode<S>,
    pub(super) index: usize,
}

impl<S: HtmSchema> ChildSlot<S> {
    /// The anchor's pointer to the root. Call this before the transaction (HTM rule 8).
    pub(super) fn root(view: View<'_, S>) -> Self {
        Self { node: view.tree.anchor, index: 0 }
    }

    /// `view` holds the pin.
    pub(super) fn child(self, view: View<'_, S>) -> RawNode<S> {
        // SAFETY: a slot's node is internal, has this index, and is pinned.
        unsafe { view.tree.child(self.node, self.index, Time::PRESENT) }
    }
}

/// The end of a search.
pub(super) struct SearchEnd<S: HtmSchema> {
    /// Where the leaf's parent was found. `None` if the leaf is the root.
    pub(super) above: Option<ChildSlot<S>>,
    pub(super) slot: ChildSlot<S>,
    pub(super) leaf: RawNode<S>,
}

/// How far a search got before its transaction.
pub(super) struct Start<S: HtmSchema> {
    /// It may be out of date.
    above: Option<ChildSlot<S>>,
    slot: ChildSlot<S>,
}

impl<S: HtmSchema> Start<S> {
    /// Goes as far as the leaf's parent if `searches_outside`. That reads nothing
    /// that an edit changes, so it needs no transaction.
    #[inline]
    pub(super) fn new(view: View<'_, S>, key: S::Key, searches_outside: bool) -> Self {
        let root = ChildSlot::root(view);
        if searches_outside {
            let SearchEnd { above, slot, .. } = SearchEnd::descend(view, key, None, root);
            Self { above, slot }
        } else {
            Self { above: None, slot: root }
        }
    }

    /// Where `key` belongs at the instant of `tx`. The key and the pin are those
    /// that the search began with.
    #[inline]
    pub(super) fn finish(
        &self,
        tx: &Tx<'_>,
        view: View<'_, S>,
        key: S::Key,
    ) -> Result<SearchEnd<S>, Abort> {
        // Any node but the anchor may have gone, even if it is only frozen (HTM rule 3).
        if self.above.is_some() {
            // SAFETY: the node is internal, and pinned.
            let record = unsafe { self.slot.node.record() };
            view.primitives().llx_in(tx, record, || ()).snapshot().ok_or(Abort::Retry)?;
        }
        Ok(SearchEnd::descend(view, key, self.above, self.slot))
    }
}

impl<S: HtmSchema> SearchEnd<S> {
    #[inline]
    fn descend(
        view: View<'_, S>,
        key: S::Key,
        mut above: Option<ChildSlot<S>>,
        mut slot: ChildSlot<S>,
    ) -> Self {
        loop {
            let node = slot.child(view);
            if node.is_leaf() {
                return Self { above, slot, leaf: node };
            }
            // SAFETY: the node is internal, and pinned.
            let index =
                unsafe { node.inline_keys() }.partition_point(|&separator| separator <= key);
            above = Some(std::mem::replace(&mut slot, ChildSlot { node, index }));
        }
    }
}

llx_sync::always_copy!([S: HtmSchema] ChildSlot<S>);
