//! The shared by-value suite, with its recorded histories, on the bounded maps.

use llx_abtree::AbTree;
use llx_chromatic::Chromatic;
use llx_map::{BoundedMap, CheckError, Resumable, Shape, Signal};
use testkit::suite::by_value;
use testkit::{ByValue, Entry, Span};

struct Bounded<T: Resumable>(BoundedMap<u64, u64, T>);

impl<T: Resumable> ByValue for Bounded<T> {
    fn get(&self, key: u64) -> Option<u64> {
        self.0.get(&key)
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.0.insert(key, value)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.0.remove(&key)
    }

    fn range(&self, span: Span) -> Vec<Entry> {
        self.0.range(span)
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn check(&mut self) -> Result<Shape, CheckError> {
        self.0.check()
    }
}

fn run<T: Resumable>(name: &str) {
    let map = BoundedMap::configured(Signal::standard().unwrap());
    by_value::run(name, &mut Bounded::<T>(map), 30_000);
}

#[test]
fn the_bounded_ab_tree_passes() {
    run::<AbTree<2, 3>>("bounded (2,3)-tree");
}

#[test]
fn the_bounded_chromatic_tree_passes() {
    run::<Chromatic>("bounded chromatic tree");
}
