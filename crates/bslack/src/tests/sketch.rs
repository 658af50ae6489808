//! Trees written as text.
//!
//! A digit is a leaf with that many entries. Square brackets are an internal node
//! of weight 1, and round ones a node of weight 0. The keys are 10, 20, 30 and so
//! on, with one skipped for each empty leaf.

use std::iter::Peekable;
use std::str::Chars;

use llx_map::Balance;
use llx_multiway::Weight;
use tree_template::{Attempt, Child, Debra, Edge, Node, Schema, Tree, View};

pub(super) const B: usize = 5;

pub(super) struct Tiny;

impl Schema for Tiny {
    type Key = u32;
    type Value = ();
    type Meta = Weight;
    type Backend = Debra;
    const MAX_DEGREE: usize = B;
    const MAX_OPENED: usize = <crate::BSlackTree<B>>::MAX_OPENED;
}

static KEYS: [u32; 256] = {
    let (mut keys, mut index) = ([0; 256], 0);
    while index < keys.len() {
        keys[index] = 10 * (index as u32 + 1);
        index += 1;
    }
    keys
};

pub(super) fn plant(sketch: &str) -> Tree<Tiny> {
    let tree = Tree::new(Weight::One);
    let planted = tree
        .pin()
        .view()
        .root_edge()
        .replace(|attempt, root| {
            attempt.open_leaf(root);
            Ok(grow(attempt, &mut sketch.replace(' ', "").chars().peekable(), &mut 0))
        })
        .is_ok();
    assert!(planted);
    tree
}

fn grow<'a>(
    attempt: &'a Attempt<'a, Tiny>,
    sketch: &mut Peekable<Chars<'_>>,
    used: &mut usize,
) -> Child<'a, Tiny> {
    let first = sketch.next().unwrap();
    if let Some(degree) = first.to_digit(10) {
        let keys = &KEYS[*used..][..degree as usize];
        *used += keys.len().max(1);
        return attempt.leaf(Weight::One, [attempt.entries(keys.iter().map(|&key| (key, ())))]);
    }
    let (mut children, mut separators) = (vec![grow(attempt, sketch, used)], Vec::new());
    while sketch.next_if(|next| "])".contains(*next)).is_none() {
        separators.push(attempt.separator(&KEYS[*used]));
        children.push(grow(attempt, sketch, used));
    }
    attempt.internal(if first == '[' { Weight::One } else { Weight::Zero }, children, separators)
}

pub(super) fn draw(node: Node<'_, Tiny>) -> String {
    let children = node.children().map(draw).collect::<Vec<_>>().join(" ");
    match node.meta() {
        _ if node.is_leaf() => node.degree().to_string(),
        Weight::One => format!("[{children}]"),
        _ => format!("({children})"),
    }
}

/// The edge that these child indices lead to from the root.
pub(super) fn edge_at<'g>(view: View<'g, Tiny>, path: &[usize]) -> Edge<'g, Tiny> {
    path.iter().fold(view.root_edge(), |edge, &index| edge.child().edge(index))
}

/// The keys below `node`, each of which must be where its separators say.
pub(super) fn keys(node: Node<'_, Tiny>) -> Vec<u32> {
    if node.is_leaf() {
        return (0..node.degree()).map(|index| *node.key(index)).collect();
    }
    let mut all = Vec::new();
    for (index, child) in node.children().enumerate() {
        let below = keys(child);
        assert!(index == 0 || below.iter().all(|key| key >= node.key(index - 1)));
        assert!(index == node.key_count() || below.iter().all(|key| key < node.key(index)));
        all.extend(below);
    }
    all
}

/// The height of the subtree at `node`, or the first of `T`'s invariants it breaks.
pub(super) fn check<T: Balance<Meta = Weight>>(node: Node<'_, Tiny>) -> Result<i64, &'static str> {
    let below: Result<Vec<_>, _> = node.children().map(check::<T>).collect();
    T::check(node, false, &below?)
}
