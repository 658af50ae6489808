//! The bounded (a,b)-tree, as the benchmarks see it.

use std::ops::Deref;

use llx_abtree::BoundedAbTreeMap;
use llx_harness::maps::{Class, Contender, Subject};

/// Nothing, where DEBRA+ is not supported.
pub fn contender() -> Option<Contender> {
    cfg!(all(target_os = "linux", target_arch = "x86_64"))
        .then(|| Contender::for_integers::<Bounded>("abtree-bounded", Class::Ours))
}

struct Bounded(BoundedAbTreeMap<u64, u64>);

impl Subject<u64> for Bounded {
    fn new() -> Self {
        Self(BoundedAbTreeMap::new().expect("this process can run DEBRA+"))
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
