//! Each map, seen as a map of numbers.

use std::ops::Range;

use llx_abtree::AbTree;
use llx_bslack::{BSlackTree, StrictBSlackTree};
use llx_bst::Bst;
use llx_chromatic::Chromatic;
use llx_map::{Balance, BoundedMap, CheckError, Map, Resumable, Signal};
use llx_ravl::Ravl;

pub type Entry = (u64, u64);
/// Ends a long view, and tells whether it had aged. It is an error if what the view read changed.
pub type Kept<'a> = Box<dyn FnOnce() -> Result<bool, &'static str> + 'a>;
pub type Named = (&'static str, Box<dyn Subject>);

/// Methods without docs are the map's own, each under a pin of its own.
pub trait Subject: Sync {
    fn get(&self, key: u64) -> Option<u64>;
    fn insert(&self, key: u64, value: u64) -> Option<u64>;
    fn remove(&self, key: u64) -> Option<u64>;
    /// The entries as of one instant.
    fn range(&self, keys: Range<u64>) -> Vec<Entry>;
    fn flush(&self);
    /// Checks the strict invariants, and gives the length.
    fn check(&mut self) -> Result<usize, CheckError>;

    /// The entries as of before `meanwhile`: from a snapshot, if the map has them.
    fn range_before(&self, keys: Range<u64>, meanwhile: &mut dyn FnMut()) -> Vec<Entry> {
        let entries = self.range(keys);
        meanwhile();
        entries
    }

    /// Begins a long view, if the map has views: a snapshot, or else an idle pin.
    fn keep(&self, _is_snapshot: bool) -> Option<Kept<'_>> {
        None
    }

    /// Pops the first entry or, if the map has no pops, removes `otherwise`.
    fn pop_first(&self, otherwise: u64) -> Option<Entry> {
        Some((otherwise, self.remove(otherwise)?))
    }
}

/// Every map that this platform supports.
pub fn all() -> Vec<Named> {
    let mut all = vec![
        lending::<u64, AbTree>("abtree"),
        lending::<String, AbTree<2, 4>>("(2,4)-tree of strings"),
        lending::<u64, BSlackTree>("bslack"),
        lending::<u64, StrictBSlackTree>("strict bslack"),
        lending::<u64, Chromatic>("chromatic"),
        lending::<u64, Ravl>("ravl"),
        lending::<u64, Bst>("bst"),
    ];
    match Signal::standard() {
        Ok(signal) => all.extend([
            bounded::<AbTree>("bounded abtree", signal),
            bounded::<Chromatic>("bounded chromatic", signal),
        ]),
        Err(error) => println!("without the bounded maps: {error}"),
    }
    all
}

pub fn lending<N: Number, T: Balance>(name: &'static str) -> Named {
    (name, Box::new(Map::<N, N, T>::default()))
}

fn bounded<T: Resumable>(name: &'static str, signal: Signal) -> Named {
    (name, Box::new(BoundedMap::<u64, u64, T>::configured(signal)))
}

/// A key or a value, ordered as its number is.
pub trait Number: Clone + Ord + Send + Sync + 'static {
    fn of(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Number for u64 {
    fn of(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

impl Number for String {
    fn of(number: u64) -> Self {
        format!("{number:016x}")
    }

    fn number(&self) -> u64 {
        u64::from_str_radix(self, 16).expect("a string is intact while it is lent")
    }
}

fn entry<N: Number>((key, value): (&N, &N)) -> Entry {
    (key.number(), value.number())
}

fn digest<'a, N: Number>(entries: impl Iterator<Item = (&'a N, &'a N)>) -> u64 {
    entries.map(entry).fold(0, |sum, (key, value)| sum.rotate_left(1).wrapping_add(key) ^ value)
}

impl<N: Number, T: Balance> Subject for Map<N, N, T> {
    fn get(&self, key: u64) -> Option<u64> {
        self.pin().get(&N::of(key)).map(N::number)
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.pin().insert(N::of(key), N::of(value)).map(N::number)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.pin().remove(&N::of(key)).map(N::number)
    }

    fn range(&self, keys: Range<u64>) -> Vec<Entry> {
        self.pin().atomic_range(N::of(keys.start)..N::of(keys.end)).into_iter().map(entry).collect()
    }

    fn flush(&self) {
        self.flush();
    }

    fn check(&mut self) -> Result<usize, CheckError> {
        Ok(self.check()?.len)
    }

    fn range_before(&self, keys: Range<u64>, meanwhile: &mut dyn FnMut()) -> Vec<Entry> {
        let snapshot = self.snapshot();
        meanwhile();
        snapshot.range(N::of(keys.start)..N::of(keys.end)).map(entry).collect()
    }

    fn keep(&self, is_snapshot: bool) -> Option<Kept<'_>> {
        let has_aged = || self.garbage().aged_views > 0;
        if is_snapshot {
            let snapshot = self.snapshot();
            let seen = digest(snapshot.iter());
            return Some(Box::new(move || {
                (digest(snapshot.iter()) == seen).then(has_aged).ok_or("a snapshot changed")
            }));
        }
        let pin = self.pin_owned();
        Some(Box::new(move || {
            let is_sorted = pin.iter().map(entry).is_sorted_by(|a, b| a.0 < b.0);
            is_sorted.then(has_aged).ok_or("an idle pin's keys do not ascend")
        }))
    }

    fn pop_first(&self, _: u64) -> Option<Entry> {
        self.pin().pop_first().map(entry)
    }
}

impl<T: Resumable> Subject for BoundedMap<u64, u64, T> {
    fn get(&self, key: u64) -> Option<u64> {
        self.get(&key)
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.insert(key, value)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.remove(&key)
    }

    fn range(&self, keys: Range<u64>) -> Vec<Entry> {
        self.range(keys)
    }

    fn flush(&self) {
        self.flush();
    }

    fn check(&mut self) -> Result<usize, CheckError> {
        Ok(self.check()?.len)
    }
}
