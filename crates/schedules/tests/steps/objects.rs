//! Keys and values that are counted, and whose every use is a step.

use std::cell::Cell;
use std::cmp::Ordering;

use llx_map::Natural;
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;
use testkit::Codec;

thread_local! {
    /// All of a run's tasks are on one real thread.
    static LIVE: Cell<i64> = const { Cell::new(0) };
}

/// How many objects have yet to be dropped.
pub fn live() -> i64 {
    LIVE.get()
}

const DROPPED: u64 = u64::MAX;

/// It has a destructor, so a map boxes it. The number is in an atomic so that each
/// comparison may be interrupted, and has its address checked.
pub struct Object(AtomicU64);

impl Object {
    fn new(number: u64) -> Self {
        LIVE.set(LIVE.get() + 1);
        Self(AtomicU64::new(number))
    }

    fn number(&self) -> u64 {
        let number = self.0.load(Relaxed);
        assert!(number != DROPPED, "a key or value is used after its drop");
        number
    }
}

impl Clone for Object {
    fn clone(&self) -> Self {
        Self::new(self.number())
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        LIVE.set(LIVE.get() - 1);
        let was_live = self.0.swap(DROPPED, Relaxed) != DROPPED;
        assert!(was_live || std::thread::panicking(), "a key or value is dropped twice");
    }
}

impl Ord for Object {
    fn cmp(&self, other: &Self) -> Ordering {
        self.number().cmp(&other.number())
    }
}

impl PartialOrd for Object {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Object {}

/// The codec of [`Object`]s.
#[derive(Clone, Copy)]
pub struct Counted;

impl Codec for Counted {
    type Key = Object;
    type Probe = Object;
    type Value = Object;
    type Order = Natural;

    fn key(self, number: u64) -> Object {
        Object::new(number)
    }

    fn value(self, number: u64) -> Object {
        Object::new(number)
    }

    fn key_number(self, key: &Object) -> u64 {
        key.number()
    }

    fn value_number(self, value: &Object) -> u64 {
        value.number()
    }
}
