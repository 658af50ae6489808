//! The shared edits and the cleanup walk, on a minimal tree.

#![cfg(not(loom))]

mod support;

use llx_binary::{Fork, Side, Violation, build, check_degree, rewrite, violations_on};
use support::{Keys, Mark, clean, draw, find, insert, load, plant, remove};
use tree_template::{Cut, Natural, Tree};

#[test]
fn an_insertion_splits_a_leaf_and_the_root_is_never_marked() {
    let tree = Tree::new(Mark::Clean);
    for (key, expected) in [(20, "20"), (10, "(10 20)"), (30, "(10 *(20 30))")] {
        let needs_cleanup = insert(&tree, key);
        assert_eq!((draw(&tree).as_str(), needs_cleanup), (expected, expected.contains('*')));
    }
}

#[test]
fn a_removal_lifts_the_sibling_and_merges_the_labels() {
    let tree = load(&[10, 20]);
    insert(&tree, 30);
    for (key, expected) in [(30, "(10 *20)"), (10, "20"), (20, "")] {
        remove(&tree, key);
        assert_eq!(draw(&tree), expected);
    }
}

#[test]
fn a_removal_fails_if_its_leaf_has_been_replaced() {
    let tree = load(&[10, 20]);
    let guard = tree.pin();
    let (stale, _) = find(guard.view(), 20);
    insert(&tree, 30);
    assert!(llx_binary::remove(&stale).is_err());
    assert_eq!(draw(&tree), "(10 *(20 30))");
}

#[test]
fn a_bulk_load_tells_where_each_fork_stands() {
    let marking = |label: fn(Fork) -> Mark| {
        draw(&plant(|attempt| build(attempt, attempt.entries((1..6).map(|key| (key, ()))), label)))
    };
    fn mark_if(condition: bool) -> Mark {
        if condition { Mark::Marked } else { Mark::Clean }
    }
    assert_eq!(marking(|fork| mark_if(fork.overhangs)), "((*(1 2) 3) (4 5))");
    assert_eq!(marking(|fork| mark_if(fork.leans_left)), "*(*((1 2) 3) (4 5))");
}

#[test]
fn a_step_that_is_written_once_serves_both_sides() {
    for (side, expected) in [(Side::Left, "(1 *(2 (3 4)))"), (Side::Right, "(*((1 2) 3) 4)")] {
        let tree = load(&[1, 2, 3, 4]);
        let guard = tree.pin();
        let rotated = rewrite(guard.view().root_edge(), side, |at, x| {
            let (x, y, c) = at.open(x)?;
            let (y, a, b) = at.open(y)?;
            Ok(at.top(y, Mark::Marked, a, at.node(x, Mark::Marked, b, c)))
        });
        assert!(rotated.is_ok());
        assert_eq!(draw(&tree), expected);
    }
}

#[test]
fn a_cleanup_takes_the_violations_on_its_own_path_from_the_top() {
    let tree = load(&[10, 20]);
    [5, 30, 40].into_iter().for_each(|key| _ = insert(&tree, key));
    assert_eq!(draw(&tree), "(*(5 10) *(20 *(30 40)))");
    let (guard, route) = (tree.pin(), Cut::after(&40, &Natural));
    assert_eq!(violations_on(guard.view(), &route), 2);
    let first = Violation::first_on(guard.view(), &route).unwrap();
    assert!(first.to_grandparent.is_none());
    assert_eq!((first.to_node.child().key(0), first.sibling().key(0)), (&30, &10));
    assert_eq!(clean(&tree, 40), 2);
    assert_eq!(draw(&tree), "(*(5 10) (20 (30 40)))");
}

#[test]
fn only_the_root_may_be_an_empty_leaf() {
    let tree = Tree::<Keys>::new(Mark::Clean);
    let guard = tree.pin();
    assert_eq!(check_degree(guard.view().root(), true), Ok(()));
    assert_eq!(check_degree(guard.view().root(), false), Err("a leaf does not have one entry"));
}
