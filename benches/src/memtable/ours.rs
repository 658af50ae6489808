//! `AbTreeMap` as a memtable: each order, with each way to return a scan.

use std::cmp::Ordering;
use std::ops::Bound::Included;
use std::sync::Arc;

use llx_abtree::{AbTreeMap, Comparator, Natural};
use llx_harness::memtable::{Bytes, Entry, Key, Memtable, Trial, trial};

/// One order of the keys.
pub struct Ordered {
    pub name: &'static str,
    pub has_leading_bytes: bool,
    /// Each way to scan, with its trial. They all insert and get alike.
    pub scans: [(&'static str, Trial); 3],
}

pub fn all() -> [Ordered; 2] {
    [ordered::<Natural>("Ord"), ordered::<BytesFirst>("leading_bytes")]
}

fn ordered<C: Order>(name: &'static str) -> Ordered {
    let scans = [
        ("pin", trial::<Table<C, Pin>>()),
        ("pin_arc", trial::<Table<C, PinArc>>()),
        ("range_owned", trial::<Table<C, RangeOwned>>()),
    ];
    Ordered { name, has_leading_bytes: C::default().leading_bytes().is_some(), scans }
}

trait Order: Comparator<Key> + Default + Send + Sync + 'static {}

impl<C: Comparator<Key> + Default + Send + Sync + 'static> Order for C {}

/// The keys' own order, which says that it starts with their bytes.
#[derive(Default)]
struct BytesFirst;

impl Comparator<Key> for BytesFirst {
    #[inline]
    fn compare(&self, key: &Key, probe: &Key) -> Ordering {
        key.cmp(probe)
    }

    #[inline]
    fn leading_bytes(&self) -> Option<fn(&Key) -> &[u8]> {
        Some(|key| &key.bytes)
    }
}

type Shared<C> = Arc<AbTreeMap<Key, Bytes, C>>;

/// A way to return an iterator from a function.
trait Scan: Default + Send + Sync {
    fn scan<C: Order>(map: &Shared<C>, from: Key) -> impl Iterator<Item = Entry>;
}

#[derive(Default)]
struct Pin;

impl Scan for Pin {
    fn scan<C: Order>(map: &Shared<C>, from: Key) -> impl Iterator<Item = Entry> {
        map.pin().into_range(from..)
    }
}

#[derive(Default)]
struct PinArc;

impl Scan for PinArc {
    fn scan<C: Order>(map: &Shared<C>, from: Key) -> impl Iterator<Item = Entry> {
        map.pin_arc().into_range(from..)
    }
}

#[derive(Default)]
struct RangeOwned;

impl Scan for RangeOwned {
    fn scan<C: Order>(map: &Shared<C>, from: Key) -> impl Iterator<Item = Entry> {
        map.range_owned(from..)
    }
}

struct Table<C, S>(Shared<C>, S);

impl<C: Order, S: Scan> Memtable for Table<C, S> {
    fn new() -> Self {
        Self(Shared::default(), S::default())
    }

    fn insert(&self, key: Key, value: Bytes) {
        self.0.pin().replace(key, value);
    }

    fn get(&self, from: &Key) -> Option<Bytes> {
        let pinned = self.0.pin();
        let (key, value) = pinned.lower_bound(Included(from))?;
        (key.bytes == from.bytes).then(|| value.clone())
    }

    fn scan(&self, from: Key) -> impl Iterator<Item = Entry> {
        S::scan(&self.0, from)
    }
}
