//! Copying the old nodes on an update's path, so that views which have aged do not keep what the
//! update writes (aging rule 5 in `tree-template`).

use tree_template::{Comparator, Cut, Lending};

use super::Access;
use crate::layout::Layout;
use crate::{Balance, Site};

impl<'g, K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Access<'g, K, V, T, C, R> {
    /// Runs `search` for an update of one leaf, after any pause that a batch has asked for.
    #[inline(always)]
    pub(super) fn search_to_write<E>(
        self,
        search: impl Fn() -> (Site<'g, Layout<K, V, T, R>>, E),
    ) -> (Site<'g, Layout<K, V, T, R>>, E) {
        self.view.right_of_way().give_way();
        self.search_renewing(search)
    }

    /// Runs `search` for an update. If the leaf's parent is *old*, that is, from before the present
    /// generation, it copies the old nodes of the path and searches once more.
    #[inline(always)]
    pub(super) fn search_renewing<E>(
        self,
        search: impl Fn() -> (Site<'g, Layout<K, V, T, R>>, E),
    ) -> (Site<'g, Layout<K, V, T, R>>, E) {
        let mut has_renewed = false;
        // A loop, so that the search is compiled only once.
        loop {
            let (site, found) = search();
            // No node is newer than its parent, so the lowest is the oldest.
            if !site.edge.parent().is_old() || has_renewed {
                return (site, found);
            }
            // An empty leaf has no key that leads to it, but its parent nearly always has.
            let node = if site.leaf().degree() > 0 { site.leaf() } else { site.edge.parent() };
            if node.key_count() > 0 {
                self.renew_path(node.key(0));
            }
            has_renewed = true;
        }
    }

    /// Replaces the old internal nodes on the path to `key` with copies, from the root down. It
    /// gives up at the first conflict, and leaves the rest to later updates.
    #[cold]
    #[inline(never)]
    fn renew_path(self, key: &'g K) {
        let route = Cut::after(key, self.comparator);
        let (mut edge, mut copies) = (self.view.root_edge(), Vec::new());
        while let mut node = edge.child()
            && !node.is_leaf()
        {
            if node.is_old() {
                let Ok(copy) = edge.replace(|attempt, old| attempt.copy(old.meta(), old)) else {
                    break;
                };
                copies.push(copy);
                node = copy;
            }
            edge = node.edge(route.rank(node));
        }
        // Only now, since rebalancing may replace the nodes of the path.
        copies.into_iter().for_each(|copy| T::inherit(copy, route));
    }
}
