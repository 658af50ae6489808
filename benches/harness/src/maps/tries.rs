//! The specialised peers, each with its defaults and used as its docs advise.
//!
//! They copy a key's bytes, so none is made to clone a `String` for an insert,
//! or to build one for each entry of a timed scan.

use std::ops::{ControlFlow, Deref};

use arctic::key::{BoxedStr, NonNull, Str};
use arctic::{ConcurrentMap as Arctic, Order};
use congee::Congee;
use masstree::{MassTree, RangeBound};

use super::Class::Specialised;
use super::{Contender, Key, Subject};

/// The most bytes in a key of `masstree`.
const MASSTREE_KEY: usize = 256;

pub fn all() -> [Contender; 3] {
    [
        Contender::for_integers::<Congee<usize, usize>>("congee", Specialised),
        Contender::new::<Arctic<u64, u64>, ArcticStrings>("arctic-map", Specialised)
            .admitting(|line| !line.contains('\0')),
        Contender::new::<MassTree<u64>, MassTree<u64>>("masstree", Specialised)
            .admitting(|line| line.len() <= MASSTREE_KEY),
    ]
}

impl Subject<u64> for Congee<usize, usize> {
    fn new() -> Self {
        Self::default()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.get(&(*key as usize), &self.pin()).map(|value| value as u64)
    }

    fn insert(&self, key: u64, value: u64) -> Option<bool> {
        let old = self.insert(key as usize, value as usize, &self.pin());
        Some(old.expect("there is memory").is_none())
    }

    fn remove(&self, key: &u64) -> bool {
        self.remove(&(*key as usize), &self.pin()).is_some()
    }

    /// It scans into a buffer, which here holds a usual scan at once.
    fn scan(&self, start: &u64, end: &u64, mut visit: impl FnMut(&u64, u64)) {
        let (mut start, mut buffer, guard) = (*start as usize, [(0, 0); 80], self.pin());
        loop {
            let found = self.range(&start, &(*end as usize), &mut buffer, &guard);
            buffer[..found].iter().for_each(|&(key, value)| visit(&(key as u64), value as u64));
            if found < buffer.len() {
                return;
            }
            start = buffer[found - 1].0 + 1;
        }
    }
}

impl Subject<u64> for Arctic<u64, u64> {
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.get(key).map(|value| *value)
    }

    fn insert(&self, key: u64, value: u64) -> Option<bool> {
        Some(self.upsert(key, value).old().is_none())
    }

    fn remove(&self, key: &u64) -> bool {
        self.remove(key).is_some()
    }

    fn scan(&self, start: &u64, end: &u64, mut visit: impl FnMut(&u64, u64)) {
        if start < end {
            let range = self.range(*start..=*end - 1);
            _ = range.entries(Order::Ascend).try_fold((), |(), (key, value)| {
                visit(&key, *value);
                ControlFlow::<()>::Continue(())
            });
        }
    }
}

type ArcticStrings = Arctic<BoxedStr<NonNull>, u64>;

/// A user would hold keys in this type, and so not check them at each call.
fn non_null(key: &str) -> &Str<NonNull> {
    // SAFETY: generated keys have no zero byte, and a trial starts only if the
    // contender admits every line of the file.
    unsafe { Str::new_unchecked(key) }
}

/// Lends the entries in `start..=end`. It has no range that leaves out its end.
fn lend_strings(map: &ArcticStrings, start: &str, end: &str, mut visit: impl FnMut(&str, u64)) {
    let range = map.range(non_null(start)..=non_null(end));
    _ = range.entries(Order::Ascend).try_fold((), |(), (key, value)| {
        visit(key.as_str(), *value);
        ControlFlow::<()>::Continue(())
    });
}

impl Subject<String> for ArcticStrings {
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &String) -> Option<u64> {
        self.get(non_null(key)).map(|value| *value)
    }

    fn insert(&self, key: String, value: u64) -> Option<bool> {
        self.insert_copy(&key, value)
    }

    fn insert_copy(&self, key: &String, value: u64) -> Option<bool> {
        Some(self.upsert(non_null(key), value).old().is_none())
    }

    fn remove(&self, key: &String) -> bool {
        self.remove(non_null(key)).is_some()
    }

    fn scan(&self, start: &String, end: &String, mut visit: impl FnMut(&String, u64)) {
        lend_strings(self, start, end, |key, value| {
            if key != end {
                visit(&key.to_owned(), value);
            }
        });
    }

    /// Reading the entry at `end` costs less than looking out for it.
    fn scan_sum(&self, start: &String, end: &String) -> u64 {
        let mut sum = 0;
        lend_strings(self, start, end, |key, value| add(&mut sum, key.as_bytes(), value));
        sum
    }
}

fn add(sum: &mut u64, key: &[u8], value: u64) {
    *sum = sum.wrapping_add(key.last().map_or(0, |&byte| byte.into())).wrapping_add(value);
}

/// A key whose bytes sort as it does.
trait Bytes: Key {
    fn bytes(&self) -> impl AsRef<[u8]>;

    fn from_bytes(bytes: &[u8]) -> Self;
}

impl Bytes for u64 {
    fn bytes(&self) -> impl AsRef<[u8]> {
        self.to_be_bytes()
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        Self::from_be_bytes(bytes.try_into().expect("every key has eight bytes"))
    }
}

impl Bytes for String {
    fn bytes(&self) -> impl AsRef<[u8]> {
        self
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        Self::from_utf8_lossy(bytes).into_owned()
    }
}

/// Lends the entries by the scan that `masstree` documents as its fastest.
fn lend_bytes(
    map: &MassTree<u64>,
    (start, end): (RangeBound<'_>, RangeBound<'_>),
    mut visit: impl FnMut(&[u8], u64),
) {
    let visit = |key: &[u8], value| {
        visit(key, value);
        true
    };
    map.scan_intra_leaf_batch(start, end, visit, &map.guard());
}

fn between<'a>(
    start: &'a impl AsRef<[u8]>,
    end: &'a impl AsRef<[u8]>,
) -> (RangeBound<'a>, RangeBound<'a>) {
    (RangeBound::Included(start.as_ref()), RangeBound::Excluded(end.as_ref()))
}

impl<K: Bytes> Subject<K> for MassTree<u64> {
    fn new() -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.get_with_guard(key.bytes().as_ref(), &self.guard())
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        self.insert_copy(&key, value)
    }

    fn insert_copy(&self, key: &K, value: u64) -> Option<bool> {
        Some(self.insert_with_guard(key.bytes().as_ref(), value, &self.guard()).is_none())
    }

    fn remove(&self, key: &K) -> bool {
        let old = self.remove_with_guard(key.bytes().as_ref(), &self.guard());
        old.expect("masstree gave up a removal").is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        let visit = |key: &[u8], value| visit(&K::from_bytes(key), value);
        lend_bytes(self, between(&start.bytes(), &end.bytes()), visit);
    }

    fn scan_sum(&self, start: &K, end: &K) -> u64 {
        let mut sum = 0;
        let visit = |key: &[u8], value| add(&mut sum, key, value);
        lend_bytes(self, between(&start.bytes(), &end.bytes()), visit);
        sum
    }

    /// The end could be a byte longer than it allows.
    fn scan_all(&self, _: &K, mut visit: impl FnMut(&K, u64)) {
        let visit = |key: &[u8], value| visit(&K::from_bytes(key), value);
        lend_bytes(self, (RangeBound::Unbounded, RangeBound::Unbounded), visit);
    }

    /// It removes empty leaves only when asked.
    fn flush(&self) {
        self.process_coalesce(&self.guard());
    }
}
