//! A map of any type, seen as a map of numbers.
//!
//! Methods without docs of their own are the map's methods of the same name.

#![allow(missing_docs)]

use std::collections::BTreeMap;
use std::ops::Bound::{self, Unbounded};
use std::ops::RangeBounds;

use llx_map::{CheckError, Garbage, Operation, Shape};

/// A key and its value.
pub type Entry = (u64, u64);
/// The bounds of a range.
pub type Span = (Bound<u64>, Bound<u64>);
/// What a map should hold.
pub type Model = BTreeMap<u64, u64>;
/// Any map.
pub type Boxed<'a> = Box<dyn Subject<'a> + 'a>;
/// Any of a map's iterators.
pub type Entries<'a> = Box<dyn DoubleEndedIterator<Item = Entry> + 'a>;

/// Which view an iterator or a cursor owns.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kept {
    /// One from `pin_arc`.
    Pin,
    /// One from `snapshot_arc`.
    Snapshot,
}

/// One write of a batch or a transaction.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// `insert` of a key and a value.
    Insert(u64, u64),
    /// `replace` of a key and a value.
    Replace(u64, u64),
    /// `remove` of a key.
    Remove(u64),
}

/// A map whose keys and values borrow for `'a`.
pub trait Subject<'a>: Send + Sync {
    fn pin(&self) -> Box<dyn Writer + '_>;
    fn pin_owned(&self) -> Box<dyn Writer + Send + Sync + '_>;
    fn snapshot(&self) -> Box<dyn Reader + Send + Sync + '_>;
    fn range_owned(&self, span: Span) -> Entries<'a>;
    /// `into_range` of a new view.
    fn stored_range(&self, view: Kept, span: Span) -> Entries<'a>;
    /// `into_cursor` of a new view.
    fn cursor(&self, view: Kept) -> Box<dyn Walker + 'a>;
    fn len(&self) -> usize;
    fn is_empty(&self) -> bool;
    fn flush(&self);
    fn garbage(&self) -> Garbage;
    /// Ages every view that has not aged yet, if the map's views can age. It flushes too.
    fn age_views(&self);
    /// The `Extend` of a shared map, from a `Vec`.
    fn extend(&self, entries: &[Entry]);
    fn check(&mut self) -> Result<Shape, CheckError>;
    /// The map's `Clone`.
    fn duplicate(&self) -> Boxed<'a>;
    /// The map's `IntoIterator`.
    fn into_entries(self: Box<Self>) -> Entries<'a>;
}

/// Any view.
pub trait Reader {
    fn get(&self, key: u64) -> Option<u64>;
    fn get_many(&self, keys: [u64; 3]) -> [Option<u64>; 3];
    /// Looks `key` up now, and reads its value whenever the result is called.
    fn hold(&self, key: u64) -> Option<Box<dyn Fn() -> u64 + '_>>;
    fn lower_bound(&self, bound: Bound<u64>) -> Option<Entry>;
    fn upper_bound(&self, bound: Bound<u64>) -> Option<Entry>;
    fn range(&self, span: Span) -> Entries<'_>;
    fn atomic_range(&self, span: Span) -> Vec<Entry>;
    fn len(&self) -> usize;
    fn is_empty(&self) -> bool;
    /// `mem::forget` of the view, but not of its box.
    fn forget(self: Box<Self>);
}

/// A pinned view.
pub trait Writer: Reader {
    fn insert(&self, key: u64, value: u64) -> Option<u64>;
    fn replace(&self, key: u64, value: u64) -> Option<Entry>;
    /// The error has the current value.
    fn replace_if(
        &self,
        key: u64,
        value: u64,
        agrees: &mut dyn FnMut(Entry) -> bool,
    ) -> Result<Option<Entry>, u64>;
    /// The error has the current value.
    fn insert_if(
        &self,
        key: u64,
        value: u64,
        agrees: &mut dyn FnMut(u64) -> bool,
    ) -> Result<u64, u64>;
    /// The error has the current value, then the rejected one.
    fn try_insert(&self, key: u64, value: u64) -> Result<u64, (u64, u64)>;
    fn get_or_insert_with(&self, key: u64, make: &mut dyn FnMut() -> u64) -> u64;
    /// Gives the values before and after.
    fn compute(
        &self,
        key: u64,
        decide: &mut dyn FnMut(Option<u64>) -> Operation<u64>,
    ) -> [Option<u64>; 2];
    fn remove(&self, key: u64) -> Option<u64>;
    fn remove_if(&self, key: u64, condemn: &mut dyn FnMut(Entry) -> bool) -> Option<u64>;
    fn pop_first(&self) -> Option<Entry>;
    fn pop_last(&self) -> Option<Entry>;
    fn remove_range(&self, span: Span) -> usize;
    fn extract_if(&self, span: Span, condemn: &mut dyn FnMut(Entry) -> bool) -> Vec<Entry>;
    fn retain(&self, keep: &mut dyn FnMut(Entry) -> bool);
    fn clear(&self);
    fn apply(&self, batch: &[Change]);
    /// `body` gives whether to commit, and so does this.
    fn transact(&self, body: &mut dyn FnMut(&mut dyn Transaction) -> bool) -> bool;
    fn repin(&mut self);
}

/// What a transaction's closure gets.
pub trait Transaction {
    fn get(&self, key: u64) -> Option<u64>;
    fn get_key_value(&self, key: u64) -> Option<Entry>;
    fn range(&self, span: Span) -> Entries<'_>;
    /// Gives whether it removed an entry.
    fn write(&mut self, change: Change) -> bool;
}

/// Any cursor.
pub trait Walker {
    fn entry(&self) -> Option<Entry>;
    /// `seek`, or else `seek_back`.
    fn seek(&mut self, is_forward: bool, bound: Bound<u64>) -> Option<Entry>;
    /// `move_next`, or else `move_prev`.
    fn step(&mut self, is_forward: bool) -> Option<Entry>;
}

/// The whole range of keys.
pub const ALL: Span = (Unbounded, Unbounded);

/// An entry for each of `keys`, with the key as its value.
pub(crate) fn identity(keys: impl IntoIterator<Item = u64>) -> Vec<Entry> {
    keys.into_iter().map(|key| (key, key)).collect()
}

/// The entries of `model` in `span`, which may be inverted.
pub(crate) fn within(model: &Model, span: Span) -> impl DoubleEndedIterator<Item = Entry> {
    let tail = model.range((span.0, Unbounded)).map(|(&key, &value)| (key, value));
    tail.filter(move |(key, _)| span.contains(key))
}

impl dyn Subject<'_> + '_ {
    /// The entries, by a plain scan.
    pub fn entries(&self) -> Vec<Entry> {
        self.pin().range(ALL).collect()
    }

    /// Asserts that the tree is strict and holds just what `model` does.
    #[track_caller]
    pub fn assert_is(&mut self, model: &Model) -> Shape {
        assert_eq!(self.entries(), Vec::from_iter(model.clone()));
        let shape = self.check().expect("a tree at rest is strict");
        let len = model.len();
        assert_eq!((shape.len, self.len(), self.is_empty()), (len, len, len == 0));
        shape
    }
}
