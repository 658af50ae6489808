//! Splitting a range of a snapshot in two, so that rayon's threads can share it.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use tree_template::{Comparator, Cut, Node, Schema};

use crate::access::Scan;

/// Limits the depth of rayon's recursion, since an unbalanced tree could be split once for each
/// key. At this depth a balanced tree already has far more parts than there are threads.
const MAX_SPLITS: u32 = 48;

/// A range of keys in a snapshot.
pub(super) struct Subrange<'g, S: Schema, C> {
    /// The whole range is under this node.
    node: Node<'g, S>,
    start: Option<&'g S::Key>,
    end: Bound<&'g S::Key>,
    comparator: &'g C,
    splits: u32,
}

impl<'g, S: Schema, C: Comparator<S::Key>> Subrange<'g, S, C> {
    /// Everything under `root`.
    pub(super) fn new(root: Node<'g, S>, comparator: &'g C) -> Self {
        Self { node: root, start: None, end: Unbounded, comparator, splits: 0 }
    }

    /// The keys from `first` to `last`, both included.
    pub(super) fn between(self, first: &'g S::Key, last: &'g S::Key) -> Self {
        Self { start: Some(first), end: Included(last), ..self }
    }

    /// Cuts the range at the middle one of the separators inside it, in the highest
    /// node that has any. Within one leaf, it cuts at the middle entry.
    pub(super) fn split(mut self) -> (Self, Option<Self>) {
        let from = Cut::start(self.start.map_or(Unbounded, Included), self.comparator);
        let past = Cut::start(self.start.map_or(Unbounded, Excluded), self.comparator);
        let end = Cut::end(self.end, self.comparator);
        while self.splits < MAX_SPLITS {
            // Splitting at any key in `low..high` leaves part of the range on each side.
            let node = self.node;
            let low = if node.is_leaf() { from.rank(node) + 1 } else { past.rank(node) };
            let high = end.rank(node);
            if low < high {
                let middle = node.key(low.midpoint(high));
                self.splits += 1;
                let right = Self { start: Some(middle), ..self };
                return (Self { end: Excluded(middle), ..self }, Some(right));
            }
            if node.is_leaf() {
                break;
            }
            self.node = node.child(low);
        }
        (self, None)
    }

    pub(super) fn scan(self) -> Scan<'g, S, C> {
        let mut scan = Scan::new(self.node.view(), self.comparator);
        scan.narrow(self.start.map_or(Unbounded, Included), self.end);
        scan
    }
}

impl<S: Schema, C> Clone for Subrange<'_, S, C> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}
