//! Models of updates, snapshots and witnesses on the fixture.
//!
//! Loom orders threads at every `SeqCst` fence, and a pin has one. So a model
//! of the clock reads twice under one snapshot, with no pin in between.

#![cfg(loom)]

mod aging_models;
mod batch_models;
mod support;

use std::ptr;
use std::sync::Arc;

use llx_sync::cell::Cell;
use llx_sync::model;
use loom::thread::{self, JoinHandle};
use support::{Ordered, Plain, get, insert, keys, remove, tree_of};
use tree_template::{Tree, View, Witness};

fn spawn<S: Ordered + 'static, T: 'static>(
    tree: &Arc<Tree<S>>,
    work: impl FnOnce(View<'_, S>) -> T + 'static,
) -> JoinHandle<T> {
    let tree = Arc::clone(tree);
    thread::spawn(move || work(tree.pin().view()))
}

/// Runs two operations at once on a tree of `before`, which must leave `after`.
fn race(before: &'static [u32], operations: [fn(View<'_, Plain>); 2], after: &'static [u32]) {
    model(move || {
        let tree = Arc::new(tree_of(before));
        let other = spawn(&tree, operations[0]);
        let guard = tree.pin();
        operations[1](guard.view());
        other.join().unwrap();
        assert_eq!(keys(guard.view()), after);
        assert_eq!(keys(guard.view().freeze()), after);
        assert_eq!(tree.len(), after.len());
    });
}

fn add(view: View<'_, Plain>, key: u32) {
    assert_eq!(insert(view, key, key), None);
}

fn take(view: View<'_, Plain>, key: u32) {
    assert_eq!(remove(view, &key), Some(&key));
}

#[test]
fn two_insertions_into_one_leaf_both_land() {
    race(&[2], [|view| add(view, 1), |view| add(view, 3)], &[1, 2, 3]);
}

#[test]
fn updates_to_two_children_of_one_parent_both_land() {
    race(&[1, 2, 4], [|view| take(view, 1), |view| add(view, 5)], &[2, 4, 5]);
}

#[test]
fn an_insertion_survives_the_removal_of_its_parent() {
    // The leaves are [1, 2] and [4]. Removing 4 removes the root.
    race(&[1, 2, 4], [|view| take(view, 4), |view| add(view, 3)], &[1, 2, 3]);
}

#[test]
fn of_two_removals_of_one_entry_exactly_one_gets_it() {
    model(|| {
        let tree = Arc::new(tree_of(&[1, 2, 4]));
        let other = spawn(&tree, |view| remove(view, &4).is_some());
        let guard = tree.pin();
        assert_ne!(remove(guard.view(), &4).is_some(), other.join().unwrap());
        assert_eq!(keys(guard.view()), [1, 2]);
    });
}

#[test]
fn of_two_writers_one_sees_the_other() {
    model(|| {
        // The two leaves have different parents, so no record orders the writers.
        let tree = Arc::new(tree_of(&[1, 2, 4, 5, 7]));
        let write_then_read = |view: View<'_, Plain>, mine, theirs| {
            insert(view, mine, 0);
            get(view, &theirs) == Some(&0)
        };
        let other = spawn(&tree, move |view| write_then_read(view, 1, 7));
        let saw = write_then_read(tree.pin().view(), 7, 1);
        assert!(other.join().unwrap() | saw);
    });
}

/// It waits under an old pin, so only the child pointer can publish the leaf.
#[test]
fn a_new_leaf_is_complete_when_a_search_reaches_it() {
    model(|| {
        let tree = Arc::new(tree_of(&[]));
        let guard = tree.pin();
        let writer = spawn(&tree, |view| add(view, 1));
        while get(guard.view(), &1).is_none() {
            thread::yield_now();
        }
        writer.join().unwrap();
    });
}

#[test]
fn a_snapshot_is_repeatable() {
    model(|| {
        let tree = Arc::new(tree_of(&[]));
        let writer = spawn(&tree, |view| add(view, 1));
        let snapshot = tree.snapshot();
        let first = keys(snapshot.view());
        writer.join().unwrap();
        assert_eq!(keys(snapshot.view()), first);
    });
}

#[test]
fn a_snapshot_agrees_with_an_earlier_read() {
    model(|| {
        let tree = Arc::new(tree_of(&[]));
        let writer = spawn(&tree, |view| add(view, 1));
        let guard = tree.pin();
        let before = keys(guard.view()).len();
        let frozen = keys(guard.view().freeze()).len();
        let after = keys(guard.view()).len();
        assert!(before <= frozen && frozen <= after, "saw {before}, {frozen}, {after}");
        writer.join().unwrap();
    });
}

#[test]
fn a_reader_that_stamps_first_keeps_a_snapshot_repeatable() {
    model(|| {
        let tree = Arc::new(tree_of(&[]));
        let guard = tree.pin_owned();
        // The threads borrow one pin, so that the clock has the only fences.
        // SAFETY: they are joined before the guard and the tree are dropped.
        let view: View<'static, Plain> = unsafe { std::mem::transmute(guard.view()) };
        let writer = thread::spawn(move || add(view, 1));
        let reader = thread::spawn(move || view.root().degree());
        let frozen = view.freeze();
        let first = frozen.root();
        writer.join().unwrap();
        reader.join().unwrap();
        assert_eq!(frozen.root(), first);
    });
}

#[test]
fn a_snapshot_sees_a_prefix_of_one_threads_updates() {
    model(|| {
        let tree = Arc::new(tree_of(&[1, 2, 4]));
        let writer = spawn(&tree, |view| {
            take(view, 1);
            add(view, 5);
        });
        let seen = keys(tree.snapshot().view());
        assert!(matches!(seen[..], [1, 2, 4] | [2, 4] | [2, 4, 5]), "{seen:?}");
        writer.join().unwrap();
    });
}

#[test]
fn a_witness_holds_only_for_what_was_true_at_one_instant() {
    fn write(view: View<'_, Plain>) {
        take(view, 1);
        add(view, 5);
    }
    fn read(view: View<'_, Plain>) {
        let (root, mut witness) = (view.root(), Witness::new(view));
        witness.observe(root);
        let left = root.child(0).degree();
        // Left to itself, loom does not run the whole writer between two loads.
        thread::yield_now();
        let right = root.child(1).degree();
        assert!(!witness.holds() || (left, right) != (2, 2), "it saw both 1 and 5");
    }
    race(&[1, 2, 4], [write, read], &[2, 4, 5]);
    race(&[1, 2, 4], [read, write], &[2, 4, 5]);
}

/// Its destructor writes a loom cell, so a drop that is early, or only
/// unordered with a read, fails the model.
struct Mortal(Option<Arc<Cell<bool>>>);

impl Drop for Mortal {
    fn drop(&mut self) {
        assert!(self.0.as_ref().is_none_or(|alive| alive.replace(false)));
    }
}

#[test]
#[allow(clippy::arc_with_non_send_sync, reason = "loom checks the cell's accesses")]
fn a_snapshot_keeps_the_version_that_it_reads() {
    model(|| {
        let alive = Arc::new(Cell::new(true));
        let tree = Arc::new(Tree::<Plain<u32, Mortal>>::new(()));
        let old = {
            let guard = tree.pin();
            insert(guard.view(), 1, Mortal(Some(Arc::clone(&alive))));
            ptr::from_ref(get(guard.view(), &1).unwrap())
        };
        let writer = thread::spawn({
            let tree = Arc::clone(&tree);
            move || {
                insert(tree.pin().view(), 1, Mortal(None));
                tree.flush();
            }
        });
        let snapshot = tree.snapshot();
        // The second read may come after the flush, and follow the link.
        for _ in 0..2 {
            if ptr::eq(get(snapshot.view(), &1).unwrap(), old) {
                assert!(alive.get(), "a snapshot reached a dropped value");
            }
        }
        drop(snapshot);
        writer.join().unwrap();
        tree.flush();
        assert!(!alive.get(), "the old version was kept");
    });
}
