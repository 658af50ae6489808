//! The flagship with `Copy` values of 32 bytes, stored in the leaves.

use std::ops::Deref;

use llx_abtree::{AbTreeMap, InLeaf, Natural};
use llx_harness::maps::{Class, Contender, LargeValue, Subject};

pub const NAME: &str = "abtree-32-byte";

/// The map that the rows with large values time.
type Map = AbTreeMap<u64, LargeValue, Natural, InLeaf<LargeValue>>;

pub fn contender() -> Contender {
    Contender::for_integers::<LargeValues>(NAME, Class::Ours)
}

struct LargeValues(Map);

impl Subject<u64> for LargeValues {
    fn new() -> Self {
        Self(Map::default())
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.0.pin().get(key).map(|value| value.number())
    }

    fn insert(&self, key: u64, value: u64) -> Option<bool> {
        Some(self.0.pin().insert(key, LargeValue::new(value)).is_none())
    }

    fn remove(&self, key: &u64) -> bool {
        self.0.pin().remove(key).is_some()
    }

    fn scan(&self, start: &u64, end: &u64, mut visit: impl FnMut(&u64, u64)) {
        self.0.pin().range(start..end).for_each(|(key, value)| visit(key, value.number()));
    }
}
