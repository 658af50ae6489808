//! Storing a run of ascending entries in their leaf, with one SCX.

use std::cmp::Ordering::{Equal, Greater, Less};

use tree_template::{Comparator, Cut, Lending, Node, Put, Schema};

use super::Access;
use crate::layout::Layout;
use crate::{Balance, Site};

type SiteIn<'g, K, V, T, R> = Site<'g, Layout<K, V, T, R>>;

/// Fewer entries are quicker to insert one by one.
pub(crate) const MIN_MERGED: usize = 4;

/// Whether overwriting a `V` changes nothing, as in a set. A present key then needs no update.
pub(crate) const fn has_one_value<V>() -> bool {
    size_of::<V>() == 0 && !std::mem::needs_drop::<V>()
}

impl<'g, K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Access<'g, K, V, T, C, R> {
    /// Tries once to store the longest prefix of `puts` whose keys strictly ascend within one
    /// leaf's range. It stores nothing if that prefix is short, or if there is a conflict.
    ///
    /// It sets `stored` to the prefix's length before it rebalances, so that the caller knows
    /// which entries are dealt with even if rebalancing panics.
    pub(crate) fn merge_prefix(self, puts: &mut [Put<K, V>], stored: &mut usize) {
        let Some(first) = puts.first() else { return };
        let (site, end) = self.search_to_write(|| self.find_with_end(first.entry.key()));
        let len = self.place(puts, site.leaf(), end);
        if len < MIN_MERGED {
            return;
        }
        if const { has_one_value::<V>() } && puts[..len].iter().all(|put| put.position.is_ok()) {
            *stored = len;
            return;
        }
        self.view.digest_by(self.comparator);
        let Ok(top) = T::merge(&site, &mut puts[..len]) else { return };
        *stored = len;
        if T::needs_repair(&site, top) {
            T::repair(&site, top, Cut::after(top.key(0), self.comparator));
        }
    }

    /// The site of `key`, and the key at which its leaf's range ends, if any: the separator just to
    /// the right of the search path, in the lowest node that has one. No update narrows that range
    /// while the leaf is in the tree.
    fn find_with_end(self, key: &K) -> (SiteIn<'g, K, V, T, R>, Option<&'g K>) {
        let cut = Cut::after(key, self.comparator);
        let (mut site, mut end) = (Site { above: None, edge: self.view.root_edge() }, None);
        while let node = site.edge.child()
            && !node.is_leaf()
        {
            let index = cut.rank(node);
            node.prefetch_child(index);
            if index < node.key_count() {
                end = Some(node.key(index));
            }
            site = Site { above: Some(site.edge), edge: node.edge(index) };
        }
        (site, end)
    }

    /// Sets the positions in `leaf` of the first `puts`, for as long as their keys ascend and are
    /// below `end`. Returns how many that is. The positions are in order whatever the comparator
    /// answers.
    fn place(
        self,
        puts: &mut [Put<K, V>],
        leaf: Node<'g, impl Schema<Key = K>>,
        end: Option<&K>,
    ) -> usize {
        let is_less = |a: &K, b: &K| self.comparator.compare(a, b).is_lt();
        let (mut index, mut previous) = (0, None);
        for (placed, Put { entry, position }) in puts.iter_mut().enumerate() {
            let key = entry.key();
            match previous.replace(key) {
                None => index = Cut::before(key, self.comparator).rank(leaf),
                Some(previous) if !is_less(previous, key) => return placed,
                Some(_) => {}
            }
            *position = loop {
                if index == leaf.degree() {
                    if end.is_some_and(|end| !is_less(key, end)) {
                        return placed;
                    }
                    break Err(index);
                }
                match self.comparator.compare(leaf.key(index), key) {
                    Less => index += 1,
                    Equal => break Ok(index),
                    Greater => break Err(index),
                }
            };
            index += usize::from(position.is_ok());
        }
        puts.len()
    }
}
