//! What a transaction's closure reads and writes through.
//!
//! It reads a snapshot, so it sees a state that existed even if it is bound to fail. Checking each
//! read against the earlier ones would not do: on finding a conflict, `get` would still have to
//! return something. Its reads are logged, and its writes are kept aside until it commits.

mod range;
mod writes;

use std::borrow::Borrow;
use std::cell::RefCell;
use std::iter::FusedIterator;
use std::ops::RangeBounds;

use tree_template::{Comparator, Cut, Debra, Lending, Natural, Put, View};

use crate::Balance;
use crate::access::{Access, Read, ReadLog};
use crate::change::Change;
use crate::layout::Layout;
use range::Range;
use writes::Writes;

type Reads<'g, K, V, T, R> = ReadLog<'g, Layout<K, V, T, R>>;
type Parts<'g, K, V, T, R> = (Vec<Put<K, V>>, Reads<'g, K, V, T, R>);

/// The map as one run of a [`transact`](super::View::transact) closure sees it: as it was at one
/// instant, with the transaction's own writes on top.
///
/// `T` is the kind of tree, so an `AbTreeMap<K, V>` gives a `Transaction<'_, K, V, AbTree>`:
///
/// ```
/// use llx_abtree::{AbTree, AbTreeMap, Transaction};
///
/// /// Adds a job after the last, and returns its number.
/// fn enqueue(tx: &mut Transaction<'_, u64, &'static str, AbTree>, job: &'static str) -> u64 {
///     let number = tx.last_key_value().map_or(0, |(last, _)| last + 1);
///     tx.insert(number, job);
///     number
/// }
///
/// let jobs = AbTreeMap::new();
/// let numbers = jobs.pin().transact(|tx| Ok::<_, ()>([enqueue(tx, "wash"), enqueue(tx, "dry")]));
/// assert_eq!(numbers, Ok([0, 1]));
/// ```
pub struct Transaction<'g, K, V, T: Balance, C = Natural, R: Lending = Debra> {
    snapshot: View<'g, Layout<K, V, T, R>>,
    comparator: &'g C,
    /// Never borrowed while user code runs.
    reads: RefCell<Reads<'g, K, V, T, R>>,
    writes: Writes<K, V>,
}

impl<'g, K, V, T: Balance, C: Comparator<K>, R: Lending> Transaction<'g, K, V, T, C, R> {
    pub(super) fn begin(Access { view, comparator }: Access<'g, K, V, T, C, R>) -> Self {
        let (reads, writes) = (RefCell::new(ReadLog::new()), Writes::new());
        Self { snapshot: view.freeze(), comparator, reads, writes }
    }

    /// Its writes, in the order of their keys, and its reads.
    pub(super) fn into_parts(self) -> Parts<'g, K, V, T, R> {
        (self.writes.into_puts(), self.reads.into_inner())
    }

    /// Looks `probe` up in the snapshot, and logs that.
    fn stored<Q: ?Sized>(&self, probe: &Q) -> Option<(&'g K, &'g V)>
    where
        C: Comparator<K, Q>,
    {
        let (cut, mut depth) = (Cut::after(probe, self.comparator), 0);
        let (_, edge, rank) = cut.find_leaf_visiting(self.snapshot.root_edge(), |_, _| depth += 1);
        let found = rank.checked_sub(1).filter(|&index| cut.is_at(edge.child(), index));
        let place = 2 * rank - usize::from(found.is_some());
        self.reads.borrow_mut().record(Read { edge, depth, places: place..=place });
        found.map(|index| edge.child().entry(index))
    }

    /// The value of a key.
    pub fn get<Q: ?Sized>(&self, probe: &Q) -> Option<&V>
    where
        C: Comparator<K, Q>,
    {
        match self.writes.get(probe, self.comparator) {
            Some((_, change)) => change.value(),
            None => self.stored(probe).map(|(_, value)| value),
        }
    }

    /// The stored key that equals `probe`, and its value.
    pub fn get_key_value<Q: ?Sized>(&self, probe: &Q) -> Option<(&K, &V)>
    where
        C: Comparator<K, Q>,
    {
        match self.writes.get(probe, self.comparator) {
            // An insertion keeps the key that the map has already.
            Some((key, Change::Insert(value))) => {
                Some((self.stored(probe).map_or(key, |(stored, _)| stored), value))
            }
            Some((key, change)) => change.value().map(|value| (key, value)),
            None => self.stored(probe),
        }
    }

    /// Whether a key is present.
    pub fn contains_key<Q: ?Sized>(&self, probe: &Q) -> bool
    where
        C: Comparator<K, Q>,
    {
        self.get(probe).is_some()
    }

    /// The entries in `range`, in order. An inverted range is empty.
    ///
    /// Only the part that you iterate over counts as read, with the gaps at its two ends.
    pub fn range<Q: ?Sized, B: RangeBounds<Q>>(
        &self,
        range: B,
    ) -> impl DoubleEndedIterator<Item = (&K, &V)> + FusedIterator
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        Range::new(self, range)
    }

    /// All the entries, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&K, &V)> + FusedIterator {
        self.range::<K, _>(..)
    }

    /// The entry with the least key.
    pub fn first_key_value(&self) -> Option<(&K, &V)> {
        self.iter().next()
    }

    /// The entry with the greatest key.
    pub fn last_key_value(&self) -> Option<(&K, &V)> {
        self.iter().next_back()
    }

    /// Gives `key` a value. If an equal key is present, that one stays. It reads nothing, so by
    /// itself it never makes the transaction run again.
    pub fn insert(&mut self, key: K, value: V) {
        self.writes.add((key, Change::Insert(value)), self.comparator);
    }

    /// As [`insert`](Self::insert), but it stores `key` too, in place of an equal one.
    pub fn replace(&mut self, key: K, value: V) {
        self.writes.add((key, Change::Replace(value)), self.comparator);
    }

    /// Removes a key, and returns whether it was present. That counts as a read of the key.
    pub fn remove<Q: ?Sized>(&mut self, probe: &Q) -> bool
    where
        K: Clone,
        C: Comparator<K, Q>,
    {
        let key = match self.writes.get(probe, self.comparator) {
            Some((key, change)) => change.value().map(|_| key),
            None => self.stored(probe).map(|(key, _)| key),
        };
        key.cloned().map(|key| self.writes.add((key, Change::Remove), self.comparator)).is_some()
    }
}

llx_sync::opaque_debug!([K, V, T: Balance, C, R: Lending] Transaction<'_, K, V, T, C, R>);
