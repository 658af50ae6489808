//! Models of racing steps and edits, on a minimal tree.

#![cfg(loom)]

mod support;

use std::sync::Arc;

use llx_sync::model;
use support::{Keys, absorb, draw, insert, load, redeal};
use tree_template::Tree;

/// Runs `first` and `second` on two threads, and gives their results.
fn race<E: 'static>(
    shared: &Arc<Tree<Keys>>,
    first: fn(&Tree<Keys>) -> E,
    second: fn(&Tree<Keys>) -> E,
) -> [E; 2] {
    let theirs = Arc::clone(shared);
    let other = loom::thread::spawn(move || second(&theirs));
    [first(shared), other.join().unwrap()]
}

#[test]
fn a_split_is_absorbed_only_once() {
    model(|| {
        let tree = Arc::new(load(5));
        insert(&tree, 0);
        let [ours, theirs] = race(&tree, |tree| absorb(tree, 0), |tree| absorb(tree, 0));
        assert_ne!(ours, theirs);
        assert_eq!(draw(&tree), "([0 1] [2 3] [4 5])");
    });
}

#[test]
fn a_redeal_keeps_an_insertion_that_splits_a_sibling() {
    model(|| {
        let tree = Arc::new(load(5));
        let split = |tree: &Tree<Keys>| {
            insert(tree, 0);
            true
        };
        let [is_redealt, _] = race(&tree, |tree| redeal(tree, 0..2, 3), split);
        let expected = if is_redealt { "([0 1 2] [3 4] [5])" } else { "(*([0 1] [2 3]) [4 5])" };
        assert_eq!(draw(&tree), expected);
    });
}
