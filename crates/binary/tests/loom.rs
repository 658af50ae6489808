//! Models of racing edits and cleanups, on a minimal tree.

#![cfg(loom)]

mod support;

use std::sync::Arc;

use llx_sync::model;
use loom::thread::{spawn, yield_now};
use support::{clean, draw, find, insert, load, remove};

#[test]
fn a_removal_keeps_an_insertion_that_splits_its_leaf() {
    model(|| {
        let tree = Arc::new(load(&[10, 20]));
        let guard = tree.pin();
        let (site, _) = find(guard.view(), 20);
        let theirs = Arc::clone(&tree);
        let other = spawn(move || insert(&theirs, 30));
        // By itself, loom would not switch threads between the search and the removal's LLX,
        // as both only read.
        yield_now();
        if llx_binary::remove(&site).is_err() {
            remove(&tree, 20);
        }
        other.join().unwrap();
        // The leaf has a mark if the insertion came first.
        assert_eq!(draw(&tree).replace('*', ""), "(10 30)");
    });
}

#[test]
fn two_cleanups_take_one_step_for_one_violation() {
    model(|| {
        let tree = Arc::new(load(&[10, 20]));
        insert(&tree, 30);
        let theirs = Arc::clone(&tree);
        let other = spawn(move || clean(&theirs, 30));
        let steps = clean(&tree, 20) + other.join().unwrap();
        assert_eq!((steps, draw(&tree).as_str()), (1, "(10 (20 30))"));
    });
}
