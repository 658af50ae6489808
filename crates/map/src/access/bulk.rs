//! Loading and removing many entries.

use std::cmp::Ordering;
use std::ptr;

use llx_sync::Backoff;
use tree_template::{Comparator, Cut, Lending, Node, Schema};

use super::Access;
use super::write::Found;
use crate::Balance;

/// About how many leaves are edited before any is repaired. Repairing each in
/// turn would refill it from neighbours that are about to be emptied too, and
/// copy them again and again.
const LEAVES_PER_BATCH: usize = 64;

impl<'g, K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Access<'g, K, V, T, C, R> {
    /// Fills an empty tree that no other thread can see. `sorted` has at least
    /// one entry, and no key twice.
    pub(crate) fn load(self, sorted: impl Iterator<Item = (K, V)>) {
        self.view.digest_by(self.comparator);
        let loaded = self.view.root_edge().replace(|attempt, root| {
            attempt.open_leaf(root);
            Ok(T::build(attempt, attempt.entries(sorted)))
        });
        loaded.expect("no other thread can see the tree");
    }

    /// Removes each of the ascending `entries` for which `should_remove` returns true, and
    /// returns how many it removed. If an entry changes before its removal, `should_remove` is
    /// called again on the new entry.
    pub(crate) fn remove_where(
        self,
        mut entries: impl Iterator<Item = (&'g K, &'g V)>,
        mut should_remove: impl FnMut(&'g K, &'g V) -> bool,
    ) -> usize {
        let (mut batch, mut changed, mut removed) = (Vec::new(), Vec::new(), 0);
        loop {
            batch.clear();
            let selected = entries.by_ref().filter(|&(key, value)| should_remove(key, value));
            batch.extend(selected.take(LEAVES_PER_BATCH * T::MAX_DEGREE));
            if batch.is_empty() {
                return removed;
            }
            removed += self.remove_batch(&batch, &mut changed);
            // The changed entries wait until the batch has been rebalanced, so that a panic in
            // `should_remove` cannot leave the tree out of balance.
            for key in changed.drain(..) {
                removed += usize::from(self.remove_if(key, &mut should_remove).is_some());
            }
        }
    }

    /// Removes the entries of `batch` that are unchanged, with one
    /// SCX for each leaf, and adds the keys of the others to `changed`.
    fn remove_batch(self, mut batch: &[(&'g K, &'g V)], changed: &mut Vec<&'g K>) -> usize {
        let (mut indices, mut repairs, mut removed) = (Vec::new(), Vec::new(), 0);
        let mut backoff = Backoff::default();
        while let Some(&(key, _)) = batch.first() {
            let Found { site, position: Ok(first) } = self.find(key) else {
                batch = &batch[1..];
                continue;
            };
            let changed_before = changed.len();
            indices.clear();
            let covered = self.match_in_leaf(batch, site.leaf(), first, |index, seen| {
                if self.is_unchanged(seen, site.leaf().entry(index)) {
                    indices.push(index);
                } else {
                    changed.push(seen.0);
                }
            });
            if !indices.is_empty() {
                let Ok(top) = T::remove(&site, &indices) else {
                    changed.truncate(changed_before);
                    backoff.spin();
                    continue;
                };
                removed += indices.len();
                if T::needs_repair(&site, top) {
                    repairs.push((site, top, key));
                }
            }
            batch = &batch[covered..];
        }
        for (site, top, key) in repairs {
            T::repair(&site, top, Cut::after(key, self.comparator));
        }
        removed
    }

    /// Calls `matched` with the leaf index of each entry of `batch` whose key is in `leaf`.
    /// The caller has found `batch[0]` at index `first`. Returns how many entries of `batch` it
    /// has dealt with, matched or not, which is at least one.
    fn match_in_leaf(
        self,
        batch: &[(&'g K, &'g V)],
        leaf: Node<'g, impl Schema<Key = K>>,
        first: usize,
        mut matched: impl FnMut(usize, (&'g K, &'g V)),
    ) -> usize {
        matched(first, batch[0]);
        let (mut covered, mut index) = (1, first + 1);
        while covered < batch.len() && index < leaf.degree() {
            let (present, wanted) = (leaf.key(index), batch[covered].0);
            let order = if ptr::eq(present, wanted) {
                Ordering::Equal
            } else {
                self.comparator.compare(present, wanted)
            };
            if order.is_eq() {
                matched(index, batch[covered]);
            }
            index += usize::from(order.is_le());
            covered += usize::from(order.is_ge());
        }
        covered
    }
}
