//! Adding many entries. It reads ahead in the input, to store sorted runs a leaf at a time. Storing
//! one such run, with a single update, is a *merge*.
//!
//! # Extend rules
//!
//! 1. Entries are stored in the input's order, so the result is that of inserting them one by one.
//! 2. Each merge or insertion has its own pin, and none is held while the input is read.
//! 3. A merge is tried once. If it stores nothing, some entries are inserted one by one, which is
//!    lock-free. Their number doubles after each merge that stores nothing, and halves after each
//!    that succeeds. So input that is unsorted, sparse among the map's keys or contended soon
//!    spends almost nothing on merges.
//! 4. If the input or a merge panics, the entries that were read ahead are inserted one by one
//!    before the panic goes on. Without reading ahead, they might have been stored already.

use std::collections::{btree_map, btree_set, vec_deque};
use std::iter::FusedIterator;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::vec;

use tree_template::{Comparator, Lending, Put, is_same_type};

use super::{IntoIter, Map};
use crate::Balance;
use crate::access::{MIN_MERGED, has_one_value};

/// The least *window*: the number of entries that are read ahead and offered to one merge.
const MIN_WINDOW: usize = 32;
/// A window is this many times the number of entries that the last merge stored.
const WINDOW_GROWTH: usize = 4;
/// Reading further ahead than this would push the entries out of the fastest cache.
const MAX_WINDOW_BYTES: usize = 16 << 10;
/// The most entries that are inserted one by one between two merges (extend rule 3).
const MAX_PAUSE: usize = 1024;

/// Whether `I` moves its items of type `E` out of a standard collection, and so runs no code of
/// the user's that could notice being read ahead.
pub(crate) fn is_std_sequence<I, E>() -> bool {
    is_same_type::<I, vec::IntoIter<E>>()
        || is_same_type::<I, vec::Drain<'_, E>>()
        || is_same_type::<I, vec_deque::IntoIter<E>>()
        || is_same_type::<I, vec_deque::Drain<'_, E>>()
        || is_same_type::<I, btree_set::IntoIter<E>>()
}

/// Inserts the entries in order, as [`insert`](super::View::insert) does: of equal keys, the first
/// key and the last value stay. No pin is held while the iterator runs.
///
/// Each entry is in the map before the iterator is asked for the next, so the iterator may block,
/// or read the map. The exceptions are iterators that run none of your code, and so cannot notice:
/// those that consume a `Vec`, a `VecDeque`, a `BTreeMap`, a `BTreeSet` or a map of this kind. They
/// are read ahead, as with a `&mut Map`. So to load sorted entries quickly into a shared map,
/// collect them in a `Vec`.
impl<K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Extend<(K, V)> for &Map<K, V, T, C, R> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        let may_read_ahead = is_std_sequence::<I::IntoIter, (K, V)>()
            || is_same_type::<I::IntoIter, btree_map::IntoIter<K, V>>()
            || is_same_type::<I::IntoIter, IntoIter<K, V, T, R>>();
        self.insert_all(entries.into_iter(), may_read_ahead);
    }
}

/// Inserts the entries in order, as [`insert`](super::View::insert) does: of equal keys, the first
/// key and the last value stay.
///
/// In the (a,b)-tree and the B-slack trees it reads ahead, and stores each run of ascending keys
/// that belong in one leaf with a single update. If the iterator, a comparison or a clone panics,
/// the entries before that point are still stored, and some later ones may be.
impl<K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Extend<(K, V)> for Map<K, V, T, C, R> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        self.insert_all(entries.into_iter(), true);
    }
}

impl<K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Map<K, V, T, C, R> {
    /// The most entries that are read ahead. It is 0 if they are too few to merge.
    const MAX_WINDOW: usize = {
        let fitting = MAX_WINDOW_BYTES / size_of::<Put<K, V>>();
        let wanted = if fitting < MIN_WINDOW { MIN_WINDOW } else { fitting };
        let window = if T::MAX_MERGED < wanted { T::MAX_MERGED } else { wanted };
        if window < MIN_MERGED { 0 } else { window }
    };

    /// What every `extend` does.
    #[inline]
    pub(crate) fn insert_all(&self, entries: impl Iterator<Item = (K, V)>, may_read_ahead: bool) {
        // A few entries do not repay the buffer's allocation.
        if const { Self::MAX_WINDOW > 0 }
            && may_read_ahead
            && entries.size_hint().1.is_none_or(|most| most >= 2 * MIN_MERGED)
        {
            self.merge_all(entries.fuse());
        } else {
            self.insert_each(entries);
        }
    }

    fn merge_all(&self, mut entries: impl FusedIterator<Item = (K, V)>) {
        let (mut ahead, mut stored, mut pause) = (Vec::new(), 0, 1_usize);
        loop {
            let window = (WINDOW_GROWTH * stored).max(MIN_WINDOW).min(Self::MAX_WINDOW);
            stored = self.merge_next(&mut ahead, &mut entries, window);
            if stored > 0 {
                pause = pause.div_ceil(2);
            } else if ahead.is_empty() {
                return;
            } else {
                let inserted = self.insert_first(&mut ahead, pause);
                self.insert_each(entries.by_ref().take(pause - inserted));
                pause = MAX_PAUSE.min(2 * pause);
            }
        }
    }

    /// Reads until `window` entries are `ahead`, and tries one merge of them. Returns how many it
    /// stored. `entries` is `dyn`, so that this is compiled once for each type of map.
    fn merge_next(
        &self,
        ahead: &mut Vec<Put<K, V>>,
        entries: &mut dyn Iterator<Item = (K, V)>,
        window: usize,
    ) -> usize {
        let mut stored = 0;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            while ahead.len() < window
                && let Some((key, value)) = entries.next()
            {
                ahead.push(Put::insert(key, value));
            }
            let offered = window.min(ahead.len());
            self.pin().access().merge_prefix(&mut ahead[..offered], &mut stored);
        }));
        ahead.drain(..stored);
        if let Err(panic) = outcome {
            self.insert_first(ahead, usize::MAX);
            resume_unwind(panic);
        }
        stored
    }

    /// Inserts up to `most` of the entries that were read ahead, and returns how many.
    fn insert_first(&self, ahead: &mut Vec<Put<K, V>>, most: usize) -> usize {
        let count = most.min(ahead.len());
        self.insert_each(ahead.drain(..count).map(|put| put.entry.into_parts()));
        count
    }

    fn insert_each(&self, entries: impl Iterator<Item = (K, V)>) {
        for (key, value) in entries {
            if const { has_one_value::<V>() } {
                let _ = self.pin().try_insert(key, value);
            } else {
                self.pin().insert(key, value);
            }
        }
    }
}
