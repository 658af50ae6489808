//! A range query inside one transaction.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use htm_x86::{Abort, Tx};
use smallvec::SmallVec;

use super::leaf::Leaf;
use super::schema::HtmSchema;
use super::search::ChildSlot;
use crate::read::View;

/// The most nodes whose further children a query can come back to.
const MAX_PENDING: usize = 64;

/// Counts the entries within the bounds, and copies to `room` as many as fit. It
/// stops after the leaf in which it has counted `enough`.
pub(super) fn copy<S: HtmSchema>(
    tx: &Tx<'_>,
    view: View<'_, S>,
    root: ChildSlot<S>,
    (start, end): (Bound<S::Key>, Bound<S::Key>),
    room: &mut [(S::Key, S::Value)],
    enough: usize,
) -> Result<usize, Abort> {
    // How many of some keys are not beyond the end.
    let within_end = |keys: &[S::Key]| match end {
        Included(end) => keys.partition_point(|&key| key <= end),
        Excluded(end) => keys.partition_point(|&key| key < end),
        Unbounded => keys.len(),
    };
    // How many are before the start. A separator equal to it is, too.
    let before_start = |keys: &[S::Key], is_leaf: bool| match start {
        Included(start) if is_leaf => keys.partition_point(|&key| key < start),
        Included(start) | Excluded(start) => keys.partition_point(|&key| key <= start),
        Unbounded => 0,
    };

    // Each is the next slot to visit in a node, with the index of the last.
    let mut pending = SmallVec::<[(ChildSlot<S>, usize); MAX_PENDING]>::new();
    pending.push((root, 0));
    let mut len = 0;
    while len < enough
        && let Some((slot, last)) = pending.pop()
    {
        if slot.index < last {
            pending.push((ChildSlot { index: slot.index + 1, ..slot }, last));
        }
        let node = slot.child(view);
        if node.is_leaf() {
            // SAFETY: it was reached under the view's pin, in this transaction.
            let leaf = unsafe { Leaf::new(tx, node) };
            for index in before_start(leaf.keys(), true)..within_end(leaf.keys()) {
                if let Some(entry) = room.get_mut(len) {
                    *entry = (leaf.keys()[index], leaf.values()[index]);
                }
                len += 1;
            }
        } else if pending.len() == MAX_PENDING {
            return Err(Abort::Escalate);
        } else {
            // SAFETY: it is internal, and pinned.
            let separators = unsafe { node.inline_keys() };
            let (index, last) = (before_start(separators, false), within_end(separators));
            if index <= last {
                pending.push((ChildSlot { node, index }, last));
            }
        }
    }
    Ok(len)
}
