//! Misuses of the tree update template. A `//~` comment names each expected error.

#![allow(unused)]

mod support;

use support::{Plain, get, insert, same};
use tree_template::{
    Attempt, Child, Edge, Entries, LeafBuilder, Node, OrderedGuard, OwnedGuard, Owning, ReaderKind,
    Retry, Separator, Tree, View,
};

type Try<'a> = &'a Attempt<'a, Plain>;

fn share_a_subtree<'a>(attempt: Try<'a>, child: Child<'a, Plain>) {
    _ = attempt.internal((), [child, child], []); //~ use of moved value: `child`
}

fn share_entries<'a>(attempt: Try<'a>, entries: Entries<'a, Plain>) {
    _ = attempt.leaf((), [entries, entries]); //~ use of moved value: `entries`
}

fn share_a_separator<'a>(attempt: Try<'a>, key: Separator<'a, Plain>) {
    _ = attempt.internal((), [], [key, key]); //~ use of moved value: `key`
}

fn take_a_token_out_of_its_attempt(edge: Edge<'_, Plain>) {
    let mut kept = None;
    _ = edge.replace(|_, child| {
        kept = Some(child); //~ borrowed data escapes
        Err(Retry)
    });
}

fn take_a_key_out_of_its_attempt(edge: Edge<'_, Plain>) {
    let mut kept = None;
    _ = edge.replace(|attempt, _| {
        kept = Some(attempt.entries([(1, 1)]).key(0)); //~ borrowed data escapes
        Err(Retry)
    });
}

fn commit_the_token_of_an_outer_attempt<'a>(edge: Edge<'_, Plain>, outer: Child<'a, Plain>) {
    _ = edge.replace(|_, _| Ok(outer)); //~ lifetime may not live long enough
}

fn shorten_a_child<'long: 'a, 'a>(token: Child<'long, Plain>) -> Child<'a, Plain> {
    token //~ lifetime may not live long enough
}

fn shorten_entries<'long: 'a, 'a>(token: Entries<'long, Plain>) -> Entries<'a, Plain> {
    token //~ lifetime may not live long enough
}

fn shorten_a_separator<'long: 'a, 'a>(token: Separator<'long, Plain>) -> Separator<'a, Plain> {
    token //~ lifetime may not live long enough
}

fn shorten_a_builder<'long: 'a, 'a>(leaf: LeafBuilder<'long, Plain>) -> LeafBuilder<'a, Plain> {
    leaf //~ lifetime may not live long enough
}

fn shorten_an_attempt<'long: 'a, 'a>(attempt: Try<'long>) -> Try<'a> {
    attempt //~ lifetime may not live long enough
}

fn shorten_the_keys<'a>(tree: &'a Tree<Plain<&'static str>>) -> &'a Tree<Plain<&'a str>> {
    tree //~ lifetime may not live long enough
}

fn read_after_unpinning(tree: &Tree<Plain>) -> Node<'_, Plain> {
    tree.pin().view().root() //~ cannot return value referencing temporary value
}

fn read_after_repinning(tree: &Tree<Plain>) {
    let mut guard = tree.pin();
    let value = get(guard.view(), &1);
    guard.repin(); //~ cannot borrow `guard` as mutable
    assert!(value.is_none());
}

fn update_after_unpinning(tree: &Tree<Plain>) {
    let guard = tree.pin_owned();
    let edge = guard.view().root_edge();
    drop(guard); //~ cannot move out of `guard`
    _ = edge.replace(same);
}

fn drop_the_tree_under_a_snapshot(tree: Tree<Plain>) {
    let _snapshot = tree.snapshot();
    drop(tree); //~ cannot move out of `tree`
}

fn outlive_what_a_value_borrows() {
    let tree = Tree::<Plain<u32, &str>>::new(());
    let text = String::new();
    insert(tree.pin().view(), 1, &text); //~ `text` does not live long enough
}

struct Reading;

impl<'g> ReaderKind<'g> for Reading {
    type Reader = View<'g, Plain>;
}

type Kept = OrderedGuard<'static, (), OwnedGuard<'static, Plain>>;

fn read_under_a_guard_that_is_not_held(elsewhere: impl FnOnce(&()) -> &Kept) {
    Owning::<_, Reading>::new((), elsewhere, |view, _, _| view); //~ expected fn pointer
}

fn drop_the_guard_before_its_reader(guard: Kept) {
    let _reader = Owning::<_, Reading>::new(&guard, |held| *held, |view, _, _| view);
    drop(guard); //~ cannot move out of `guard`
}

fn main() {}
