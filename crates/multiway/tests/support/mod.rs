//! A minimal multiway tree, of degree three. It rebalances only when a test takes a step.

use std::ops::Range;

use llx_map::Site;
use llx_multiway::Weight;
use tree_template::{Attempt, Child, Cut, Debra, Natural, NewEntry, Node, Schema, Tree, View};

/// The schema of a set of numbers.
pub struct Keys;

impl Schema for Keys {
    type Key = u32;
    type Value = ();
    type Meta = Weight;
    type Backend = Debra;
    const MAX_DEGREE: usize = 3;
    /// A parent and all of its children.
    const MAX_OPENED: usize = 4;
}

/// A tree with the root that `make` builds.
fn plant(make: impl for<'a> FnOnce(&'a Attempt<'a, Keys>) -> Child<'a, Keys>) -> Tree<Keys> {
    let tree = Tree::new(Weight::One);
    let guard = tree.pin();
    let planted = guard.view().root_edge().replace(|attempt, empty| {
        drop(attempt.open_leaf(empty));
        Ok(make(attempt))
    });
    assert!(planted.is_ok());
    drop(guard);
    tree
}

/// Searches for `key`, and gives the number of keys in its leaf that are not above it.
pub fn find(view: View<'_, Keys>, key: u32) -> (Site<'_, Keys>, usize) {
    Site::find(view.root_edge(), &Cut::after(&key, &Natural))
}

/// A bulk load of the keys from 1 to `last`.
pub fn load(last: u32) -> Tree<Keys> {
    plant(|attempt| {
        llx_multiway::build(attempt, attempt.entries((1..last + 1).map(|key| (key, ()))))
    })
}

/// Inserts an absent key. A full leaf splits under a node of weight 0.
pub fn insert(tree: &Tree<Keys>, key: u32) {
    let (guard, mut entry) = (tree.pin(), NewEntry::new(key, ()));
    loop {
        let (site, index) = find(guard.view(), key);
        if llx_multiway::insert(&site, index, &mut entry, Weight::Zero).is_ok() {
            return;
        }
    }
}

/// Tries once to splice the root's child `index` into the root, and tells whether it did.
pub fn absorb(tree: &Tree<Keys>, index: usize) -> bool {
    llx_multiway::absorb_or_split(tree.pin().view().root_edge(), index, Weight::One).is_ok()
}

/// Tries once to turn the root's children `siblings` into `count` nodes, and tells
/// whether it did.
pub fn redeal(tree: &Tree<Keys>, siblings: Range<usize>, count: usize) -> bool {
    let guard = tree.pin();
    let outcome = guard.view().root_edge().replace(|attempt, root| {
        let (mut children, mut separators) = attempt.open_internal(root)?;
        llx_multiway::redeal(attempt, (&mut children, &mut separators), siblings, count)?;
        Ok(llx_multiway::enclose(attempt, (children, separators), Weight::One))
    });
    outcome.is_ok()
}

/// The tree as text, with a star before each node of weight 0: `([1] *([2 3] [4 5]))`.
/// It asserts that a search finds each key.
pub fn draw(tree: &Tree<Keys>) -> String {
    fn subtree(node: Node<'_, Keys>) -> String {
        if !node.is_leaf() {
            let star = if node.meta() == Weight::Zero { "*" } else { "" };
            return format!("{star}({})", Vec::from_iter(node.children().map(subtree)).join(" "));
        }
        let keys = (0..node.degree()).map(|index| {
            let key = *node.key(index);
            let (site, rank) = find(node.view(), key);
            assert_eq!((*site.leaf().key(index), rank), (key, index + 1));
            key.to_string()
        });
        format!("[{}]", Vec::from_iter(keys).join(" "))
    }
    subtree(tree.pin().view().root())
}
