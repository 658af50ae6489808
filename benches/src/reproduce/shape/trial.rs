//! One trial of a tree's shape, and the rules that count its rebalancing.

use std::cell::Cell;
use std::marker::PhantomData;

use fastrand::Rng;
use llx_harness::Result;
use llx_map::{Balance, Comparator, Map, SchemaWith, Site};
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Retry};

thread_local! {
    /// The updates that rebalanced. `None` unless the rules are [`CountingRebalances`].
    static REBALANCED: Cell<Option<u64>> = const { Cell::new(None) };
}

/// The figures of a [`Shape`](super::Shape), in order.
pub fn run<T: Balance>(range: u64, inserts: u32, seed: u64) -> Result<[f64; 4]> {
    let mut map = Map::<u64, u64, T>::default();
    let mut rng = Rng::with_seed(seed);
    let mut update = |inserts| {
        let (key, pinned) = (rng.u64(..range), map.pin());
        if rng.u32(..100) < inserts {
            pinned.insert(key, key).is_none()
        } else {
            pinned.remove(&key).is_some()
        }
    };
    // This brings the size within 2% of half the range.
    (0..4 * range).for_each(|_| _ = update(50));
    REBALANCED.set(REBALANCED.get().map(|_| 0));
    let successes = (0..range).filter(|_| update(inserts)).count() as f64;
    let rebalanced = REBALANCED.get().map_or(f64::NAN, |count| count as f64);

    let shape = map.check().map_err(|error| error.to_string())?;
    let (len, nodes) = (shape.len as f64, shape.nodes as f64);
    // Each entry, and each node but the root, counts towards one node's degree.
    let degree = (len + nodes - 1.0) / nodes;
    let words = 2.0 * T::MAX_DEGREE as f64 * nodes / len;
    Ok([degree, words, shape.bytes as f64 / len, 100.0 * (1.0 - rebalanced / successes)])
}

/// A B-slack tree's rules, for one thread, which counts in [`REBALANCED`].
pub struct CountingRebalances<T>(PhantomData<T>);

impl<T: Balance> Balance for CountingRebalances<T> {
    type Meta = T::Meta;

    const MAX_DEGREE: usize = T::MAX_DEGREE;
    const MAX_OPENED: usize = T::MAX_OPENED;
    const EMPTY: T::Meta = T::EMPTY;

    fn insert<'g, S: SchemaWith<T::Meta>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> std::result::Result<Placed<'g, S>, Retry> {
        T::insert(site, index, entry)
    }

    fn remove<'g, S: SchemaWith<T::Meta>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> std::result::Result<Node<'g, S>, Retry> {
        T::remove(site, indices)
    }

    fn needs_repair<S: SchemaWith<T::Meta>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        T::needs_repair(site, top)
    }

    /// If an update leads to any step, the first replaces its leaf's parent.
    fn repair<'g, S: SchemaWith<T::Meta>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        T::repair(site, top, route);
        let has_stepped = site.edge.parent().is_finalized();
        REBALANCED.set(Some(REBALANCED.get().unwrap_or(0) + u64::from(has_stepped)));
    }

    fn build<'a, S: SchemaWith<T::Meta>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        T::build(attempt, entries)
    }

    fn check<S: SchemaWith<T::Meta>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> std::result::Result<i64, &'static str> {
        T::check(node, is_root, below)
    }
}
