//! The bounded maps, as the benchmarks see them.

use std::ops::Deref;

use llx_harness::maps::{Class, Contender, Subject};
use llx_map::{BoundedMap, Resumable, Standard};

/// Whether DEBRA+ runs on this platform.
pub const IS_SUPPORTED: bool = cfg!(all(target_os = "linux", target_arch = "x86_64"));

/// Nothing, where DEBRA+ is not supported.
pub fn contender<T: Resumable + Standard>(name: &'static str) -> Option<Contender> {
    IS_SUPPORTED.then(|| Contender::for_integers::<Bounded<T>>(name, Class::Ours))
}

struct Bounded<T: Resumable>(BoundedMap<u64, u64, T>);

impl<T: Resumable + Standard> Subject<u64> for Bounded<T> {
    fn new() -> Self {
        Self(BoundedMap::new().expect("this process can run DEBRA+"))
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.0.get(key)
    }

    fn insert(&self, key: u64, value: u64) -> Option<bool> {
        Some(self.0.insert(key, value).is_none())
    }

    fn remove(&self, key: &u64) -> bool {
        self.0.remove(key).is_some()
    }

    fn scan(&self, start: &u64, end: &u64, mut visit: impl FnMut(&u64, u64)) {
        self.0.range(start..end).into_iter().for_each(|(key, value)| visit(&key, value));
    }

    fn flush(&self) {
        self.0.flush();
    }
}
