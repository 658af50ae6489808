//! The template alone, on a tree of a fixed shape that never rebalances.
//!
//! Each thread has a parent of its own under the root, with two leaves.

use std::hint::black_box;

use criterion::Criterion;
use llx_harness::cores;
use tree_template::{Cut, Debra, Natural, NewEntry, Retry, Schema, Tree};

use crate::bench;

const LEAF: usize = 16;

struct Fixed;

impl Schema for Fixed {
    type Key = usize;
    type Value = u64;
    type Meta = ();
    type Backend = Debra;
    const MAX_DEGREE: usize = 32;
    const MAX_OPENED: usize = 1;
}

/// Beyond a full root, threads share parents.
fn parents() -> usize {
    cores().clamp(2, Fixed::MAX_DEGREE)
}

/// A tree, with its number of parents.
fn tree() -> (Tree<Fixed>, usize) {
    let (tree, parents) = (Tree::<Fixed>::new(()), parents());
    let guard = tree.pin();
    let built = guard.view().root_edge().replace(|attempt, empty| {
        attempt.open_leaf(empty);
        let mut entries = attempt.entries((0..parents * 2 * LEAF).map(|key| (key, 0)));
        let first_key = |parent| attempt.separator(entries.key(parent * 2 * LEAF));
        let separators: Vec<_> = (1..parents).map(first_key).collect();
        let children = (0..parents).map(|_| {
            let separator = attempt.separator(entries.key(LEAF));
            let leaves = [(); 2].map(|()| attempt.leaf((), [entries.take_front(LEAF)]));
            attempt.internal((), leaves, [separator])
        });
        Ok(attempt.internal((), children, separators))
    });
    assert!(built.is_ok(), "no other thread can see the tree yet");
    drop(guard);
    (tree, parents)
}

/// Tries once to give a parent's first entry a new value, which copies its leaf.
fn overwrite(tree: &Tree<Fixed>, parent: usize) -> Result<(), Retry> {
    let guard = tree.pin();
    let edge = guard.view().root().child(parent).edge(0);
    let (&key, value) = edge.child().entry(0);
    edge.overwrite(0, &mut NewEntry::new(key, value + 1)).map(drop)
}

/// Tries once to replace a parent with a copy, as a rebalancing step would.
fn copy_parent(tree: &Tree<Fixed>, parent: usize) -> Result<(), Retry> {
    let guard = tree.pin();
    let top = guard.view().root().edge(parent).replace(|attempt, node| {
        let (children, separators) = attempt.open_internal(node)?;
        Ok(attempt.internal((), children, separators))
    });
    top.map(drop)
}

pub fn operations(criterion: &mut Criterion) {
    bench(criterion, ("template", "pin-and-search"), tree, |(tree, _), thread| {
        let (guard, key) = (tree.pin(), black_box(thread));
        black_box(Cut::after(&key, &Natural).find_leaf(guard.view().root_edge()).2);
    });
    bench(criterion, ("template", "snapshot"), tree, |(tree, _), _| {
        black_box(&tree.snapshot());
    });
    bench(criterion, ("template", "overwrite"), tree, |(tree, parents), thread| {
        while overwrite(tree, thread % parents).is_err() {}
    });
    bench(criterion, ("template", "overwrite-contended"), tree, |(tree, _), _| {
        while overwrite(tree, 0).is_err() {}
    });
    bench(criterion, ("template", "replace-under-the-root"), tree, |(tree, parents), thread| {
        while copy_parent(tree, thread % parents).is_err() {}
    });
}
