//! Each kind of map as a map of numbers that counts its own allocations.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::ops::Bound;
use std::ptr;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use llx_abtree::AbTree;
use llx_chromatic::Chromatic;
use llx_map::{
    BoundedMap, CrossbeamEpoch, Map, Natural, Neutralizations, Resumable, Signal, SignalSafe,
};

use crate::hold::Key;

pub type Span = (Bound<u64>, Bound<u64>);
pub const ALL: Span = (Bound::Unbounded, Bound::Unbounded);

thread_local! {
    /// The live allocations of the map that this thread is in.
    static BLOCKS: Cell<*const AtomicIsize> = const { Cell::new(ptr::null()) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(change: isize) {
    // SAFETY: `counting` borrows it while it is set.
    if let Some(blocks) = unsafe { BLOCKS.get().as_ref() } {
        blocks.fetch_add(change, Relaxed);
    }
}

// SAFETY: it forwards to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(1);
        // SAFETY: by the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-1);
        // SAFETY: by the caller's promise. The junk makes a use after free show.
        unsafe {
            (0..layout.size().min(64)).for_each(|at| block.add(at).write_volatile(0xdd));
            System.dealloc(block, layout);
        }
    }
}

fn counting<T>(blocks: *const AtomicIsize, call: impl FnOnce() -> T) -> T {
    let outer = BLOCKS.replace(blocks);
    let result = call();
    BLOCKS.set(outer);
    result
}

pub trait Number: Copy + Send + Sync {
    fn of(number: u64) -> Self;
    fn number(self) -> u64;
}

impl Number for u64 {
    fn of(number: u64) -> Self {
        number
    }

    fn number(self) -> u64 {
        self
    }
}

/// A value that is boxed, and shows if it has been freed.
impl Number for [u64; 2] {
    fn of(number: u64) -> Self {
        [number, !number]
    }

    fn number(self) -> u64 {
        assert_eq!(self[0], !self[1], "a value was read after it was freed");
        self[0]
    }
}

trait Numbers: Sync {
    fn get(&self, key: u64) -> Option<u64>;
    fn insert(&self, key: u64, value: u64) -> Option<u64>;
    fn remove(&self, key: u64) -> Option<u64>;
    fn range(&self, span: Span, visit: &mut dyn FnMut(u64, u64));
    fn neutralizations(&self) -> Neutralizations;
    /// Checks the tree's strict invariants, and gives its length.
    fn check(&mut self) -> usize;
}

impl<K: Number + SignalSafe + Ord, V: Number, T: Resumable> Numbers for BoundedMap<K, V, T> {
    fn get(&self, key: u64) -> Option<u64> {
        self.get(&K::of(key)).map(V::number)
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.insert(K::of(key), V::of(value)).map(V::number)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.remove(&K::of(key)).map(V::number)
    }

    fn range(&self, (start, end): Span, visit: &mut dyn FnMut(u64, u64)) {
        let entries = self.range((start.map(K::of), end.map(K::of)));
        entries.into_iter().for_each(|(key, value)| visit(key.number(), value.number()));
    }

    fn neutralizations(&self) -> Neutralizations {
        self.neutralizations()
    }

    fn check(&mut self) -> usize {
        assert_eq!(self.check().unwrap().len, self.len());
        self.len()
    }
}

/// The same tree on DEBRA, to compare with.
impl Numbers for Map<Key<0>, u64, AbTree<2, 4>, Natural, CrossbeamEpoch> {
    fn get(&self, key: u64) -> Option<u64> {
        self.pin().get(&Key::of(key)).copied()
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.pin().insert(Key::of(key), value).copied()
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.pin().remove(&Key::of(key)).copied()
    }

    fn range(&self, (start, end): Span, visit: &mut dyn FnMut(u64, u64)) {
        let (pinned, span) = (self.pin(), (start.map(Key::of), end.map(Key::of)));
        pinned.range(span).for_each(|(key, value)| visit(key.number(), *value));
    }

    fn neutralizations(&self) -> Neutralizations {
        Neutralizations::default()
    }

    fn check(&mut self) -> usize {
        self.check().unwrap().len
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// The default (a,b)-tree, with vector search. Its keys cannot be held.
    Integers,
    /// A (2,4)-tree with boxed values.
    TwoFour,
    /// A chromatic tree with boxed keys.
    Chromatic,
    /// A (2,4)-tree on plain epochs.
    Unbounded,
}

pub const BOUNDED: [Kind; 3] = [Kind::Integers, Kind::TwoFour, Kind::Chromatic];
pub const HOLDABLE: [Kind; 2] = [Kind::TwoFour, Kind::Chromatic];

/// A map. Dropping it asserts that it has leaked nothing.
pub struct Subject {
    map: ManuallyDrop<Box<dyn Numbers>>,
    blocks: AtomicIsize,
}

impl Subject {
    pub fn new(kind: Kind) -> Self {
        let (signal, blocks) = (Signal::standard().unwrap(), AtomicIsize::new(0));
        let map = counting(&blocks, || -> Box<dyn Numbers> {
            match kind {
                Kind::Integers => Box::new(BoundedMap::<u64, u64, AbTree>::configured(signal)),
                Kind::TwoFour => {
                    Box::new(BoundedMap::<Key<0>, [u64; 2], AbTree<2, 4>>::configured(signal))
                }
                Kind::Chromatic => {
                    Box::new(BoundedMap::<Key<4>, u64, Chromatic>::configured(signal))
                }
                Kind::Unbounded => {
                    Box::new(Map::<Key<0>, u64, AbTree<2, 4>, Natural, CrossbeamEpoch>::default())
                }
            }
        });
        Self { map: ManuallyDrop::new(map), blocks }
    }

    pub fn get(&self, key: u64) -> Option<u64> {
        counting(&self.blocks, || self.map.get(key))
    }

    pub fn insert(&self, key: u64, value: u64) -> Option<u64> {
        counting(&self.blocks, || self.map.insert(key, value))
    }

    pub fn remove(&self, key: u64) -> Option<u64> {
        counting(&self.blocks, || self.map.remove(key))
    }

    pub fn range(&self, span: Span) -> Vec<(u64, u64)> {
        let mut entries = Vec::new();
        let mut visit = |key, value| counting(ptr::null(), || entries.push((key, value)));
        counting(&self.blocks, || self.map.range(span, &mut visit));
        entries
    }

    pub fn neutralizations(&self) -> Neutralizations {
        self.map.neutralizations()
    }

    /// Its live allocations: nodes, boxes, garbage and pools.
    pub fn blocks(&self) -> usize {
        self.blocks.load(Relaxed).cast_unsigned()
    }

    /// Asserts that the tree is strict and holds just what the models do.
    pub fn assert_is(&mut self, models: impl IntoIterator<Item = Share>) {
        let all = BTreeMap::from_iter(models.into_iter().flat_map(|share| share.model));
        assert_eq!(counting(&self.blocks, || self.map.check()), all.len());
        assert_eq!(self.range(ALL), Vec::from_iter(all));
    }
}

impl Drop for Subject {
    fn drop(&mut self) {
        // SAFETY: the map is not used again.
        counting(&self.blocks, || unsafe { ManuallyDrop::drop(&mut self.map) });
        assert!(self.blocks() == 0 || std::thread::panicking(), "{} blocks leaked", self.blocks());
    }
}

/// The keys that one thread alone writes, which lie between everyone else's. So it
/// knows the right answer to each of its operations.
pub struct Share {
    pub model: BTreeMap<u64, u64>,
    index: u64,
    shares: u64,
    keys: u64,
    rng: Rng,
}

impl Share {
    /// Share `index` of `shares` of the first `keys` numbers.
    pub fn new(index: u64, shares: u64, keys: u64) -> Self {
        Self { model: BTreeMap::new(), index, shares, keys, rng: Rng::with_seed(index) }
    }

    fn key(&mut self) -> u64 {
        self.rng.u64(..self.keys / self.shares) * self.shares + self.index
    }

    /// Inserts, overwrites or removes one key. It always changes the map.
    pub fn update(&mut self, map: &Subject) {
        let (key, value) = (self.key(), self.rng.u64(..));
        if self.model.contains_key(&key) && value % 4 > 0 {
            assert_eq!(map.remove(key), self.model.remove(&key));
        } else {
            assert_eq!(map.insert(key, value), self.model.insert(key, value));
        }
    }

    /// Reads one key, and a range.
    pub fn read(&mut self, map: &Subject) {
        let key = self.key();
        assert_eq!(map.get(key), self.model.get(&key).copied());
        let span = (Bound::Included(key), Bound::Excluded(key + self.rng.u64(1..40)));
        let mut found = map.range(span);
        assert!(found.is_sorted_by(|a, b| a.0 < b.0));
        found.retain(|(key, _)| key % self.shares == self.index);
        assert!(found.into_iter().eq(self.model.range(span).map(|(&key, &value)| (key, value))));
    }

    /// Makes `updates` updates, and gives the most blocks that the map had.
    pub fn churn(&mut self, map: &Subject, updates: usize) -> usize {
        let blocks = (0..updates).map(|_| {
            self.update(map);
            map.blocks()
        });
        blocks.max().unwrap_or(0)
    }
}
