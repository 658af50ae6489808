//! Finding which of some ascending keys belong in one leaf, and where.

use std::cmp::Ordering::{Equal, Greater, Less};

use tree_template::{Comparator, Cut, Lending, Node, Put, Schema};

use super::Access;
use crate::layout::Layout;
use crate::{Balance, Site};

type SiteIn<'g, K, V, T, R> = Site<'g, Layout<K, V, T, R>>;

/// What a search has learnt about its leaf on the way down.
pub(super) struct Reach<'g, K> {
    /// The key at which the leaf's range ends, if any: the last separator that the search passed
    /// on its right. No update narrows that range while the leaf is in the tree.
    pub(super) end: Option<&'g K>,
    /// How many internal nodes are above the leaf.
    pub(super) depth: usize,
}

impl<'g, K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Access<'g, K, V, T, C, R> {
    /// Searches for the leaf in which a run of keys that starts with `key` is to be written.
    pub(super) fn find_run(self, key: &K) -> (SiteIn<'g, K, V, T, R>, Reach<'g, K>) {
        self.search_renewing(|| {
            let mut reach = Reach { end: None, depth: 0 };
            let visit = |node: Node<'g, _>, index: usize| {
                reach.depth += 1;
                if index < node.key_count() {
                    reach.end = Some(node.key(index));
                }
            };
            let cut = Cut::after(key, self.comparator);
            let (above, edge, _) = cut.find_leaf_visiting(self.view.root_edge(), visit);
            (Site { above, edge }, reach)
        })
    }

    /// Sets the positions in `leaf` of the first `puts`, for as long as their keys ascend and are
    /// below `end`. The search for the first of them has led to that leaf. Returns how many it
    /// placed, which is at least one. The positions are in order whatever the comparator answers.
    pub(super) fn place(
        self,
        puts: &mut [Put<K, V>],
        leaf: Node<'g, impl Schema<Key = K>>,
        end: Option<&K>,
    ) -> usize {
        let is_less = |a: &K, b: &K| self.comparator.compare(a, b).is_lt();
        let (mut index, mut previous) = (0, None);
        for (placed, Put { entry, position, .. }) in puts.iter_mut().enumerate() {
            let key = entry.key();
            match previous.replace(key) {
                None => index = Cut::before(key, self.comparator).rank(leaf),
                Some(previous)
                    if end.is_none_or(|end| is_less(key, end)) && is_less(previous, key) => {}
                Some(_) => return placed,
            }
            *position = loop {
                if index == leaf.degree() {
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
