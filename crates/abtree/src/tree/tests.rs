//! Where an update splits a leaf, how a pop refills one, and when it asks for a repair.
//!
//! A tree is drawn as the sizes of its leaves, in brackets for each internal node:
//! round ones if it is tagged.

use std::ops::Bound::Unbounded;

use llx_map::{Balance, Debra, Natural, Site};
use llx_multiway::Weight;
use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Cut, NewEntry, Node, Schema, Tree, View};

/// The three places to split at differ, and so do 2a and a + 2.
type Rules = super::AbTree<3, 8>;

struct Numbers;

impl Schema for Numbers {
    type Key = u32;
    type Value = ();
    type Meta = Weight;
    type Backend = Debra;
    const MAX_DEGREE: usize = Rules::MAX_DEGREE;
    const MAX_OPENED: usize = Rules::MAX_OPENED;
}

/// A bulk load of the keys 10, 20, 30 and so on.
fn load(len: u32) -> Tree<Numbers> {
    let tree = Tree::<Numbers>::new(Weight::One);
    let guard = tree.pin();
    let loaded = guard.view().root_edge().replace(|attempt, root| {
        attempt.open_leaf(root);
        Ok(Rules::build(attempt, attempt.entries((0..len).map(|index| (10 * index + 10, ())))))
    });
    assert!(loaded.is_ok());
    drop(guard);
    tree
}

fn draw(node: Node<'_, Numbers>) -> String {
    let children = Vec::from_iter(node.children().map(draw)).join(" ");
    match node.meta() {
        _ if node.is_leaf() => node.degree().to_string(),
        Weight::One => format!("[{children}]"),
        _ => format!("({children})"),
    }
}

/// Removes each of `keys` that is in a load of `len`, and inserts the others. Draws
/// the result, and then what its repair makes of it, if the last update asks for one.
fn toggle(len: u32, keys: &[u32]) -> Vec<String> {
    let tree = load(len);
    let guard = tree.pin();
    let (view, mut last) = (guard.view(), None);
    for key in keys {
        let route = Cut::after(key, &Natural);
        let (site, rank) = Site::find(view.root_edge(), &route);
        let top = if rank > 0 && site.leaf().key(rank - 1) == key {
            Rules::remove(&site, &[rank - 1]).unwrap()
        } else {
            Rules::insert(&site, rank, &mut NewEntry::new(*key, ())).unwrap().top
        };
        last = Rules::needs_repair(&site, top).then_some((site, top, route));
    }
    let mut stages = vec![draw(view.root())];
    if let Some((site, top, route)) = last {
        Rules::repair(&site, top, route);
        stages.push(draw(view.root()));
    }
    stages
}

#[test]
fn a_leaf_with_room_does_not_split() {
    assert_eq!(toggle(15, &[155]), ["[8 8]"]);
}

#[test]
fn a_parent_with_room_takes_the_halves_at_once_and_an_end_gets_the_small_one() {
    assert_eq!(toggle(16, &[5]), ["[3 6 8]"]);
    assert_eq!(toggle(16, &[45]), ["[5 4 8]"]);
    assert_eq!(toggle(16, &[165]), ["[8 6 3]"]);
}

#[test]
fn the_end_of_an_inner_leaf_is_no_sign_of_keys_in_order() {
    assert_eq!(toggle(16, &[85]), ["[5 4 8]"]);
    assert_eq!(toggle(16, &[90, 95, 92]), ["[8 5 4]"]);
    assert_eq!(toggle(72, &[405]), ["[[8 8 8 8 5 4] [8 8 8 8]]"]);
    assert_eq!(toggle(72, &[410, 415, 412]), ["[[8 8 8 8 8] [5 4 8 8 8]]"]);
}

#[test]
fn any_other_overflow_is_tagged_and_then_repaired() {
    assert_eq!(toggle(8, &[5]), ["(5 4)", "[5 4]"]);
    assert_eq!(toggle(8, &[85, 1, 2, 3, 4]), ["((5 4) 4)", "[5 4 4]"]);
    assert_eq!(toggle(64, &[5]), ["[(5 4) 8 8 8 8 8 8 8]", "[[5 4 8 8 8] [8 8 8 8]]"]);
}

#[test]
fn a_removal_is_repaired_only_below_a_and_below_the_root() {
    let keys = [10, 20, 30, 40, 50, 60, 70];
    assert_eq!(toggle(16, &keys[..5]), ["[3 8]"]);
    assert_eq!(toggle(16, &keys[..6]), ["[2 8]", "[5 5]"]);
    assert_eq!(toggle(8, &keys), ["1"]);
}

#[test]
fn siblings_merge_just_if_they_have_less_than_twice_a() {
    assert_eq!(toggle(9, &[10, 20, 30]), ["[2 4]", "[3 3]"]);
    assert_eq!(toggle(9, &[90, 10, 20, 30]), ["[2 3]", "5"]);
}

#[test]
fn a_removal_of_several_entries_keeps_the_rest() {
    let tree = load(8);
    let guard = tree.pin();
    let (site, _) = Site::find(guard.view().root_edge(), &Cut::after(&0, &Natural));
    let leaf = Rules::remove(&site, &[1, 3, 4]).unwrap();
    let keys = Vec::from_iter((0..leaf.degree()).map(|index| *leaf.key(index)));
    assert_eq!(keys, [10, 30, 60, 70, 80]);
}

fn outermost<'g>(view: View<'g, Numbers>, direction: Direction) -> Site<'g, Numbers> {
    let cut = if direction == Forward { Cut::<u32, _>::start } else { Cut::end };
    Site::find(view.root_edge(), &cut(Unbounded, &Natural)).0
}

/// Pops `count` entries from a load of `len`, with no repairs, and draws the result.
fn pop(len: u32, direction: Direction, count: usize) -> String {
    let tree = load(len);
    let guard = tree.pin();
    for _ in 0..count {
        let site = outermost(guard.view(), direction);
        let index = if direction == Forward { 0 } else { site.leaf().degree() - 1 };
        Rules::pop(&site, direction).unwrap_or_else(|| Rules::remove(&site, &[index])).unwrap();
    }
    let kept = if direction == Forward { count as u32..len } else { 0..len - count as u32 };
    let drawing = draw(guard.view().root());
    drop(guard);
    assert!(tree.into_entries().map(|(key, ())| key).eq(kept.map(|index| 10 * index + 10)));
    drawing
}

#[test]
fn a_pop_below_a_takes_all_that_the_neighbour_can_spare() {
    assert_eq!([5, 6].map(|count| pop(24, Forward, count)), ["[3 8 8]", "[7 3 8]"]);
    assert_eq!([5, 6].map(|count| pop(24, Backward, count)), ["[8 8 3]", "[8 3 7]"]);
    assert_eq!([Forward, Backward].map(|end| pop(24, end, 11)), ["[5 8]", "[8 5]"]);
    assert_eq!(pop(9, Forward, 3), "[3 3]");
    assert_eq!(pop(8, Backward, 8), "0");
}

#[test]
fn a_pop_does_not_refill_a_leaf_that_has_been_replaced() {
    for (direction, keys) in [(Forward, [0, 1, 2, 3, 4]), (Backward, [3, 4, 5, 6, 7])] {
        let tree = load(16);
        let guard = tree.pin();
        Rules::remove(&outermost(guard.view(), direction), &keys).unwrap();
        let stale = outermost(guard.view(), direction);
        stale.edge.overwrite(0, &mut NewEntry::new(0, ())).unwrap();
        assert!(Rules::pop(&stale, direction).unwrap().is_err());
        assert_eq!(tree.len(), 11);
    }
}

#[test]
fn a_pop_leaves_a_neighbour_that_needs_repair_to_the_usual_steps() {
    let tree = load(16);
    let guard = tree.pin();
    Rules::remove(&outermost(guard.view(), Forward), &[0, 1, 2, 3, 4]).unwrap();
    Rules::remove(&outermost(guard.view(), Backward), &[0, 1, 2, 3, 4, 5]).unwrap();
    assert!(Rules::pop(&outermost(guard.view(), Forward), Forward).is_none());
}
