//! Storing a run of ascending entries in their leaf, with one SCX.

use tree_template::{Comparator, Cut, Lending, Put};

use super::Access;
use super::run::Reach;
use crate::Balance;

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
        self.view.right_of_way().give_way();
        let (site, Reach { end, .. }) = self.find_run(first.entry.key());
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
}
