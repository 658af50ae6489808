//! Models of views that age. Key 0 has a leaf to itself, and its value counts the updates. Unless a
//! model adds keys, that leaf is the root.

mod poison;

use std::sync::Arc;

use llx_sync::model;
use loom::thread::{self, JoinHandle};
use tree_template::{
    Cut, Debra, Natural, NoPool, Node, RecordManager, Schema, Tree, View, Witness,
};

use crate::support::{insert, same, write_both};

struct Aging;

impl Schema for Aging {
    type Key = u32;
    type Value = u32;
    type Meta = ();
    /// With no pool, a freed node goes straight to `poison`.
    type Backend = RecordManager<Debra, NoPool>;
    const MAX_DEGREE: usize = 3;
    const MAX_OPENED: usize = 2;
    const AGES_VIEWS: bool = true;
}

fn new_tree() -> Arc<Tree<Aging>> {
    let tree = Arc::new(Tree::new(()));
    write(&tree, 0);
    tree
}

fn write(tree: &Tree<Aging>, value: u32) {
    insert(tree.pin().view(), 0, value);
}

fn value(leaf: Node<'_, Aging>) -> u32 {
    // This reads no atomic, so it checks for itself that the leaf has not been overwritten.
    assert_eq!(leaf.degree(), 1, "a view reached a freed leaf");
    *leaf.entry(0).1
}

fn spawn(tree: &Arc<Tree<Aging>>, work: impl FnOnce(&Tree<Aging>) + 'static) -> JoinHandle<()> {
    let tree = Arc::clone(tree);
    thread::spawn(move || work(&tree))
}

/// Has `find` look for the root under an old pin, while another thread replaces the root twice
/// and collects. The first of the new roots is one that the pin holds only if it extends its
/// lease. It and its generation come before the race, or during it.
fn against_a_new_generation(find: fn(View<'_, Aging>) -> Node<'_, Aging>) {
    fn renew(tree: &Tree<Aging>) {
        tree.begin_generation();
        write(tree, 1);
    }
    for (is_renewed, writer_goes_first) in [(true, false), (false, false), (false, true)] {
        model(move || {
            let tree = new_tree();
            let guard = tree.pin();
            tree.flush();
            if is_renewed {
                renew(&tree);
            }
            let writer = spawn(&tree, move |tree| {
                if !is_renewed {
                    renew(tree);
                    // Left to itself, loom does not stop the writer here as well.
                    thread::yield_now();
                }
                write(tree, 2);
                tree.flush();
            });
            if writer_goes_first {
                // Not a yield, after which loom would never show this thread the old generation.
                thread::spawn(|| ()).join().unwrap();
            }
            let root = find(guard.view());
            let seen = value(root);
            writer.join().unwrap();
            assert_eq!(tree.garbage().aged_views, 1);
            assert!((u32::from(is_renewed)..=2).contains(&seen));
            assert_eq!(value(root), seen);
            if root.view().is_frozen() {
                assert_eq!(root.view().root(), root);
            }
        });
    }
}

#[test]
fn an_old_pin_keeps_the_root_that_it_finds() {
    against_a_new_generation(|view| view.root());
}

#[test]
fn an_old_pin_keeps_the_anchors_child() {
    against_a_new_generation(|view| view.anchor().child(0));
}

#[test]
fn an_old_pin_keeps_what_it_finds_by_descending_from_the_anchor() {
    against_a_new_generation(|view| Cut::after(&0, &Natural).descend(view.anchor(), |_, _| ()).0);
}

#[test]
fn an_old_pin_keeps_the_root_that_it_freezes() {
    against_a_new_generation(|view| view.freeze().root());
}

/// The versions between the snapshot's root and the present one are freed (aging rule 4).
#[test]
fn an_aged_snapshot_reads_its_root_without_the_later_ones() {
    model(|| {
        let tree = new_tree();
        let snapshot = tree.snapshot();
        tree.flush();
        tree.begin_generation();
        let writer = spawn(&tree, |tree| {
            (1..=2).for_each(|value| write(tree, value));
            tree.flush();
        });
        assert_eq!(value(snapshot.view().root()), 0);
        writer.join().unwrap();
        assert_eq!(value(snapshot.view().anchor().child(0)), 0);
    });
}

/// The writer does not copy the root, so what it writes must be born old (aging rule 1).
#[test]
fn an_old_node_leads_only_to_what_an_aged_pin_keeps() {
    model(|| {
        let tree = two_leaves();
        let guard = tree.pin();
        let root = guard.view().root();
        tree.flush();
        tree.begin_generation();
        write(&tree, 1);
        let writer = spawn(&tree, |tree| {
            write(tree, 2);
            tree.flush();
        });
        let leaf = root.child(0);
        writer.join().unwrap();
        assert!(matches!(value(leaf), 1 | 2));
    });
}

/// The helper stamps the SCX's new root, which its own lease does not reach.
#[test]
fn an_aged_pin_may_help_an_update_of_a_newer_generation() {
    model(|| {
        let tree = new_tree();
        let guard = tree.pin();
        tree.flush();
        tree.begin_generation();
        let writer = spawn(&tree, |tree| {
            (1..=2).for_each(|value| write(tree, value));
            tree.flush();
        });
        // The writer goes first, so that loom finds the moment at which the anchor is frozen.
        thread::yield_now();
        Witness::new(guard.view()).observe(guard.view().anchor());
        writer.join().unwrap();
        assert_eq!(value(guard.view().root()), 2);
    });
}

/// A tree whose leaves are [0] and [1, 2].
fn two_leaves() -> Arc<Tree<Aging>> {
    let tree = Arc::new(Tree::new(()));
    [2, 1, 0].into_iter().for_each(|key| _ = insert(tree.pin().view(), key, 0));
    tree
}

/// The snapshot's reader finds a marked leaf, and so reads the batch's plan, which the writer
/// retires. If the snapshot has aged, its own lease does not reach the plan.
#[test]
fn a_snapshot_may_help_a_batch_whose_owner_retires_the_plan() {
    for has_aged in [false, true] {
        model(move || {
            let tree = two_leaves();
            let snapshot = tree.snapshot();
            tree.flush();
            if has_aged {
                tree.begin_generation();
            }
            let writer = spawn(&tree, |tree| {
                assert!(write_both(tree.pin().view(), [0, 1], 1));
                tree.flush();
            });
            // The writer goes first, so that loom finds the moment at which the leaf is marked.
            thread::yield_now();
            assert_eq!(value(snapshot.view().root().child(0)), 0);
            writer.join().unwrap();
        });
    }
}

/// The batch does not copy the root, so its leaves must be born old (aging rule 1).
#[test]
fn a_batch_below_an_old_node_is_kept_for_an_aged_pin() {
    model(|| {
        let tree = two_leaves();
        let guard = tree.pin();
        let root = guard.view().root();
        tree.flush();
        tree.begin_generation();
        assert!(write_both(tree.pin().view(), [0, 1], 1));
        let leaf = root.child(0);
        write(&tree, 2);
        tree.flush();
        assert_eq!(value(leaf), 1);
    });
}

/// The snapshot shares one of the batch's parents. The other is a root that its lease does not
/// reach, and that the writer then removes.
#[test]
fn an_aged_snapshot_may_help_a_batch_with_a_newer_parent() {
    fn copy_root(tree: &Tree<Aging>) {
        tree.pin().view().root_edge().replace(same).unwrap();
    }
    model(|| {
        let tree = two_leaves();
        // The root's second child is now the parent of [1, 2] and [3].
        insert(tree.pin().view(), 3, 0);
        let snapshot = tree.snapshot();
        let shared = snapshot.view().root().child(1);
        tree.flush();
        tree.begin_generation();
        copy_root(&tree);
        let writer = spawn(&tree, |tree| {
            assert!(write_both(tree.pin().view(), [0, 3], 1));
            copy_root(tree);
            tree.flush();
        });
        thread::yield_now();
        assert_eq!(value(shared.child(1)), 0);
        writer.join().unwrap();
    });
}
