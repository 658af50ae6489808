//! Operations as data, with their meaning on a map and on a model.

use std::ops::Bound::{self, Included, Unbounded};
use std::ops::RangeBounds;

use llx_map::Operation;

use crate::subject::within;
use crate::{Act, Change, Entry, Kept, Model, Reader, Span, Subject, Writer, act};

/// One call on a map. Its result is a list of entries: those that it found or
/// displaced.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// `get` of a key.
    Get(u64),
    /// `get_many` of a key between two others, whose answers are ignored.
    GetAmong(u64),
    /// `lower_bound`.
    LowerBound(Bound<u64>),
    /// `upper_bound`.
    UpperBound(Bound<u64>),
    /// `seek` of a new cursor.
    Seek(Bound<u64>),
    /// `seek_back` of a new cursor.
    SeekBack(Bound<u64>),
    /// The map's `is_empty`. Its result is `(0, 0)` if the map has an entry.
    IsEmpty,
    /// `atomic_range`.
    AtomicRange(Span),
    /// A scan of a new snapshot.
    Snapshot(Span),
    /// `insert` of a key and a value.
    Insert(u64, u64),
    /// `replace` of a key and a value.
    Replace(u64, u64),
    /// `replace_if` of a key and a value, if the old value is even. The old value is
    /// in the result once if it was replaced, and twice if not.
    ReplaceEven(u64, u64),
    /// `insert_if` of a key and a value, if the old value is even.
    InsertOverEven(u64, u64),
    /// `try_insert` of a key and a value.
    TryInsert(u64, u64),
    /// `get_or_insert_with` of a key and a value.
    GetOrInsert(u64, u64),
    /// A `compute` that adds to a key's value, or to 0.
    Add(u64, u64),
    /// A `compute` that removes a key if its value is odd, and else keeps it.
    DiscardOdd(u64),
    /// `remove` of a key.
    Remove(u64),
    /// `remove_if` of a key, if its value is even.
    RemoveEven(u64),
    /// `extract_if` of a range of one key, if its value is even.
    ExtractEven(u64),
    /// `pop_first`.
    PopFirst,
    /// `pop_last`.
    PopLast,
    /// `apply` of a batch.
    Apply([Change; 4]),
    /// `transact`. Its result is what the last run of the closure read.
    Transact([Act; 4]),
    /// `remove_range`, which is not atomic. Its result is `(count, 0)`.
    RemoveRange(Span),
    /// A `retain`, which is not atomic, of the keys that this does not divide.
    Sieve(u64),
    /// `clear`, which is not atomic.
    Clear,
    /// `flush`.
    Flush,
}

fn keyed(key: u64, values: impl IntoIterator<Item = u64>) -> Vec<Entry> {
    values.into_iter().map(|value| (key, value)).collect()
}

/// The result of [`Op::IsEmpty`].
pub(crate) fn emptiness(is_empty: bool) -> Vec<Entry> {
    keyed(0, (!is_empty).then_some(0))
}

fn is_even((_, value): Entry) -> bool {
    value % 2 == 0
}

impl Op {
    /// Performs the operation under a pin of its own.
    #[allow(clippy::needless_late_init, reason = "see below")]
    pub fn on(self, map: &dyn Subject<'_>) -> Vec<Entry> {
        // A destructor may panic as the view ends. That would leak a value that
        // was being returned, but not one that is already in a variable.
        let result;
        match self {
            Self::Snapshot(span) => result = map.snapshot().range(span).collect(),
            Self::Seek(bound) | Self::SeekBack(bound) => {
                let is_forward = matches!(self, Self::Seek(_));
                result = Vec::from_iter(map.cursor(Kept::Pin).seek(is_forward, bound));
            }
            Self::IsEmpty => result = emptiness(map.is_empty()),
            Self::Flush => {
                map.flush();
                result = Vec::new();
            }
            _ => result = self.through(map, &*map.pin()),
        }
        result
    }

    /// Performs the operation through `view`, if it only reads one.
    pub(crate) fn read(self, view: &dyn Reader) -> Option<Vec<Entry>> {
        Some(match self {
            Self::Get(key) => keyed(key, view.get(key)),
            Self::GetAmong(key) => keyed(key, view.get_many([key / 2, key, 0])[1]),
            Self::LowerBound(bound) => Vec::from_iter(view.lower_bound(bound)),
            Self::UpperBound(bound) => Vec::from_iter(view.upper_bound(bound)),
            Self::IsEmpty => emptiness(view.is_empty()),
            Self::AtomicRange(span) => view.atomic_range(span),
            _ => return None,
        })
    }

    /// Performs the operation through `view`, which is a view of `map`.
    pub(crate) fn through(self, map: &dyn Subject<'_>, view: &dyn Writer) -> Vec<Entry> {
        match self {
            Self::Insert(key, value) => keyed(key, view.insert(key, value)),
            Self::Replace(key, value) => Vec::from_iter(view.replace(key, value)),
            Self::ReplaceEven(key, value) => match view.replace_if(key, value, &mut is_even) {
                Ok(old) => Vec::from_iter(old),
                Err(current) => keyed(key, [current, current]),
            },
            Self::InsertOverEven(key, value) => {
                match view.insert_if(key, value, &mut |old| is_even((key, old))) {
                    Ok(stored) => keyed(key, [stored]),
                    Err(current) => keyed(key, [current, current]),
                }
            }
            Self::TryInsert(key, value) => match view.try_insert(key, value) {
                Ok(stored) => keyed(key, [stored]),
                Err((current, rejected)) => keyed(key, [current, rejected]),
            },
            Self::GetOrInsert(key, value) => {
                keyed(key, [view.get_or_insert_with(key, &mut || value)])
            }
            Self::Add(key, amount) => {
                let mut add = |old: Option<u64>| Operation::Insert(old.unwrap_or(0) + amount);
                keyed(key, view.compute(key, &mut add).into_iter().flatten())
            }
            Self::DiscardOdd(key) => {
                let mut discard = |old: Option<u64>| match old {
                    Some(value) if value % 2 == 0 => Operation::Keep,
                    _ => Operation::Remove,
                };
                keyed(key, view.compute(key, &mut discard).into_iter().flatten())
            }
            Self::Remove(key) => keyed(key, view.remove(key)),
            Self::RemoveEven(key) => keyed(key, view.remove_if(key, &mut is_even)),
            Self::ExtractEven(key) => view.extract_if((Included(key), Included(key)), &mut is_even),
            Self::PopFirst => Vec::from_iter(view.pop_first()),
            Self::PopLast => Vec::from_iter(view.pop_last()),
            Self::Apply(batch) => {
                view.apply(&batch);
                Vec::new()
            }
            Self::Transact(acts) => {
                let mut seen = Vec::new();
                view.transact(&mut |tx| act::perform(&acts, tx, &mut seen));
                seen
            }
            Self::RemoveRange(span) => vec![(view.remove_range(span) as u64, 0)],
            Self::Sieve(divisor) => {
                view.retain(&mut |(key, _)| key % divisor != 0);
                Vec::new()
            }
            Self::Clear => {
                view.clear();
                Vec::new()
            }
            _ => self.read(view).unwrap_or_else(|| self.on(map)),
        }
    }

    /// What the operation should do and give.
    pub fn on_model(self, model: &mut Model) -> Vec<Entry> {
        let has_odd = |key| model.get(&key).is_some_and(|value| value % 2 == 1);
        match self {
            Self::Get(key) | Self::GetAmong(key) => keyed(key, model.get(&key).copied()),
            Self::LowerBound(bound) | Self::Seek(bound) => {
                within(model, (bound, Unbounded)).take(1).collect()
            }
            Self::UpperBound(bound) | Self::SeekBack(bound) => {
                within(model, (Unbounded, bound)).rev().take(1).collect()
            }
            Self::AtomicRange(span) | Self::Snapshot(span) => within(model, span).collect(),
            Self::IsEmpty => emptiness(model.is_empty()),
            Self::ReplaceEven(key, _) | Self::InsertOverEven(key, _) if has_odd(key) => {
                keyed(key, [model[&key]; 2])
            }
            Self::Insert(key, value)
            | Self::Replace(key, value)
            | Self::ReplaceEven(key, value) => keyed(key, model.insert(key, value)),
            Self::InsertOverEven(key, value) => {
                model.insert(key, value);
                keyed(key, [value])
            }
            Self::TryInsert(key, value) => {
                let current = model.get(&key).copied();
                model.entry(key).or_insert(value);
                keyed(key, current.into_iter().chain([value]))
            }
            Self::GetOrInsert(key, value) => keyed(key, [*model.entry(key).or_insert(value)]),
            Self::Add(key, amount) => {
                let sum = model.get(&key).unwrap_or(&0) + amount;
                keyed(key, model.insert(key, sum).into_iter().chain([sum]))
            }
            Self::DiscardOdd(key) => match model.get(&key) {
                Some(&value) if value % 2 == 0 => keyed(key, [value, value]),
                _ => keyed(key, model.remove(&key)),
            },
            Self::RemoveEven(key) | Self::ExtractEven(key) if has_odd(key) => Vec::new(),
            Self::Remove(key) | Self::RemoveEven(key) | Self::ExtractEven(key) => {
                keyed(key, model.remove(&key))
            }
            Self::PopFirst => Vec::from_iter(model.pop_first()),
            Self::PopLast => Vec::from_iter(model.pop_last()),
            Self::Apply(batch) => {
                batch.iter().for_each(|change| _ = change.on_model(model));
                Vec::new()
            }
            Self::Transact(acts) => act::on_model(&acts, model),
            Self::RemoveRange(span) => {
                let before = model.len();
                model.retain(|key, _| !span.contains(key));
                vec![((before - model.len()) as u64, 0)]
            }
            Self::Sieve(divisor) => {
                model.retain(|key, _| key % divisor != 0);
                Vec::new()
            }
            Self::Clear => {
                model.clear();
                Vec::new()
            }
            Self::Flush => Vec::new(),
        }
    }
}
