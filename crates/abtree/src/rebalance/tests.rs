//! Each rebalancing step, and each way to fail `check`, on trees drawn as text.
//!
//! A leaf is `(0 1)`. An internal node is `[(0 1) 2 (2 3)]`, with a `*` before it
//! if it is tagged. The keys of the leaves count up from 0.

use std::cell::Cell;
use std::cmp::Ordering;

use llx_map::{Balance, Comparator, Debra, Map, Natural, SchemaWith, Site};
use llx_multiway::Weight;
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Retry, Schema, Tree};

use super::{Step, next_step};
use crate::AbTree;

type TwoThree = AbTree<2, 3>;

struct Numbers;

impl Schema for Numbers {
    type Key = usize;
    type Value = ();
    type Meta = Weight;
    type Backend = Debra;
    const MAX_DEGREE: usize = TwoThree::MAX_DEGREE;
    const MAX_OPENED: usize = TwoThree::MAX_OPENED;
}

fn key_count(drawing: &str) -> usize {
    let leaves = drawing.split('(').skip(1).map(|leaf| leaf.split_once(')').unwrap().0);
    leaves.map(|leaf| leaf.split_whitespace().count()).sum()
}

fn build<'a, S: SchemaWith<Weight>>(
    attempt: &'a Attempt<'a, S>,
    mut entries: Entries<'a, S>,
    drawing: &str,
) -> Child<'a, S> {
    let keys = Vec::from_iter((0..entries.len()).map(|index| entries.key(index)));
    // The unfinished nodes, below one that only collects the root.
    let mut open = vec![(Weight::One, Vec::new(), Vec::new())];
    let mut rest = drawing;
    while let Some(first) = rest.chars().next() {
        let mut len = 1;
        match first {
            ' ' => {}
            '[' => open.push((Weight::One, Vec::new(), Vec::new())),
            '*' => {
                open.push((Weight::Zero, Vec::new(), Vec::new()));
                len = 2;
            }
            ']' => {
                let (weight, children, separators) = open.pop().unwrap();
                open.last_mut().unwrap().1.push(attempt.internal(weight, children, separators));
            }
            '(' => {
                len = rest.find(')').unwrap() + 1;
                let leaf = entries.take_front(key_count(&rest[..len]));
                open.last_mut().unwrap().1.push(attempt.leaf(Weight::One, [leaf]));
            }
            _ => {
                len = rest.find(' ').unwrap();
                let key = keys[rest[..len].parse::<usize>().unwrap()];
                open.last_mut().unwrap().2.push(attempt.separator(key));
            }
        }
        rest = &rest[len..];
    }
    open.pop().unwrap().1.pop().unwrap()
}

fn draw(node: Node<'_, Numbers>) -> String {
    let mut parts = Vec::from_iter((0..node.key_count()).map(|index| node.key(index).to_string()));
    for (index, child) in node.children().enumerate() {
        parts.insert(2 * index, draw(child));
    }
    let (tag, parts) = (if node.meta() == Weight::Zero { "*" } else { "" }, parts.join(" "));
    if node.is_leaf() { format!("{tag}({parts})") } else { format!("{tag}[{parts}]") }
}

fn plant(drawing: &str) -> Tree<Numbers> {
    let tree = Tree::<Numbers>::new(Weight::One);
    let entries = (0..key_count(drawing)).map(|key| (key, ()));
    let planted = tree
        .pin()
        .view()
        .root_edge()
        .replace(|attempt, root| {
            attempt.open_leaf(root);
            Ok(build(attempt, attempt.entries(entries), drawing))
        })
        .is_ok();
    assert!(planted);
    assert_eq!(draw(tree.pin().view().root()), drawing);
    tree
}

/// Asserts that repairing the path to `key` goes through `stages`, and then ends.
#[track_caller]
fn assert_repair(key: usize, stages: &[&str]) {
    let tree = plant(stages[0]);
    let (guard, route) = (tree.pin(), Cut::after(&key, &Natural));
    for expected in &stages[1..] {
        next_step(guard.view(), &route, 2).expect("a violation is left").apply(2).unwrap();
        assert_eq!(draw(guard.view().root()), *expected);
    }
    assert!(next_step(guard.view(), &route, 2).is_none());
    assert_eq!(tree.len(), key_count(stages[0]));
}

#[test]
fn root_untag() {
    assert_repair(0, &["*[(0 1) 2 (2 3)]", "[(0 1) 2 (2 3)]"]);
}

#[test]
fn root_absorb() {
    assert_repair(0, &["[(0 1)]", "(0 1)"]);
    assert_repair(0, &["[*[(0 1) 2 (2 3)]]", "[(0 1) 2 (2 3)]"]);
    assert_repair(0, &["[[(0)]]", "[(0)]", "(0)"]);
}

#[test]
fn absorb_child() {
    assert_repair(0, &["[*[(0 1) 2 (2 3)] 4 (4 5)]", "[(0 1) 2 (2 3) 4 (4 5)]"]);
    assert_repair(5, &["[(0 1) 2 *[(2 3) 4 (4 5)]]", "[(0 1) 2 (2 3) 4 (4 5)]"]);
}

#[test]
fn propagate_tag() {
    let split = "*[[(0 1) 2 (2 3)] 4 [(4 5) 6 (6 7)]]";
    assert_repair(3, &["[(0 1) 2 *[(2 3) 4 (4 5)] 6 (6 7)]", split, &split[1..]]);
}

#[test]
fn absorb_sibling() {
    assert_repair(0, &["[(0) 1 (1 2) 3 (3 4)]", "[(0 1 2) 3 (3 4)]"]);
    assert_repair(4, &["[(0 1) 2 (2 3) 4 (4)]", "[(0 1) 2 (2 3 4)]"]);
    assert_repair(0, &["[(0) 1 () 1 (1 2)]", "[(0) 1 (1 2)]", "[(0 1 2)]", "(0 1 2)"]);
}

#[test]
fn absorb_sibling_brings_the_separator_down_between_internal_nodes() {
    let merged = "[[(0 1) 2 (2 3) 4 (4 5)]]";
    assert_repair(0, &["[[(0 1)] 2 [(2 3) 4 (4 5)]]", merged, &merged[1..merged.len() - 1]]);
}

#[test]
fn distribute() {
    assert_repair(0, &["[(0) 1 (1 2 3)]", "[(0 1) 2 (2 3)]"]);
    assert_repair(3, &["[(0 1 2) 3 (3)]", "[(0 1) 2 (2 3)]"]);
    let even = "[[(0 1) 2 (2 3)] 4 [(4 5) 6 (6 7)]]";
    assert_repair(0, &["[[(0 1)] 2 [(2 3) 4 (4 5) 6 (6 7)]]", even]);
}

#[test]
fn a_tagged_sibling_is_absorbed_first() {
    let stages = ["[(0) 1 *[(1 2) 3 (3 4)]]", "[(0) 1 (1 2) 3 (3 4)]", "[(0 1 2) 3 (3 4)]"];
    assert_repair(0, &stages);
}

#[test]
fn violations_on_other_paths_are_left_alone() {
    assert_repair(1, &["[(0) 1 (1 2) 3 *[(3 4) 5 (5 6)]]"]);
}

#[test]
fn a_step_whose_violation_has_gone_changes_nothing() {
    let drawing = "[(0 1) 2 (2 3)]";
    let tree = plant(drawing);
    let guard = tree.pin();
    for step in [Step::Untag, Step::Refill] {
        assert!(step(guard.view().root_edge(), 0).apply(2).is_err());
        assert_eq!(draw(guard.view().root()), drawing);
    }
}

thread_local! {
    static DRAWING: Cell<&'static str> = const { Cell::new("") };
}

/// A (2,3)-tree that a bulk load gives the shape of `DRAWING`.
struct Drawn;

impl Balance for Drawn {
    type Meta = Weight;
    const MAX_DEGREE: usize = TwoThree::MAX_DEGREE;
    const MAX_OPENED: usize = TwoThree::MAX_OPENED;
    const EMPTY: Weight = TwoThree::EMPTY;

    fn insert<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        TwoThree::insert(site, index, entry)
    }

    fn remove<'g, S: SchemaWith<Weight>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        TwoThree::remove(site, indices)
    }

    fn build<'a, S: SchemaWith<Weight>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        build(attempt, entries, DRAWING.get())
    }

    fn check<S: SchemaWith<Weight>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        TwoThree::check(node, is_root, below)
    }
}

/// An order that can change its mind.
#[derive(Default)]
struct Fickle(Cell<bool>);

impl Comparator<usize> for Fickle {
    fn compare(&self, key: &usize, probe: &usize) -> Ordering {
        if self.0.get() { probe.cmp(key) } else { key.cmp(probe) }
    }
}

fn load(drawing: &'static str) -> Map<usize, (), Drawn, Fickle> {
    DRAWING.set(drawing);
    (0..key_count(drawing)).map(|key| (key, ())).collect()
}

#[test]
fn check_measures_a_strict_tree() {
    let shape = load("[[(0 1) 2 (2 3)] 4 [(4 5) 6 (6 7 8)]]").check().unwrap();
    assert_eq!((shape.len, shape.height, shape.nodes, shape.leaves), (9, 2, 7, 4));
}

#[test]
fn check_names_what_is_broken() {
    for (drawing, fault) in [
        ("*[(0 1) 2 (2 3)]", "a node has weight 0, at depth 0"),
        ("[(0 1)]", "the root has one child, at depth 0"),
        ("[(0) 1 (1 2)]", "a node's degree is below a, at depth 1"),
        ("[[(0 1)] 2 [(2 3) 4 (4 5)]]", "a node's degree is below a, at depth 1"),
        ("[(0 1) 2 [(2 3) 4 (4 5)]]", "leaves are at different depths, at depth 0"),
        ("[(0 1) 1 (2 3)]", "a key is not below the next key or separator, at depth 1"),
        ("[(0 1) 3 (2 3)]", "a key is below the separator to its left, at depth 1"),
        (
            "[[(0 1) 2 (2 3)] 5 [(4 5) 6 (6 7)]]",
            "a key is below the separator to its left, at depth 2",
        ),
    ] {
        assert_eq!(load(drawing).check().expect_err(drawing).to_string(), fault);
    }
    let mut map = load("(0 1)");
    map.comparator().0.set(true);
    assert!(map.check().unwrap_err().to_string().starts_with("a key is not below the next"));
}
